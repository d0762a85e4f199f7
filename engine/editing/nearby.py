"""The parts, buildings and outlines at a place."""

from collections.abc import Sequence
from itertools import chain, compress

import numpy as np
import shapely

from engine.model.building import Building, Outline
from engine.model.part import Part, polygons_of_parts
from engine.surface.dem import Bounds


def bounds_of(areas: Sequence[shapely.Geometry | None] | np.ndarray) -> Bounds:
    return tuple(shapely.total_bounds(areas).tolist())


def parts_within(parts: Sequence[Part], bounds: Bounds) -> tuple[Part, ...]:
    """The parts whose middle lies in a box."""
    left, bottom, right, top = bounds
    return tuple(p for p in parts if left <= p.rect.x <= right and bottom <= p.rect.y <= top)


def parts_meeting(
    parts: Sequence[Part], area: shapely.Geometry, distance: float = 0.0
) -> list[Part]:
    """The parts whose polygon comes within a distance of a geometry."""
    rects = np.fromiter(chain.from_iterable(part.rect for part in parts), float).reshape(-1, 5)
    reach = np.abs(rects[:, 2:4]).sum(axis=1, keepdims=True) * 1.5 + distance
    low, high = np.reshape(area.bounds, (2, 2))
    in_box = ((low - reach <= rects[:, :2]) & (rects[:, :2] <= high + reach)).all(axis=1)
    near = [parts[index] for index in np.flatnonzero(in_box).tolist()]
    return list(compress(near, shapely.dwithin(area, polygons_of_parts(near), distance)))


def part_at(parts: Sequence[Part], x: float, y: float) -> Part | None:
    """The smallest part under a point, so that one inside another can be reached."""
    under = parts_meeting(parts, shapely.Point(x, y))
    return min(under, key=lambda part: part.polygon.area, default=None)


def face_at(part: Part, x: float, y: float) -> int | None:
    """The index of the face of a part's roof that is nearest to a point."""
    distances = shapely.distance([face.polygon for face in part.faces], shapely.Point(x, y))
    return int(distances.argmin()) if part.faces else None


def buildings_near(buildings: Sequence[Building], bounds: Bounds) -> tuple[Building, ...]:
    """The buildings that meet a box."""
    footprints = [building.footprint for building in buildings]
    return tuple(compress(buildings, shapely.intersects(shapely.box(*bounds), footprints)))


def outlines_near(outlines: Sequence[Outline], bounds: Bounds) -> tuple[Outline, ...]:
    """The outlines that meet a box."""
    areas = [outline.area for outline in outlines]
    return tuple(compress(outlines, shapely.intersects(shapely.box(*bounds), areas)))
