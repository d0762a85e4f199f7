"""How far the DEM under a rectangle is from the best simple roof.

Every cell counts, since a regular sample aliases with a row of gables. Each roof is a base height
plus a slope times one shape function, so that its least-squares fit has a closed form.
"""

import math

import numpy as np

from engine.footprints.terrain import Terrain
from engine.geometry.box import Box, area_of, box_of, half_extents
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

SHAPES = ("shed", "shed along", "gable", "gable across", "hipped")
SHED, SHED_ALONG, GABLE, GABLE_ACROSS, HIPPED = range(len(SHAPES))
ALONG, ACROSS, HEIGHT, TRUST, SHAPE = range(5)  # rows of the scratch array

MOST_CELLS = 2**14
_CELLS_BEFORE_SKIPPING_ROWS = 3000
_STEEPEST = 2.5
_OUTLIER = np.float32(0.5)  # metres; a residual of this size gets half the weight in the refit
_ZERO, _ONE = np.float32(0), np.float32(1)


def new_scratch() -> np.ndarray:
    return np.zeros((SHAPE + 1, MOST_CELLS + 8), np.float32)


@hot
def mean_misfit(terrain: Terrain, rect: Rect, cap: float, scratch: np.ndarray) -> float:
    """The mean absolute residual, each at most `cap`, in metres."""
    box = box_of(rect, 0)
    count = _gather(terrain, rect, box, scratch)
    if count < 4:
        return 0.0
    shape, base, slope = _best_shape(box, scratch, count)
    base, slope = _refit(box, shape, base, slope, scratch, count)
    total = cells = _ZERO
    for i in range(count):
        residual = scratch[HEIGHT, i] - np.float32(base) - np.float32(slope) * scratch[SHAPE, i]
        known = _ONE if scratch[TRUST, i] > _ZERO else _ZERO
        total += known * min(abs(residual), np.float32(cap))
        cells += known
    return total / max(cells, _ONE)


@inlined
def _gather(terrain: Terrain, rect: Rect, box: Box, scratch: np.ndarray) -> int:
    """Copy the cells whose middle is inside, row by row, and return their number."""
    pixel, (rows, columns) = terrain.height_pixel, terrain.heights.shape
    cells = area_of(rect) / pixel**2
    stride = max(min(1 + int(cells / _CELLS_BEFORE_SKIPPING_ROWS), 3), 1 + int(cells / 12_000))
    reach = half_extents(rect)[1]
    first = max(math.ceil((box.y - reach) / pixel - 0.5), 0)
    last = min(math.floor((box.y + reach) / pixel - 0.5), rows - 1)
    # Both pairs of sides bound a row's x to an interval round a middle that moves with y.
    per_ux = 1 / math.copysign(max(abs(box.ux), 1e-9), box.ux)
    per_uy = 1 / math.copysign(max(abs(box.uy), 1e-9), box.uy)
    depth_reach, breadth_reach = abs(box.half_depth * per_ux), abs(box.half_breadth * per_uy)
    level = terrain.heights[
        min(max(int(box.y / pixel), 0), rows - 1), min(max(int(box.x / pixel), 0), columns - 1)
    ]
    along_step, across_step = np.float32(pixel * box.ux), np.float32(-pixel * box.uy)
    count = 0
    for row in range(first + (-first) % stride, last + 1, stride):
        dy = (row + 0.5) * pixel - box.y
        depth_middle, breadth_middle = -dy * box.uy * per_ux, dy * box.ux * per_uy
        left = box.x + max(depth_middle - depth_reach, breadth_middle - breadth_reach)
        right = box.x + min(depth_middle + depth_reach, breadth_middle + breadth_reach)
        start = max(math.ceil(left / pixel - 0.5), 0)
        width = min(math.floor(right / pixel - 0.5), columns - 1) + 1 - start
        width = max(min(width, MOST_CELLS - count), 0)
        dx = (start + 0.5) * pixel - box.x
        along, across = np.float32(dx * box.ux + dy * box.uy), np.float32(dy * box.ux - dx * box.uy)
        for k in range(width):
            i, source_row, column = np.uintp(count + k), np.uintp(row), np.uintp(start + k)
            scratch[ALONG, i] = along + np.float32(np.int32(k)) * along_step
            scratch[ACROSS, i] = across + np.float32(np.int32(k)) * across_step
            scratch[HEIGHT, i] = terrain.heights[source_row, column] - level
            scratch[TRUST, i] = terrain.trust[source_row, column]
        count += width
    return count


@inlined
def _best_shape(box: Box, scratch: np.ndarray, count: int) -> tuple[int, float, float]:
    """The shape that explains most of the variance, with its base and slope."""
    best, best_gain, best_base, best_slope = 0, -1.0, 0.0, 0.0
    for shape in range(len(SHAPES)):
        weights = heights = values = squares = products = _ZERO
        for i in range(count):
            value = _shape_value(box, shape, scratch[ALONG, i], scratch[ACROSS, i])
            weight, height = scratch[TRUST, i], scratch[HEIGHT, i]
            weights += weight
            heights += weight * height
            values += weight * value
            squares += weight * value * value
            products += weight * value * height
        base, slope, gain = _line_fit(shape, weights, heights, values, squares, products)
        if gain > best_gain:
            best, best_gain, best_base, best_slope = shape, gain, base, slope
    return best, best_base, best_slope


@inlined
def _refit(
    box: Box, shape: int, base: float, slope: float, scratch: np.ndarray, count: int
) -> tuple[float, float]:
    """Fit again with less weight on chimneys, dormers and the street."""
    for i in range(count):
        scratch[SHAPE, i] = _shape_value(box, shape, scratch[ALONG, i], scratch[ACROSS, i])
    for _ in range(2):
        weights = heights = values = squares = products = _ZERO
        for i in range(count):
            value, height = scratch[SHAPE, i], scratch[HEIGHT, i]
            residual = (height - np.float32(base) - np.float32(slope) * value) / _OUTLIER
            weight = scratch[TRUST, i] / (_ONE + residual * residual)
            weights += weight
            heights += weight * height
            values += weight * value
            squares += weight * value * value
            products += weight * value * height
        base, slope, _gain = _line_fit(shape, weights, heights, values, squares, products)
    return base, slope


@inlined
def _shape_value(box: Box, shape: int, along: np.float32, across: np.float32) -> np.float32:
    """Zero at the ridge, and falling by one for each metre down the slope."""
    if shape == SHED:
        return across
    if shape == SHED_ALONG:
        return along
    if shape == GABLE:
        return -abs(across)
    if shape == GABLE_ACROSS:
        return -abs(along)
    return -max(abs(across), abs(along) - np.float32(box.half_depth - box.half_breadth))


@inlined
def _line_fit(
    shape: int,
    weights: np.float32,
    heights: np.float32,
    values: np.float32,
    squares: np.float32,
    products: np.float32,
) -> tuple[float, float, float]:
    """Base, slope and the fall in the sum of squares, from weighted sums. No ridge is a valley."""
    total = max(float(weights), 1e-9)
    mean_value, mean_height = values / total, heights / total
    variance = max(squares - values * mean_value, 1e-6)
    covariance = products - values * mean_height
    lowest = -_STEEPEST if shape <= SHED_ALONG else 0.0
    slope = min(max(covariance / variance, lowest), _STEEPEST)
    return mean_height - slope * mean_value, slope, slope * (2 * covariance - slope * variance)
