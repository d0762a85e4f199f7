"""Generated houses that Lafarge's 13 roofs cannot model: decks, dormers, slanted plots, vaults."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage

from engine.geometry.overlay import without
from engine.geometry.rectangle import Rect
from engine.model.face import RoofFace
from engine.model.part import Part
from engine.model.roof import FreeRoof, Roof, faces_within, roof_on_rectangle
from engine.roofs.catalogue import DECK, MANSARD
from engine.surface.dem import Dem

PLOT = 32.0  # metres a side
GROUND = 10.0


@dataclass(frozen=True, eq=False)
class VariedTown:
    """One free-standing house of each of `KINDS`, on level ground."""

    dem: Dem
    houses: dict[str, Part]


def varied_town(
    seed: int = 0, pixel: float = 0.5, noise: float = 0.03, blur: float = 0.0
) -> VariedTown:
    """Sizes and angles follow the seed. `noise` and `blur` are standard deviations in metres."""
    rng = np.random.default_rng(seed)
    across = math.ceil(math.sqrt(len(KINDS)))
    cells = round(across * PLOT / pixel)
    dem = Dem(np.full((cells, cells), GROUND, np.float32), pixel, name="Varied town")
    houses = {}
    for index, (kind, design) in enumerate(KINDS.items()):
        x, y = (np.array(divmod(index, across)) + 0.5) * PLOT + rng.uniform(-1, 1, 2)
        sides = rng.uniform(16, 20), rng.uniform(11, 13)
        rect = Rect.from_sides(x, y, *sides, rng.uniform(0, math.pi))
        houses[kind] = part = design(Part(index + 1, rect), GROUND + rng.uniform(5, 7))
        under = dem.cells_in(part.polygon)
        dem.heights[under] = part.heights(*dem.centres(*under))
    if blur:
        dem.heights[:] = ndimage.gaussian_filter(dem.heights, blur / pixel)
    dem.heights[:] += rng.normal(0, noise, dem.heights.shape)
    return VariedTown(dem, houses)


def _under(part: Part, roof: Roof) -> Part:
    return Part(part.id, part.rect, roof)


def _gable(part: Part, gutter: float) -> Part:
    half = part.rect.width / 2
    return _under(part, Roof(gutter, gutter + 0.8 * half, half, half, model=2))


def _flat(part: Part, gutter: float) -> Part:
    return _under(part, Roof(gutter, gutter, model=1))


def _deck(part: Part, gutter: float) -> Part:
    return _under(part, Roof(gutter, gutter + 2.5, 3, 3, 3, 3, DECK))


def _mansard(part: Part, gutter: float) -> Part:
    return _under(part, Roof(gutter, gutter + 4.2, 2, 2, 2, 2, MANSARD, upper_rise=1.2))


def _with_box(part: Part, along: float, across: float, side: float, level: float) -> Part:
    """With a level square on it, whose first corner is at a place on the rectangle."""
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * side + (along, across)
    box = shapely.Polygon(np.transpose(part.rect.to_map(*corners.T)))
    faces = (*faces_within(part.faces, without(part.polygon, box)), RoofFace(box, (level, 0, 0)))
    return part.with_roof(FreeRoof(faces, "faces", part.family or "flat"), part.polygon)


def _dormer(part: Part, gutter: float) -> Part:
    return _with_box(_gable(part, gutter), 6, 1, 2.8, gutter + 0.8 * 3.8)


def _chimney(part: Part, gutter: float) -> Part:
    return _with_box(_gable(part, gutter), 6, 3, 1, gutter + 6)


def _plant_room(part: Part, gutter: float) -> Part:
    return _with_box(_flat(part, gutter), 5, 4, 2.6, gutter + 2)


def _slanted(part: Part, gutter: float) -> Part:
    length, width = part.rect.length, part.rect.width
    plot = part.rect.to_map([0, length, length - 5, 0], [0, 0, width, width])
    return _gable(part, gutter).cut_to(shapely.Polygon(np.transpose(plot)))


def _stepped(part: Part, gutter: float) -> Part:
    steps = [(0, 0.4, gutter), (0.4, 0.7, gutter + 0.7), (0.7, 1, gutter + 1.4)]
    rings = [[(a, 0, z), (b, 0, z), (b, 1, z), (a, 1, z)] for a, b, z in steps]
    return part.with_roof(roof_on_rectangle(part.rect, rings, "faces", "flat"), part.polygon)


def _barrel(part: Part, gutter: float) -> Part:
    section = [(t, gutter + 12 * t * (1 - t)) for t in np.linspace(0, 1, 25)]
    rings = [[(0, s, y), (1, s, y), (1, t, z), (0, t, z)] for (s, y), (t, z) in pairwise(section)]
    return part.with_roof(roof_on_rectangle(part.rect, rings, "faces", "gable"), part.polygon)


KINDS: dict[str, Callable[[Part, float], Part]] = {
    "gable": _gable,
    "deck": _deck,
    "mansard": _mansard,
    "dormer": _dormer,
    "chimney": _chimney,
    "plant room": _plant_room,
    "slanted": _slanted,
    "stepped": _stepped,
    "barrel": _barrel,
}
