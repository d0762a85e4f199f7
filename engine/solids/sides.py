"""A part by its four sides, and what moving them does to its roof.

Points and directions on the map are complex numbers here. Sides are numbered as a roof's offsets
a, b, c, d are, so `side ^ 1` is the opposite one.
"""

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
import shapely

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.catalogue import GALLERY
from engine.roofs.forms import FREE

Points = TypeVar("Points", complex, np.ndarray)
_SLIVER = 1e-3  # what a side leaves when it passes the opposite one; no draft accepts it


class Side(NamedTuple):
    number: int
    middle: complex
    outward: complex
    length: float

    def local(self, points: Points) -> Points:
        """The real part is the distance beyond this side, the imaginary part that along it."""
        return (points - self.middle) * self.outward.conjugate()

    def strip(self, depth: float, inset: float = 0.0) -> shapely.Polygon:
        """The band outside this side, short of its ends by `inset`."""
        half = 1j * (self.length / 2 - inset)
        corners = self.middle + self.outward * np.array([-half, depth - half, depth + half, half])
        return shapely.polygons(np.column_stack([corners.real, corners.imag]))


@lru_cache(maxsize=256)
def sides_of(rect: Rect) -> tuple[Side, ...]:
    centre, v = complex(rect.x, rect.y), complex(rect.vx, rect.vy)
    w, length, width = 1j * v * rect.ratio, rect.length, rect.width
    reaches = (-w, length), (w, length), (-v, width), (v, width)
    return tuple(Side(n, centre + to, to / abs(to), span) for n, (to, span) in enumerate(reaches))


def side_towards(rect: Rect, direction: complex) -> Side:
    return max(sides_of(rect), key=lambda side: (side.outward * direction.conjugate()).real)


def points_of(geometry: shapely.Geometry) -> np.ndarray:
    return shapely.get_coordinates(geometry) @ (1, 1j)


def offsets_of(roof: Roof) -> list[float]:
    return [roof.a, roof.b, roof.c, roof.d]


def bounding(points: np.ndarray, angle: float, least_side: float = 0.0) -> Rect:
    """The smallest rectangle at an angle that holds the points."""
    return Rect.holding(
        shapely.multipoints(np.column_stack([points.real, points.imag])), angle, least_side
    )


def moved(
    part: Part, outwards: Mapping[int, float], offsets: Mapping[int, float] | None = None
) -> Part:
    """The part with sides moved. A ridge keeps its share of the span, and a hip its depth.

    `offsets` then replace those of the roof, by the same side numbers.
    """
    rect, roof = part.rect, part.roof
    right, left, back, front = (float(outwards.get(side, 0.0)) for side in range(4))
    length = max(rect.length + back + front, _SLIVER)
    width = max(rect.width + right + left, _SLIVER)
    shift = complex(front - back, left - right) / 2 * cmath.rect(1, rect.angle)
    centre = complex(rect.x, rect.y) + shift
    new = Rect.from_sides(centre.real, centre.imag, length, width, rect.angle)
    turned = width > length
    if isinstance(roof, Roof):
        form = _stretched(roof.a, roof.b, rect.width, width)
        form += _stretched(roof.c, roof.d, rect.length, length)
        form = [float((offsets or {}).get(side, form[side])) for side in range(4)]
        a, b, c, d = (form[side] for side in ((3, 2, 0, 1) if turned else range(4)))
        part = replace(part, roof=in_catalogue(replace(roof, a=a, b=b, c=c, d=d), new))
    return part.carried_to(new, turned)


def carried_on(part: Part, outwards: Mapping[int, float]) -> Part:
    """The part with sides moved out at least this far, and its slopes continued downwards.

    A roof has one gutter, so when one slope is continued, all are.
    """
    roof = part.roof
    if not isinstance(roof, Roof) or roof.ridge == roof.gutter:
        return moved(part, outwards)
    slopes = {side: offset for side, offset in enumerate(offsets_of(roof)) if offset > 1e-6}
    share = max((outwards.get(side, 0.0) / offset for side, offset in slopes.items()), default=0.0)
    lower = replace(roof, gutter=roof.gutter - share * (roof.ridge - roof.gutter))
    steps = {**outwards, **{side: share * offset for side, offset in slopes.items()}}
    offsets = {side: (1 + share) * offset for side, offset in slopes.items()}
    return moved(replace(part, roof=lower), steps, offsets)


def in_catalogue(roof: Roof, rect: Rect) -> Roof:
    """The roof with the number of a model that has its form, or `FREE` when none has."""
    if roof.model == FREE:
        return roof
    for model in (GALLERY[roof.model], *GALLERY.values()):
        same = model.roof(rect, model.values(roof))
        if math.dist([same.ridge, *offsets_of(same)], [roof.ridge, *offsets_of(roof)]) < 1e-6:
            return same
    return replace(roof, model=FREE)


def _stretched(first: float, second: float, span: float, new_span: float) -> list[float]:
    together = first + second
    if together > min(span, new_span) - 1e-6:
        return [first * new_span / together, second * new_span / together]
    return [first, second]
