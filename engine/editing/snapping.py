"""Where a vertex comes to lie: snapped to what is near, or at a typed length and angle."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from engine.surface.dem import Dem
from engine.tiles.grid import widened

RIGHT_ANGLE, WALL = "right angle", "wall in the DEM"
_WALL_HEIGHT = 1.8  # metres between two cells
_WALL_CELLS = 4  # round the nearest step, from which the wall's line is taken
_LEAST_CROSSING = 0.3  # the sine of the angle at which two lines make a corner

Side = tuple[np.ndarray, np.ndarray]  # from one vertex to the next


class Snap(NamedTuple):
    at: np.ndarray
    to: tuple[str, ...] = ()  # the names of what it was drawn to


class _Guide(NamedTuple):
    foot: np.ndarray  # its point nearest to the mouse
    way: np.ndarray  # a unit vector
    name: str


def snapped(
    point: np.ndarray,
    reach: float,
    areas: Mapping[str, Sequence[shapely.Geometry]],
    sides: Sequence[Side] = (),
    dem: Dem | None = None,
) -> Snap:
    """A point drawn to a corner within reach, or else to where two lines cross, or else to one.

    The lines are, by precedence: the edges of the named `areas`; those through the end of each
    of the `sides`, along it and square to it; and the walls in the DEM.
    """
    guides: list[_Guide] = []
    for name, polygons in areas.items():
        edges = _edges_of(polygons)
        if not len(edges):
            continue
        gaps = np.hypot(*(edges[:, 0] - point).T)
        if gaps.min() <= reach:
            return Snap(edges[gaps.argmin(), 0], (name,))
        gaps = shapely.distance(shapely.linestrings(edges), shapely.Point(point))
        if gaps.min() <= reach:
            start, end = edges[gaps.argmin()]
            guides.append(_guide(start, end - start, point, name))
    guides += sorted(_right_angles(sides, point), key=lambda guide: math.dist(guide.foot, point))
    guides += _walls(dem, point, reach) if dem else []
    guides = [guide for guide in guides if math.dist(guide.foot, point) <= reach]
    if not guides:
        return Snap(point)
    first, *others = guides
    for other in others:
        if abs(sine := _cross(first.way, other.way)) > _LEAST_CROSSING:
            crossing = first.foot + _cross(other.foot - first.foot, other.way) / sine * first.way
            if math.dist(crossing, point) <= 1.5 * reach:
                return Snap(crossing, tuple(dict.fromkeys([first.name, other.name])))
    return Snap(first.foot, (first.name,))


def length_and_angle(
    before: np.ndarray | None, start: np.ndarray, end: np.ndarray
) -> tuple[float, float]:
    """A side's length, and in degrees its corner with the side from `before`.

    A first side has its bearing instead, clockwise from the frame's y axis.
    """
    way = end - start
    if before is None:
        return math.hypot(*way), math.degrees(math.atan2(*way)) % 360
    back = before - start
    return math.hypot(*way), abs(math.degrees(math.atan2(_cross(back, way), back @ way)))


def typed_end(
    before: np.ndarray | None,
    start: np.ndarray,
    towards: np.ndarray,
    length: float | None,
    angle: float | None,
) -> np.ndarray:
    """The end of a side with that `length_and_angle`. `towards` gives its hand, and any None."""
    way = towards - start
    heading = math.atan2(way[1], way[0])
    if angle is not None and before is None:
        heading = math.radians(90 - angle)
    elif angle is not None and before is not None:
        back = before - start
        hand = 1 if _cross(back, way) > 0 else -1
        heading = math.atan2(back[1], back[0]) + hand * math.radians(angle)
    length = math.hypot(*way) if length is None else length
    return start + length * np.array([math.cos(heading), math.sin(heading)])


def _edges_of(areas: Sequence[shapely.Geometry]) -> np.ndarray:
    rings = shapely.get_rings(shapely.get_parts(np.asarray(areas, dtype=object)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.stack([points[:-1], points[1:]], axis=1)[np.diff(ring) == 0]
    return edges[(edges[:, 0] != edges[:, 1]).any(axis=1)]


def _right_angles(sides: Sequence[Side], point: np.ndarray) -> Iterator[_Guide]:
    for start, end in sides:
        if (way := end - start).any():
            yield _guide(end, way, point, RIGHT_ANGLE)
            yield _guide(end, np.array([-way[1], way[0]]), point, RIGHT_ANGLE)


def _walls(dem: Dem, point: np.ndarray, reach: float) -> list[_Guide]:
    """The line through the steps between cells, round the nearest of them."""
    radius, (x, y) = _WALL_CELLS * dem.pixel, point
    near = dem.crop(widened((x, y, x, y), min(reach, 20 * dem.pixel) + radius + dem.pixel))
    found = []
    for axis in 0, 1:
        rows, columns = np.nonzero(np.abs(np.diff(near.heights, axis=axis)) > _WALL_HEIGHT)
        found.append(np.column_stack(near.centres(rows + (axis == 0) / 2, columns + axis / 2)))
    steps = np.concatenate(found)
    if len(steps) < 3:
        return []
    nearest = steps[np.hypot(*(steps - point).T).argmin()]
    steps = steps[np.hypot(*(steps - nearest).T) <= radius]
    if len(steps) < 3:
        return []
    middle = steps.mean(axis=0)
    _, spread, ways = np.linalg.svd(steps - middle, full_matrices=False)
    if spread[1] < 0.25 * spread[0]:
        return [_guide(middle, ways[0], point, WALL)]
    return [_Guide(nearest, ways[0], WALL)]  # round a corner, no line fits


def _guide(through: np.ndarray, way: np.ndarray, point: np.ndarray, name: str) -> _Guide:
    way = way / math.hypot(*way)
    return _Guide(through + (point - through) @ way * way, way, name)


def _cross(one: np.ndarray, other: np.ndarray) -> float:
    return float(one[0] * other[1] - one[1] * other[0])
