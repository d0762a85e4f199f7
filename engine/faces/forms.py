"""The catalogue roofs that free faces come close to."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from engine.geometry.rectangle import Rect
from engine.model.face import RoofFace, mean_height
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.catalogue import DECK, GALLERY, MANSARD
from engine.roofs.forms import FLAT, FREE

_LEVEL = 0.02  # rise over run
_SQUARE = math.cos(math.radians(8))
_GREATEST_OVERHANG = 1.5  # metres by which the supporting rectangle may pass the polygon
_FILLED = 0.995  # of the rectangle, by a polygon that is taken for it
_MOST_FACES = 9
_INWARD = 1j, -1j, 1, -1  # from the sides of the offsets a, b, c and d


def catalogue_twins(part: Part) -> Iterator[Part]:
    """The part under catalogue roofs that resemble its faces, the simplest first."""
    if len(part.faces) > _MOST_FACES:
        return
    slopes = [face for face in part.faces if math.hypot(*face.plane[1:]) > _LEVEL]
    decks = [face for face in part.faces if face not in slopes]
    if not slopes:
        level = mean_height(decks)
        yield under_roof(part, part.rect, Roof(level, level, model=FLAT))
        return
    _, east, north = max(slopes, key=lambda face: face.polygon.area).plane
    rect = Rect.holding(part.polygon, math.atan2(north, east))
    turn = cmath.rect(1, -rect.angle)
    by_side: list[list[RoofFace]] = [[], [], [], []]
    for face in sorted(slopes, key=lambda face: -face.slope):
        uphill = complex(*face.plane[1:]) * turn
        alike = [(uphill / inward).real / abs(uphill) for inward in _INWARD]
        if max(alike) < _SQUARE:
            return
        by_side[alike.index(max(alike))].append(face)
    assert part.roof is not None
    if all(len(faces) == 2 for faces in by_side):
        yield under_roof(part, rect, _mansard(rect, by_side, part.roof.ridge))
        return
    ridge = mean_height(decks) if decks else part.roof.ridge
    tight = _six_parameters(rect, by_side, ridge)
    if tight is None:
        return
    wide = _down_to_one_gutter(rect, by_side)
    roofs = [(rect, tight)]
    if wide is not None and (exact := _six_parameters(wide, by_side, ridge)):
        roofs.append((wide, exact))
    for support, roof in roofs:
        for number in _models_like(roof, bool(decks)):
            yield under_roof(part, support, _as_model(number, roof, support))
    yield under_roof(part, *roofs[-1])


def under_roof(part: Part, rect: Rect, roof: Roof) -> Part:
    is_whole = part.polygon.area > _FILLED * rect.area and part.outline is None
    corners = shapely.points(rect.corners())
    is_whole = is_whole and bool(shapely.dwithin(corners, part.polygon, 1e-3).all())
    return replace(part, rect=rect, roof=roof, boundary=None if is_whole else part.polygon)


def _eaves(rect: Rect, side: int, face: RoofFace) -> tuple[float, float]:
    """A face's height at a side of the rectangle, and its slope from there."""
    centre = face.polygon.centroid.coords[0]
    along, across = rect.from_map(*centre)
    inside = (across, rect.width - across, along, rect.length - along)[side]
    slope = math.hypot(*face.plane[1:])
    return float(face.heights(*centre) - slope * inside), slope


def _main_faces(by_side: list[list[RoofFace]]) -> dict[int, RoofFace]:
    return {
        side: max(faces, key=lambda face: face.polygon.area)
        for side, faces in enumerate(by_side)
        if faces
    }


def _down_to_one_gutter(rect: Rect, by_side: list[list[RoofFace]]) -> Rect | None:
    """The rectangle at whose sides all slopes are equally low; None if it is much larger."""
    eaves = {side: _eaves(rect, side, face) for side, face in _main_faces(by_side).items()}
    gutter = min(height for height, _ in eaves.values())
    a, b, c, d = ((eaves[s][0] - gutter) / eaves[s][1] if s in eaves else 0.0 for s in range(4))
    if max(a, b, c, d) > _GREATEST_OVERHANG:
        return None
    x, y = map(float, rect.to_map((rect.length + d - c) / 2, (rect.width + b - a) / 2))
    length, width = rect.length + c + d, rect.width + a + b
    return Rect.from_sides(x, y, length, width, rect.angle) if length >= width else None


def _six_parameters(rect: Rect, by_side: list[list[RoofFace]], ridge: float) -> Roof | None:
    faces = _main_faces(by_side)
    eaves = {side: _eaves(rect, side, face) for side, face in faces.items()}
    weights = [face.polygon.area for face in faces.values()]
    gutter = float(np.average([height for height, _ in eaves.values()], weights=weights))
    runs = [max(ridge - eaves[s][0], 0) / eaves[s][1] if s in eaves else 0.0 for s in range(4)]
    # Slopes that would cross under the stated ridge make the ridge where they cross.
    share = 1 / max(1, (runs[0] + runs[1]) / rect.width, (runs[2] + runs[3]) / rect.length)
    if ridge <= gutter:
        return None
    a, b, c, d = (run * share for run in runs)
    return Roof(gutter, gutter + (ridge - gutter) * share, a, b, c, d, FREE)


def _models_like(roof: Roof, has_deck: bool) -> list[int]:
    """The models that slope on the same sides, the simplest first."""
    a, b, c, d = (run > 0 for run in (roof.a, roof.b, roof.c, roof.d))
    if has_deck:
        return [DECK] if a and b and c and d else []
    if a and b and c and d:
        return [6, 11, 7, 13]
    if a and b:
        return [4] if c else [5] if d else [2, 3]
    if c and d:
        return [9] if a else [10] if b else [8, 12]
    return [] if (a or b) and (c or d) else [3] if a or b else [12]


def _as_model(number: int, roof: Roof, rect: Rect) -> Roof:
    model = GALLERY[number]
    values = model.values(roof)
    hips = (roof.a, roof.b) if number in (11, 13) else (roof.c, roof.d)
    if number in (6, 7, 11, 13):
        values["hip"] = sum(hips) / 2
    elif number == DECK:
        values["hip"] = (roof.a + roof.b + roof.c + roof.d) / 4
    return model.roof(rect, values)


def _mansard(rect: Rect, by_side: list[list[RoofFace]], ridge: float) -> Roof:
    """From the steep and the gentle face on each side."""
    eaves = np.array([[_eaves(rect, s, face) for face in faces] for s, faces in enumerate(by_side)])
    (gutter, steep), (start, gentle) = eaves.mean(axis=0).tolist()
    run = (start - gutter) / max(steep - gentle, 1e-6)
    values = {"gutter": gutter, "ridge": ridge, "hip": run, "kerb": gutter + steep * run}
    return GALLERY[MANSARD].roof(rect, values)
