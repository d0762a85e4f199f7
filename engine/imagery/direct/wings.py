"""Divide an L, a T or a courtyard into wings, each simple enough for one polyhedron."""

import math
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
import shapely
from shapely import affinity

from engine.geometry.rectangle import Rect
from engine.imagery.direct.polyhedron import Polyhedron, rect_around

_CONVEX_ENOUGH = 0.88  # share of its hull
_SMALLEST_WING = 9.0  # m²
_NARROWEST_WING = 2.0
_SAME_WALL = 0.6
_MOST_WALLS = 14  # in each direction
_SEAM = 0.05  # by which wings overlap, so that they unite


def wings_of(outline: shapely.Polygon) -> list[shapely.Polygon]:
    """Pieces that tile the outline, the largest first. A simple outline is its own only wing."""
    if outline.area >= _CONVEX_ENOUGH * outline.convex_hull.area and not outline.interiors:
        return [outline]
    angle, pivot = _wall_direction(outline), outline.centroid
    square = affinity.rotate(outline, -angle, pivot, use_radians=True)
    boxes = [affinity.rotate(box, angle, pivot, use_radians=True) for box in _boxes_in(square)]
    if len(boxes) < 2:
        return [outline]
    wings = [max(_polygons(outline & box), key=lambda piece: piece.area) for box in boxes]
    for rest in _polygons(outline - shapely.union_all(wings)):
        nearest = int(np.argmax(shapely.area(shapely.intersection(wings, rest.buffer(_SEAM)))))
        joined = (wings[nearest] | rest.buffer(1e-6, join_style="mitre")) & outline
        wings[nearest] = max(_polygons(joined), key=lambda piece: piece.area)
    return wings


def carrying_rect(wing: shapely.Polygon, roof: Polyhedron, others: Sequence[Polyhedron]) -> Rect:
    """The rectangle over which a wing's roof is built; the outline clips it later.

    A gable that abuts on a neighbour's slope runs on to that neighbour's ridge, as valleys do.
    """
    points = [shapely.get_coordinates(wing)]
    if len(roof.planes) > 1:
        a, b, c, d, m, n = roof.vertices
        for tip, tail, corners in ((m, n, (a, d)), (n, m, (b, c))):
            heading = (tip - tail)[:2] / math.dist(tip[:2], tail[:2])
            run = max((_run_into(other, tip, heading) for other in others), default=0.0)
            if run:
                points.append(np.array(corners)[:, :2] + run * heading)
    rect = rect_around(np.vstack(points))
    return Rect.from_sides(rect.x, rect.y, rect.length + _SEAM, rect.width + _SEAM, rect.angle)


def _run_into(other: Polyhedron, tip: np.ndarray, heading: np.ndarray) -> float:
    """How far a ridge goes on from its tip before it is under the other roof; 0 if never."""
    runs = np.arange(0.25, 12, 0.25)
    x, y = (tip[:2] + runs[:, None] * heading).T
    over = shapely.intersects_xy(shapely.Polygon(other.vertices[:4, :2]), x, y)
    if len(other.planes) == 1 or not over[runs <= 1].any():
        return 0.0
    heights = np.where(over, other.heights(x, y), -np.inf)
    return float(runs[heights.argmax()]) if heights.max() > tip[2] - 0.5 else 0.0


def _wall_direction(outline: shapely.Polygon) -> float:
    """The mean direction of the walls, taken modulo a right angle."""
    walls = np.diff(shapely.get_coordinates(outline.exterior), axis=0) @ (1, 1j)
    return float(np.angle(np.sum(np.abs(walls) ** 2 * np.exp(4j * np.angle(walls)))) / 4)


def _boxes_in(square: shapely.Polygon) -> list[shapely.Polygon]:
    """Greedily, the largest boxes between the walls of an outline that follows the axes."""
    xs, ys = map(_wall_places, shapely.get_coordinates(square.simplify(_SAME_WALL / 2)).T)
    cells = shapely.box(xs[:-1, None], ys[:-1], xs[1:, None], ys[1:])
    free = shapely.area(shapely.intersection(cells, square)) > shapely.area(cells) / 2
    spans = [
        (np.s_[i:j, k:m], shapely.box(xs[i], ys[k], xs[j], ys[m]))
        for (i, j), (k, m) in product(*(combinations(range(len(v)), 2) for v in (xs, ys)))
        if min(xs[j] - xs[i], ys[m] - ys[k]) >= _NARROWEST_WING and free[i:j, k:m].all()
    ]
    boxes = []
    for span, box in sorted(spans, key=lambda pair: -pair[1].area):
        if box.area >= _SMALLEST_WING and free[span].all():
            free[span] = False
            boxes.append(box)
    return boxes


def _wall_places(values: np.ndarray) -> np.ndarray:
    """The corners' coordinates on one axis, with near ones merged and the two extremes kept."""
    low, high = values.min(), values.max()
    gap, places = max(_SAME_WALL, (high - low) / (4 * _MOST_WALLS)), [low]
    for value in np.sort(values):
        if value - places[-1] > gap and high - value > gap:
            places.append(value)
    kept = np.linspace(0, len(places), min(len(places) + 1, _MOST_WALLS)).round().astype(int)
    return np.array([*places, high])[kept]


def _polygons(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    return [piece for piece in shapely.get_parts(geometry) if piece.area > 1e-6]
