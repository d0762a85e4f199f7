"""The corrections that users make to parts, as functions from old parts to new ones."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely

from engine.editing.cutting import is_sliver, pieces_along, squared
from engine.faces.stage import with_faces
from engine.geometry.overlay import joined, polygons_of
from engine.geometry.rectangle import Rect
from engine.model.part import Part, free_ids, polygons_of_parts
from engine.model.result import Result
from engine.model.roof import Roof
from engine.roofs.catalogue import DECK, GALLERY, MANSARD, MODELS
from engine.roofs.fit import best_roof, roofs_of_every_model
from engine.settings import Settings
from engine.surface.survey import Surface

_ALL_BUT_A_RECTANGLE = 0.93  # of its rectangle, which merged rectangles then fill
_MUCH_TIGHTER = 0.8  # a rectangle at another angle must be this much smaller to be taken
_WIDEST_GAP_CLOSED = 2.0  # metres, by merging


class Extent(NamedTuple):
    """The box round a part's polygon. `length` lies along `angle`, and may be the shorter side."""

    x: float
    y: float
    length: float
    width: float
    angle: float

    @property
    def axes(self) -> np.ndarray:
        """(2, 2): the unit vectors along and across."""
        ux, uy = math.cos(self.angle), math.sin(self.angle)
        return np.array([(ux, uy), (-uy, ux)])


def extent_of(part: Part) -> Extent:
    """The box round its polygon, along the axes of its rectangle."""
    rect = part.rect
    if part.boundary is None:
        return Extent(rect.x, rect.y, rect.length, rect.width, rect.angle)
    return _extent_around(part.boundary, rect)


def moved(part: Part, dx: float, dy: float) -> Part:
    return part.carried_to(part.rect._replace(x=part.rect.x + dx, y=part.rect.y + dy))


def reshaped(part: Part, extent: Extent) -> Part:
    """The part moved, turned and stretched to fill another box, with its roof."""
    old = extent_of(part)
    longer, wider = extent.length / old.length, extent.width / old.width
    offset = old.axes @ np.subtract(part.rect[:2], old[:2]) * (longer, wider)
    x, y = extent[:2] + offset @ extent.axes
    length, width = part.rect.length * longer, part.rect.width * wider
    rect = Rect.from_sides(x, y, length, width, extent.angle)
    roof, turned = part.catalogue_roof, width > length
    if roof:
        a, b, c, d = roof.a * wider, roof.b * wider, roof.c * longer, roof.d * longer
        a, b, c, d = (d, c, a, b) if turned else (a, b, c, d)
        roof = _catalogued(replace(roof, a=a, b=b, c=c, d=d), rect)
    return replace(part, roof=roof or part.roof).carried_to(rect, turned)


def refitted(part: Part, surface: Surface, settings: Settings) -> Part:
    """The part under the roof that fits the DEM best. Every edit that needs a roof calls this."""
    if settings.finds_faces:
        return with_faces(part, surface, settings)
    return replace(part, roof=best_roof(part.rect, _seen_by(part, surface)))


def catalogue_roofs(part: Part, surface: Surface) -> dict[int, Roof]:
    """The best roof of each model for a part, by the model's number."""
    seen = _seen_by(part, surface)
    decks = {number: best_roof(part.rect, seen, number) for number in (DECK, MANSARD)}
    return roofs_of_every_model(part.rect, seen) | decks


def drawn(rect: Rect, result: Result) -> Part:
    """A new part, with no roof yet. Inside a given footprint, it is clipped to that."""
    centre = shapely.Point(rect.x, rect.y)
    outline = next((each.id for each in result.outlines if each.area.contains(centre)), None)
    return Part(next(free_ids(result.parts)), rect, outline=outline)


def split_polygons(part: Part, stroke: shapely.LineString) -> list[shapely.Polygon]:
    """The pieces that a stroke makes of a part; none if it misses, or would leave a sliver."""
    pieces = pieces_along(part.polygon, squared(stroke, part.rect))
    return pieces if len(pieces) > 1 and not any(map(is_sliver, pieces)) else []


def split(
    part: Part, pieces: Sequence[shapely.Polygon], result: Result, surface: Surface
) -> list[Part]:
    """A part for each piece. Free faces are cut, and other roofs are fitted again."""
    twins = (replace(part, id=id) for id in chain([part.id], free_ids(result.parts)))
    if part.roof and not part.catalogue_roof:
        return [twin.cut_to(piece) for piece, twin in zip(pieces, twins, strict=False)]
    return [
        refitted(_on_polygon(twin, piece), surface, result.settings)
        for piece, twin in zip(pieces, twins, strict=False)
    ]


def merged(parts: Sequence[Part], surface: Surface, settings: Settings) -> Part:
    """One part in the place of the largest, over all of them and the gaps between them."""
    largest = max(parts, key=lambda part: part.polygon.area)
    union = joined(polygons_of_parts(parts))
    half = _WIDEST_GAP_CLOSED / 2
    closed = joined(
        [union, union.buffer(half, join_style="mitre").buffer(-half, join_style="mitre")]
    )
    area, *others = polygons_of(closed)
    area = (closed.convex_hull if others else area).simplify(1e-4)
    rect = Rect.around(shapely.multipolygons(polygons_of_parts(parts)).convex_hull)
    if (
        all(part.boundary is None for part in parts)
        and area.area > _ALL_BUT_A_RECTANGLE * rect.area
    ):
        return refitted(replace(largest, rect=rect), surface, settings)
    return refitted(_on_polygon(largest, area), surface, settings)


def _extent_around(polygon: shapely.Polygon, rect: Rect) -> Extent:
    corners = np.array(rect.from_map(*shapely.get_coordinates(polygon).T))
    x, y = rect.to_map(*(corners.min(axis=1) + corners.max(axis=1)) / 2)
    length, width = np.ptp(corners, axis=1).tolist()
    return Extent(float(x), float(y), length, width, rect.angle)


def _on_polygon(part: Part, polygon: shapely.Polygon) -> Part:
    """The part on another polygon, with no roof. Its rectangle keeps its axes if it can."""
    rect, tightest = Rect.from_sides(*_extent_around(polygon, part.rect)), Rect.around(polygon)
    if tightest.area < _MUCH_TIGHTER * rect.area:
        rect = tightest
    fills_it = rect.area - polygon.area < 1e-3
    return replace(part, rect=rect, roof=None, boundary=None if fills_it else polygon)


def _seen_by(part: Part, surface: Surface) -> Surface:
    """The surface without the heights beyond a part's polygon, which are its neighbours'."""
    if part.boundary is None:
        return surface
    dem = surface.dem
    heights, cells = np.full_like(dem.heights, np.nan), dem.cells_in(part.boundary)
    heights[cells] = dem.heights[cells]
    return replace(surface, dem=replace(dem, heights=heights))


def _catalogued(roof: Roof, rect: Rect) -> Roof:
    """Under the model that has this shape, its own for choice; else with all parameters free."""
    if roof.model in (DECK, MANSARD):  # whose slopes stay equal all round
        model = GALLERY[roof.model]
        return model.roof(rect, model.values(roof) | {"hip": min(roof.a, roof.c)})
    if roof.model in MODELS:
        for model in MODELS[roof.model], *MODELS.values():
            twin = model.roof(rect, model.values(roof))
            if np.allclose(_shape(twin), _shape(roof)):
                return twin
    return replace(roof, model=0)


def _shape(roof: Roof) -> tuple[float, ...]:
    return roof.gutter, roof.ridge, roof.a, roof.b, roof.c, roof.d
