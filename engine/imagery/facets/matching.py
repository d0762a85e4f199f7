"""Each candidate pair's plane from its contours (5), its overlap (4.1) and its score (6.2)."""

import math
from dataclasses import dataclass

import numpy as np

from engine.imagery.facets.candidates import similarity
from engine.imagery.facets.planes import (
    FEWEST_POINTS,
    add_peak,
    is_visible_roof,
    mean_score,
    plane_through,
    polished,
)
from engine.imagery.facets.regions import Regions, contains
from engine.imagery.facets.sight import Plane, facing, height_seen, to_map, transfer
from engine.imagery.facets.volume import LAYERS_A_PIXEL, Volume
from engine.kernels import hot, inlined, kernel
from engine.progress import Progress

_MOST_SAMPLES = 400  # of a contour, or of a region's pixels
_CHUNK = 2000
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))


@dataclass(frozen=True, eq=False)
class Matches:
    """The pairs that meet the whole matching relation (4), a row each."""

    nodes: np.ndarray  # (n, 2) in the first and second hierarchy
    planes: np.ndarray  # (n, 3), as `Plane`
    score: np.ndarray
    overlap: np.ndarray
    similarity: np.ndarray


def match_pairs(
    volume: Volume,
    first: Regions,
    second: Regions,
    pairs: np.ndarray,
    least_overlap: float,
    progress: Progress,
) -> Matches:
    planes, figures = np.zeros((len(pairs), 3)), np.zeros((len(pairs), 3))
    for start in range(0, len(pairs), _CHUNK):
        progress("matching", start / len(pairs))
        chunk = slice(start, start + _CHUNK)
        _qualify(volume, first, second, pairs[chunk], least_overlap, planes[chunk], figures[chunk])
    kept = figures[:, 0] > 0
    return Matches(pairs[kept], planes[kept], *figures[kept].T)


@kernel
def _qualify(
    volume: Volume,
    first: Regions,
    second: Regions,
    pairs: np.ndarray,
    least_overlap: float,
    planes: np.ndarray,
    figures: np.ndarray,
) -> None:
    """Write the plane, and the score, overlap and similarity, of each pair that passes."""
    points, shared = np.empty((2 * _MOST_SAMPLES, 3)), np.empty((_MOST_SAMPLES, 2), np.int32)
    for i in range(len(pairs)):
        one, other = pairs[i, 0], pairs[i, 1]
        z = _height_of_centres(first, one, second, other)
        count = _match_contour(volume, first, one, second, other, z, points)
        count += _match_contour(volume, second, other, first, one, z, points[count:])
        if count < FEWEST_POINTS:
            continue
        plane = plane_through(volume, points, count, first.area[one])
        column, row = first.centre[one, 0], first.centre[one, 1]
        u, v = second.centre[other, 0], second.centre[other, 1]
        if not is_visible_roof(first.sight, plane, column, row):
            continue
        if not is_visible_roof(second.sight, plane, u, v):
            continue
        count, share = _intersect(first, one, second, other, plane, shared)
        first_area = first.area[one] / facing(first.sight, plane, column, row)
        second_area = second.area[other] / facing(second.sight, plane, u, v)
        common = min(share * first_area, second_area)
        overlap = common / (first_area + second_area - common)
        if overlap < least_overlap:
            continue
        plane = polished(volume, first.sight, shared[:count], first.area[one], plane, points)
        planes[i, 0], planes[i, 1], planes[i, 2] = plane
        figures[i, 0] = mean_score(volume, first.sight, shared[:count], plane, 0.0)
        figures[i, 1], figures[i, 2] = overlap, similarity(first, one, second, other)


@inlined
def _height_of_centres(first: Regions, one: int, second: Regions, other: int) -> float:
    """Triangulate the two centres of gravity."""
    column, row, z = first.centre[one, 0], first.centre[one, 1], first.sight.level
    for _ in range(2):
        u, v = transfer(first.sight, second.sight, column, row, z)
        u_above, v_above = transfer(first.sight, second.sight, column, row, z + 1)
        du, dv = u_above - u, v_above - v
        ahead = (second.centre[other, 0] - u) * du + (second.centre[other, 1] - v) * dv
        z += ahead / (du * du + dv * dv)
    return z


@inlined
def _sample_count(area: int) -> int:
    return min(area, 40 + int(2 * math.sqrt(area)), _MOST_SAMPLES)


@hot
def _match_contour(
    volume: Volume,
    source: Regions,
    node: int,
    target: Regions,
    other: int,
    z: float,
    points: np.ndarray,
) -> int:
    """Write the 3D points of a region's contour, and return how many there are.

    A contour pixel follows its epipolar line from the height `z` to the nearest pixel of the
    other contour that faces the same way. The correlation's peak there gives the fraction.
    """
    area, pixel_rise = source.area[node], LAYERS_A_PIXEL * volume.step
    reach = 2 + int(math.sqrt(area) * source.sight.pixel / pixel_rise)
    stride = max(int(math.sqrt(area) / 4), 2)  # a contour is about 6 sqrt(area) long
    count = 0
    for place in range(source.start[node], source.start[node] + area, stride):
        column, row = float(source.pixels[place, 0]), float(source.pixels[place, 1])
        for east, north in _SIDES:
            if contains(source, node, column + east, row + north):
                continue
            for turn in range(2 * reach + 1):
                height = z + pixel_rise * ((turn + 1) // 2 if turn % 2 else -(turn // 2))
                u, v = transfer(source.sight, target.sight, column, row, height)
                if contains(target, other, u, v) and not contains(
                    target, other, u + east, v + north
                ):
                    x, y = to_map(source.sight, column, row, height)
                    count = add_peak(volume, x, y, height, 2 * LAYERS_A_PIXEL, points, count)
                    break
            break
        if count == _MOST_SAMPLES:
            break
    return count


@hot
def _intersect(
    first: Regions, one: int, second: Regions, other: int, plane: Plane, shared: np.ndarray
) -> tuple[int, float]:
    """Sample the first region's pixels that the plane carries into the second.

    Returns how many were written, and their share of those tried.
    """
    area = first.area[one]
    tried, count = _sample_count(area), 0
    for i in range(tried):
        place = first.start[one] + i * area // tried
        column, row = float(first.pixels[place, 0]), float(first.pixels[place, 1])
        z = height_seen(first.sight, plane, column, row)
        u, v = transfer(first.sight, second.sight, column, row, z)
        if contains(second, other, u, v):
            shared[count, 0], shared[count, 1] = first.pixels[place, 0], first.pixels[place, 1]
            count += 1
    return count, count / tried
