"""Neighbouring planes that are really one."""

import heapq
import math

import numpy as np

from engine.faces.cells import CellGrid
from engine.faces.labelling import adjacent_labels
from engine.faces.moments import fitted_plane

_MERGE_WITHIN = 0.5  # tolerances; the RMS that merging may add to the smaller of two planes
# Resampling by the nearest cell turns a slope into parallel strips, up to a cell's rise apart.
_STRIP_WIDTH, _STRIP_OFFSET, _STRIP_TWIST = 5.0, 0.45, 0.4  # cells, cells' rises, of the slope


def merge_coplanar(labels: np.ndarray, sums: np.ndarray, grid: CellGrid) -> np.ndarray:
    """For each label, the one that it merges into. `sums` are added up to match."""
    target = np.arange(len(sums))

    def root(label: int) -> int:
        while target[label] != label:
            label = target[label]
        return label

    pairs = [(_strain(sums[a], sums[b], grid), a, b) for a, b in adjacent_labels(labels).tolist()]
    heapq.heapify(pairs)
    while pairs and pairs[0][0] < 1:
        one, other = map(root, heapq.heappop(pairs)[1:])
        if one != other and _strain(sums[one], sums[other], grid) < 1:
            sums[one] += sums[other]
            sums[other], target[other] = 0, one
    return np.array([root(label) for label in range(len(sums))], int)


def _strain(one: np.ndarray, other: np.ndarray, grid: CellGrid) -> float:
    """The squared error that merging two planes adds, as a share of what is allowed."""
    small, large = (one, other) if one[0] < other[0] else (other, one)
    (_, a, b, together), of_small, of_large = map(fitted_plane, (small + large, small, large))
    count, x, y, _, xx, xy, yy = small[:7].tolist()
    count, slope = max(count, 1), math.hypot(a, b)
    allowed = (_MERGE_WITHIN * grid.tolerance) ** 2 * (1 + slope**2)
    xx, xy, yy = xx - x * x / count, xy - x * y / count, yy - y * y / count
    width = math.sqrt(max(6 * (xx + yy - math.hypot(xx - yy, 2 * xy)) / count, 0))
    twist = math.dist(of_small[1:3], of_large[1:3])
    if width < _STRIP_WIDTH * grid.pixel and twist < _STRIP_TWIST * slope:
        allowed += (_STRIP_OFFSET * grid.pixel * slope) ** 2
    return (together - of_small[3] - of_large[3]) / count / allowed
