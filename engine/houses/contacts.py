"""Where parts touch, and whether their roofs run into each other there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from engine.geometry.graphs import near_pairs
from engine.model.house import TOUCHING
from engine.model.part import Part, polygons_of_parts

_SHORTEST_CONTACT = 0.3  # metres; parts that share less touch at a corner
_SAMPLE_EVERY = 0.5
_FLUSH = 0.3  # two roofs this close in height carry on into each other
_CLIMBING = 0.15  # rise over run; a wing's valley climbs, and the gutter between houses is level


class Contact(NamedTuple):
    """Two parts that touch, by index."""

    one: int
    other: int
    length: float
    valley: float  # the length along which the two roofs meet on a slope


def contacts_of(parts: Sequence[Part]) -> list[Contact]:
    """Each pair of parts that share a wall or overlap."""
    polygons = polygons_of_parts(parts)
    if len(parts) < 2:
        return []
    one, other = near_pairs(polygons, TOUCHING).T
    grown = shapely.buffer(polygons, TOUCHING, join_style="mitre")
    rims = shapely.boundary(polygons)
    seams = shapely.intersection(rims[one], grown[other])
    others = shapely.intersection(rims[other], grown[one])
    seams = np.where(shapely.length(others) > shapely.length(seams), others, seams)
    lengths = shapely.length(seams)
    contacts = []
    for index in np.flatnonzero(lengths >= _SHORTEST_CONTACT).tolist():
        first, second = int(one[index]), int(other[index])
        valley = _valley_length(parts[first], parts[second], seams[index])
        contacts.append(Contact(first, second, float(lengths[index]), valley))
    return contacts


def _valley_length(one: Part, other: Part, seam: shapely.Geometry) -> float:
    assert one.roof and other.roof
    shared_heights = min(one.roof.ridge, other.roof.ridge) - max(one.roof.gutter, other.roof.gutter)
    if shared_heights < _FLUSH:
        return 0.0
    lines = shapely.get_parts(shapely.segmentize(seam, _SAMPLE_EVERY))
    points, line = shapely.get_coordinates(lines, return_index=True)
    heights = one.heights(*points.T)
    is_flush = np.abs(heights - other.heights(*points.T)) < _FLUSH
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    climbs = np.abs(np.diff(heights)) > _CLIMBING * steps
    return float(steps[climbs & is_flush[1:] & is_flush[:-1] & (line[1:] == line[:-1])].sum())
