"""The regions of a hierarchy that may be matched, laid out for the kernels."""

import math
from typing import NamedTuple

import higra
import numpy as np

from engine.imagery.facets.guide import CELL, Guide
from engine.imagery.facets.hierarchy import Hierarchy
from engine.imagery.facets.pair import LevelImage
from engine.imagery.facets.sight import Sight
from engine.kernels import inlined, kernel

_NEAR_TWIN = 0.92  # of the area of a matchable ancestor


class Regions(NamedTuple):
    """The arrays after `rank` have a row for each node of the hierarchy.

    Axes named `along` and `across` follow the epipolar lines, in pixels.
    """

    sight: Sight
    pixels: np.ndarray  # (n, 2) columns and rows, in an order that makes each region a slice
    rank: np.ndarray  # image: each pixel's place in `pixels`
    start: np.ndarray
    area: np.ndarray  # in pixels
    centre: np.ndarray  # (column, row)
    shape: np.ndarray  # area, box along and across, moments along and across
    leaf_box: np.ndarray  # of the centres of its leaves: least along, across; greatest
    heights: np.ndarray  # the lowest and highest that the DEM allows
    matchable: np.ndarray


def regions_of(
    image: LevelImage,
    hierarchy: Hierarchy,
    guide: Guide,
    along: np.ndarray,
    areas: tuple[float, float],
) -> Regions:
    """The measures of a hierarchy's regions.

    `along` is the unit epipolar direction; `areas`, in pixels, is the size constraint.
    """
    basins, tree = hierarchy.basins.ravel(), hierarchy.tree
    rows, columns = np.indices(image.grey.shape, np.int32).reshape(2, -1)
    axes = np.array([along, (-along[1], along[0])])
    turned = axes @ np.stack([columns, rows])

    def upward(leaves: np.ndarray, how: higra.Accumulators) -> np.ndarray:
        return higra.accumulate_sequential(tree, leaves, how)

    def total(values: np.ndarray | None) -> np.ndarray:
        return upward(np.bincount(basins, values), higra.Accumulators.sum)

    area = total(None)
    start = _starts(hierarchy.parents, area)
    order = np.argsort(start[basins], kind="stable")
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))

    centre = np.stack([total(columns), total(rows)], axis=1) / area[:, None]
    middle = centre @ axes.T
    moments = np.stack([total(axis**2) for axis in turned], 1) / area[:, None] - middle**2 + 1 / 12
    leaves = hierarchy.leaf_count
    least, greatest = np.full((2, leaves), np.inf), np.full((2, leaves), -np.inf)
    for axis in range(2):
        np.minimum.at(least[axis], basins, turned[axis])
        np.maximum.at(greatest[axis], basins, turned[axis])
    lowest, highest = higra.Accumulators.min, higra.Accumulators.max
    box = upward(greatest.T.copy(), highest) - upward(least.T.copy(), lowest) + 1
    leaf_box = np.hstack([upward(middle[:leaves], lowest), upward(middle[:leaves], highest)])

    low, high = guide.ranges(image.sight, image.grey.shape)
    cells = tuple((centre[:leaves, ::-1] // CELL).astype(int).T)
    heights = np.stack([upward(low[cells], lowest), upward(high[cells], highest)], axis=1)
    allowed = (area >= areas[0]) & (area <= areas[1]) & (heights[:, 0] < heights[:, 1])
    allowed &= total(image.seen.ravel()) > 0.95 * area
    return Regions(
        image.sight,
        np.stack([columns[order], rows[order]], axis=1),
        rank.reshape(image.grey.shape),
        start,
        area,
        centre,
        np.column_stack([area, box, moments]),
        leaf_box,
        heights,
        _without_near_twins(hierarchy.parents, area, allowed),
    )


@kernel
def _starts(parents: np.ndarray, area: np.ndarray) -> np.ndarray:
    start, used = np.zeros(len(parents), np.int64), np.zeros(len(parents), np.int64)
    for node in range(len(parents) - 2, -1, -1):
        start[node] = start[parents[node]] + used[parents[node]]
        used[parents[node]] += area[node]
    return start


@kernel
def _without_near_twins(parents: np.ndarray, area: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """A region that swallows specks one by one is hundreds of nodes, all of the same shape."""
    kept = np.zeros(len(parents), np.bool_)
    kept_above = np.full(len(parents), math.inf)
    for node in range(len(parents) - 1, -1, -1):
        kept[node] = allowed[node] and area[node] < _NEAR_TWIN * kept_above[parents[node]]
        kept_above[node] = area[node] if kept[node] else kept_above[parents[node]]
    return kept


@inlined
def contains(regions: Regions, node: int, column: float, row: float) -> bool:
    rows, columns = regions.rank.shape
    if not (-0.5 < column < columns - 0.5 and -0.5 < row < rows - 0.5):
        return False
    place = regions.rank[int(row + 0.5), int(column + 0.5)] - regions.start[node]
    return 0 <= place < regions.area[node]
