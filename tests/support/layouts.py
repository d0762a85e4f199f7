"""Parts, surfaces and hard layouts for the tests of solids."""

import math
from collections.abc import Sequence

import numpy as np

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof, roof_on_rectangle
from engine.surface.dem import Dem
from engine.surface.survey import Surface

VALLEY = (  # a roof of two free faces, as shares of any rectangle
    ((0, 0, 8), (1, 0, 8), (1, 0.5, 6), (0, 0.5, 6)),
    ((0, 0.5, 6), (1, 0.5, 6), (1, 1, 8), (0, 1, 8)),
)


def roof_on(rect: Rect, roof):
    if roof is VALLEY:
        return roof_on_rectangle(rect, VALLEY, "profile", "gable")
    return Roof(roof, roof) if isinstance(roof, int | float) else roof


def box(
    number: int, left: float, bottom: float, right: float, top: float, roof=None, **rest
) -> Part:
    """An upright part. A number stands for a flat roof at that height."""
    rect = Rect.from_sides((left + right) / 2, (bottom + top) / 2, right - left, top - bottom, 0)
    return Part(number, rect, roof_on(rect, roof), **rest)


def surface_of(parts: Sequence[Part] = (), slope: float = 0.0, size: float = 80.0) -> Surface:
    """Exact heights of parts on ground that rises eastwards, around the origin."""
    cells = round(size / 0.5)
    dem = Dem(np.zeros((cells, cells), np.float32), 0.5, left=-size / 2, bottom=-size / 2)
    x, y = dem.centres(*np.indices(dem.heights.shape))
    ground = (slope * x).astype(np.float32)
    dem.heights[:] = ground
    for part in parts:
        inside = dem.cells_in(part.polygon)
        roof = part.heights(x[inside], y[inside])
        dem.heights[inside] = np.maximum(dem.heights[inside], roof)
    return Surface(dem, dem.heights.copy(), ground, np.float32(dem.heights - ground > 2), 0.03)


def random_layout(seed: int) -> list[Part]:
    """Parts on a coarse lattice, so that corners touch and walls, ridges and planes coincide.

    Most layouts are turned as a whole, and some are shaken by about the size of the grid.
    """
    rng = np.random.default_rng(seed)
    turn = rng.choice([0, math.pi / 4, rng.uniform(0, math.pi), rng.uniform(0, math.pi)])
    shake = rng.choice([0, 0, 0, 1e-4, 1e-3, 5e-3, 0.3])
    parts = []
    for number in range(1, rng.integers(3, 14)):
        corner, sides = rng.integers(-4, 3, 2) * 3.0, rng.integers(1, 4, 2) * 3.0
        centre = complex(*(corner + sides / 2 + rng.normal(0, shake, 2))) * np.exp(1j * turn)
        rect = Rect.from_sides(centre.real, centre.imag, *sides, turn + rng.normal(0, shake / 3))
        gutter = rng.choice([4.0, 6.0, 8.0]) + rng.normal(0, shake)
        half, hip = rect.width / 2, float(rng.choice([rect.width / 2, rect.width / 3, 0.02]))
        roofs = [
            Roof(gutter, gutter),
            Roof(gutter, gutter + half, half, half),
            Roof(gutter, gutter + half, half, half, hip, hip),
            Roof(gutter, gutter + 2, rect.width),
            Roof(gutter, gutter + 2, 0, 0, rect.length / 2, rect.length / 2),
            Roof(gutter, gutter + 2, *rng.uniform(0, half, 4).tolist()),
            VALLEY,
        ]
        parts.append(Part(number, rect, roof_on(rect, roofs[rng.integers(len(roofs))])))
    return parts
