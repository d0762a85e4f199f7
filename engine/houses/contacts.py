"""Where parts touch, and whether their roofs run into each other there."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from engine.geometry.graphs import near_pairs
from engine.model.house import TOUCHING
from engine.model.part import Part, polygons_of_parts

_SHORTEST_CONTACT = 0.3  # metres; parts that share less touch at a corner
_SAMPLE_EVERY = 0.5
_FLUSH = 0.3  # two roofs this close in height carry on into each other
_LEAST_RISE = 1.0  # metres, of two slopes that lean against each other
_CLIMBING = 0.15  # rise over run; a wing's valley climbs, and the gutter between houses is level


class Contact(NamedTuple):
    """Two parts that touch, by index."""

    one: int
    other: int
    length: float
    valley: float  # the length along which the two roofs meet on a slope, or in a ridge


def contacts_of(
    parts: Sequence[Part], among: Callable[[int, int], bool] = lambda *pair: True
) -> list[Contact]:
    """Each pair of parts that share a wall or overlap, `among` the pairs of indices that matter."""
    polygons = polygons_of_parts(parts)
    if len(parts) < 2:
        return []
    grown = shapely.buffer(polygons, TOUCHING, join_style="mitre")
    rims = shapely.boundary(polygons)

    def contact(pair: list[int]) -> Contact | None:
        seam = max(shapely.intersection(rims[pair], grown[pair[::-1]]), key=shapely.length)
        if seam.length < _SHORTEST_CONTACT:
            return None
        one, other = pair
        return Contact(one, other, seam.length, _valley_length(parts[one], parts[other], seam))

    pairs = [pair for pair in near_pairs(polygons, TOUCHING).tolist() if among(*pair)]
    return list(filter(None, map(contact, pairs)))


def _valley_length(one: Part, other: Part, seam: shapely.Geometry) -> float:
    assert one.roof and other.roof
    shared_heights = min(one.roof.ridge, other.roof.ridge) - max(one.roof.gutter, other.roof.gutter)
    if shared_heights < _FLUSH:
        return 0.0
    lines = shapely.get_parts(shapely.segmentize(seam, _SAMPLE_EVERY))
    points, line = shapely.get_coordinates(lines, return_index=True)
    heights = one.heights(*points.T)
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    climbs = np.abs(np.diff(heights)) > _CLIMBING * steps
    theirs = other.heights(*points.T)
    is_flush = np.abs(heights - theirs) < _FLUSH
    is_ridge = np.minimum(heights, theirs) > max(one.roof.ridge, other.roof.ridge) - 2 * _FLUSH
    is_ridge &= shared_heights > _LEAST_RISE
    joins = (climbs & is_flush[1:] & is_flush[:-1]) | (is_ridge[1:] & is_ridge[:-1])
    return float(steps[joins & (line[1:] == line[:-1])].sum())
