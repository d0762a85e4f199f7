"""Cutting an area along a line that a user drew."""

import math

import numpy as np
import shapely
from shapely import affinity, ops

from engine.geometry.overlay import polygons_of
from engine.geometry.rectangle import Rect

SHORTEST_SIDE = 0.5  # metres
_SQUARE_WITHIN = math.radians(1.5)  # no hand draws more exactly
_OVERSHOOT = 1e-4  # metres, so that a cut surely crosses the outline


def is_sliver(area: shapely.Geometry) -> bool:
    """Whether it is nowhere as wide as the shortest side."""
    return area.buffer(-0.499 * SHORTEST_SIDE).is_empty


def squared(stroke: shapely.LineString, rect: Rect) -> shapely.LineString:
    """A stroke that all but follows a rectangle's axis, turned onto it; any other as it is."""
    start, end = shapely.get_coordinates(stroke)
    off = math.remainder(math.atan2(*(end - start)[::-1]) - rect.angle, math.pi / 2)
    if abs(off) > _SQUARE_WITHIN:
        return stroke
    return affinity.rotate(stroke, -off, "centroid", use_radians=True)


def pieces_along(area: shapely.Geometry, stroke: shapely.LineString) -> list[shapely.Polygon]:
    """The pieces that a straight stroke cuts an area into, the largest first.

    A stroke that ends inside is carried on to the outline, but not into wings beyond it.
    """
    start, end = shapely.get_coordinates(stroke)
    if not stroke.length:
        return polygons_of(area)
    way = (end - start) / stroke.length
    span = math.dist(area.bounds[:2], area.bounds[2:])
    crossing = area.intersection(shapely.LineString([start - span * way, end + span * way]))
    chords = []
    for chord in shapely.get_parts(crossing):
        if chord.length and chord.dwithin(stroke, _OVERSHOOT):
            along = (shapely.get_coordinates(chord) - start) @ way
            ends = along.min() - _OVERSHOOT, along.max() + _OVERSHOOT
            chords.append(start + np.outer(ends, way))
    return polygons_of(ops.split(area, shapely.MultiLineString(chords)) if chords else area)
