"""Small scenes for the image methods, and how far a fitted roof is from the true one."""

from dataclasses import replace

import numpy as np

from engine.demo.town import Town
from engine.geometry.rectangle import Rect
from engine.imagery.direct.polyhedron import Polyhedron
from engine.model.part import Part
from engine.model.roof import Roof
from engine.surface.dem import Dem

HEIGHTS = (0.0, 25.0)
ROOFS = {
    "flat": Roof(7, 7),
    "shed": Roof(6, 8.5, a=9),
    "gable": Roof(6, 9.5, 4.5, 4.5),
    "half-hipped": Roof(6, 9.5, 4.5, 4.5, c=4.5),
    "hipped": Roof(6, 9.5, 4.5, 4.5, 4.5, 4.5),
}


def house(family: str, angle: float = 0.5) -> Part:
    return Part(1, Rect.from_sides(20, 20, 14, 9, angle), ROOFS[family])


def town_of(*parts: Part) -> Town:
    """One building on level ground at height 0, in a square of 40 m."""
    ground = np.zeros((80, 80), np.float32)
    grid = Dem(ground, 0.5)
    heights = ground.copy()
    for part in parts:
        assert part.roof is not None
        cells = grid.cells_in(part.rect.polygon())
        roof = part.heights(*grid.centres(*cells))
        heights[cells] = np.maximum(heights[cells], roof)
    return Town(replace(grid, heights=heights), (parts,), ground, ground > 0)


def vertex_errors(fitted: Polyhedron, truth: Part) -> np.ndarray:
    """The height of each true vertex, against that of the fitted one nearest on the map."""
    assert truth.roof is not None
    vertices = np.unique(np.vstack(truth.roof.faces(truth.rect)).round(4), axis=0)
    offsets = vertices[:, None] - fitted.vertices
    nearest = np.linalg.norm(offsets[..., :2], axis=-1).argmin(axis=1)
    return np.abs(offsets[np.arange(len(vertices)), nearest, 2])
