"""The corrections that users make to parts, as functions from old parts to new ones."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from demviewer.document.roof_shapes import corners_of_parts
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.result import Result
from engine.model.roof import Roof
from engine.roofs.catalogue import MODELS
from engine.roofs.fit import best_roof
from engine.surface.survey import Surface

SHORTEST_SIDE = 0.5


def part_at(parts: Sequence[Part], x: float, y: float) -> Part | None:
    """The smallest one under a point, so that a part inside another can be reached."""
    corners = corners_of_parts(parts)
    sides, to_point = np.roll(corners, -1, axis=1) - corners, (x, y) - corners
    inside = (sides[..., 0] * to_point[..., 1] >= sides[..., 1] * to_point[..., 0]).all(axis=1)
    under = (parts[index] for index in np.flatnonzero(inside).tolist())
    return min(under, key=lambda part: part.rect.area, default=None)


def reshaped(part: Part, x: float, y: float, length: float, width: float, angle: float) -> Part:
    """On another rectangle, with its roof stretched to match. `width` may pass `length`."""
    rect = Rect.from_sides(x, y, length, width, angle)
    roof, turned = part.roof, width > length
    if isinstance(roof, Roof):
        longer, wider = length / part.rect.length, width / part.rect.width
        a, b, c, d = roof.a * wider, roof.b * wider, roof.c * longer, roof.d * longer
        offsets = (d, c, a, b) if turned else (a, b, c, d)
        roof = _catalogued(Roof(roof.gutter, roof.ridge, *offsets, model=roof.model), rect)
    return replace(part, roof=roof).carried_to(rect, turned)


def refitted(part: Part, surface: Surface) -> Part:
    return replace(part, roof=best_roof(part.rect, surface))


def drawn(rect: Rect, result: Result, surface: Surface) -> Part:
    """A new part. Inside a given footprint, it joins that building."""
    centre = shapely.Point(rect.x, rect.y)
    outline = next((each.id for each in result.outlines if each.area.contains(centre)), None)
    return refitted(Part(_free_id(result), rect, outline=outline), surface)


def halves(rect: Rect, x: float, y: float, lengthwise: bool) -> tuple[Rect, Rect] | None:
    """Either side of a cut through a point; None if one side would be too thin."""
    along, across = map(float, rect.from_map(x, y))
    cut, span = (across, rect.width) if lengthwise else (along, rect.length)
    if min(cut, span - cut) < SHORTEST_SIDE:
        return None

    def piece(start: float, end: float) -> Rect:
        middle, size = (start + end) / 2, end - start
        if lengthwise:
            centre, sides = rect.to_map(rect.length / 2, middle), (rect.length, size)
        else:
            centre, sides = rect.to_map(middle, rect.width / 2), (size, rect.width)
        return Rect.from_sides(float(centre[0]), float(centre[1]), *sides, rect.angle)

    return piece(0, cut), piece(cut, span)


def split(part: Part, rects: tuple[Rect, Rect], result: Result, surface: Surface) -> list[Part]:
    pieces = replace(part, rect=rects[0]), replace(part, id=_free_id(result), rect=rects[1])
    return [refitted(piece, surface) for piece in pieces]


def merged(parts: Sequence[Part], surface: Surface) -> Part:
    """The least rectangle round them all. It takes the place of the largest."""
    corners = corners_of_parts(parts).reshape(-1, 2)
    first, second, third = shapely.get_coordinates(
        shapely.oriented_envelope(shapely.MultiPoint(corners))
    )[:3]
    (x, y), (dx, dy) = (first + third) / 2, second - first
    rect = Rect.from_sides(x, y, math.hypot(dx, dy), math.dist(second, third), math.atan2(dy, dx))
    return refitted(replace(max(parts, key=lambda part: part.rect.area), rect=rect), surface)


def _free_id(result: Result) -> int:
    return 1 + max((part.id for part in result.parts), default=0)


def _catalogued(roof: Roof, rect: Rect) -> Roof:
    """Under the model that has this shape, its own for choice; else with all parameters free."""
    if roof.model in MODELS:
        for model in MODELS[roof.model], *MODELS.values():
            twin = model.roof(rect, model.values(roof))
            if np.allclose(_shape(twin), _shape(roof)):
                return twin
    return replace(roof, model=0)


def _shape(roof: Roof) -> tuple[float, ...]:
    return roof.gutter, roof.ridge, roof.a, roof.b, roof.c, roof.d
