"""How far the DEM under a rectangle is from the best simple roof.

Every cell counts, since a regular sample aliases with a row of gables. Each roof is a base height
plus a slope times one shape function, so that its least-squares fit has a closed form.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.footprints.rasters import EnergyRasters
from engine.footprints.rules import FootprintWeights
from engine.geometry.box import Box, area_of, box_of, half_extents
from engine.geometry.rectangle import Rect
from engine.kernels import add_up, hot, inlined

# Rows of the scratch array. A shape is zero at the ridge and falls by one for each metre downhill.
SHAPES = ("shed", "shed along", "gable", "gable across", "hipped")
SHED, SHED_ALONG, GABLE, GABLE_ACROSS, HIPPED, HEIGHT, TRUST = range(len(SHAPES) + 2)

_FIRST_SHAPE: Any = np.intp(0)  # a literal would make numba compile the refit twice

MOST_CELLS = 2**14
_CELLS_BEFORE_SKIPPING_ROWS = 3000
_VECTOR = 16
_STEEPEST = 2.5
_OUTLIER = np.float32(0.5)  # metres; a residual of this size gets half the weight in the refit
_TAIL_START, _TAIL_DISCOUNT = np.float32(2.5), np.float32(0.2)
_ZERO: Any = np.float32(0)  # single precision keeps eight cells in a vector
_ONE: Any = np.float32(1)


class _Line(NamedTuple):
    base: float
    slope: float
    gain: float  # the fall in the sum of squares, against a flat roof


def new_scratch() -> np.ndarray:
    return np.zeros((TRUST + 1, MOST_CELLS + 72), np.float32)


@hot
def mean_misfit(
    rasters: EnergyRasters, weights: FootprintWeights, rect: Rect, scratch: np.ndarray
) -> float:
    """The mean absolute residual in metres, less the noise, and with its far tail discounted."""
    box = box_of(rect, 0)
    count = _gather(rasters, rect, box, scratch)
    if count < 4:
        return 0.0
    count = _pad_to_whole_vectors(scratch, count)
    _fill_ridged_shapes(box, scratch, count)
    best, line = _FIRST_SHAPE, _Line(0.0, 0.0, -1.0)
    for shape in range(len(SHAPES)):
        fitted = _fit(shape, scratch, count)
        if fitted.gain > line.gain:
            best, line = shape, fitted
    line = _refit(best, _refit(best, line, scratch, count), scratch, count)

    base, slope = np.float32(line.base), np.float32(line.slope)
    tolerance = np.float32(weights.misfit_tolerance)
    total = cells = _ZERO
    for i in range(count):
        residual = abs(scratch[HEIGHT, i] - base - slope * scratch[best, i])
        excess = max(residual - tolerance, _ZERO)
        known = _ONE if scratch[TRUST, i] > _ZERO else _ZERO
        total = add_up(total, known * (excess - _TAIL_DISCOUNT * max(excess - _TAIL_START, _ZERO)))
        cells = add_up(cells, known)
    # Two sheds always fit as well as the gable that they are the halves of.
    handicap = weights.shed_handicap * min(abs(line.slope), 1.0) if best <= SHED_ALONG else 0.0
    return float(total / max(cells, _ONE)) + handicap


@hot
def _gather(rasters: EnergyRasters, rect: Rect, box: Box, scratch: np.ndarray) -> int:
    """Copy the cells whose middle is inside, row by row, and return their number."""
    pixel, (rows, columns) = rasters.height_pixel, rasters.heights.shape
    cells = area_of(rect) / pixel**2
    stride = max(min(1 + int(cells / _CELLS_BEFORE_SKIPPING_ROWS), 3), 1 + int(cells / 12_000))
    reach = half_extents(rect)[1]
    first = max(math.ceil((box.y - reach) / pixel - 0.5), 0)
    last = min(math.floor((box.y + reach) / pixel - 0.5), rows - 1)
    # Both pairs of sides bound a row's x to an interval round a middle that moves with y.
    per_ux = 1 / math.copysign(max(abs(box.ux), 1e-9), box.ux)
    per_uy = 1 / math.copysign(max(abs(box.uy), 1e-9), box.uy)
    depth_reach, breadth_reach = abs(box.half_depth * per_ux), abs(box.half_breadth * per_uy)
    level = rasters.heights[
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
            scratch[SHED_ALONG, i] = along + np.float32(np.int32(k)) * along_step
            scratch[SHED, i] = across + np.float32(np.int32(k)) * across_step
            scratch[HEIGHT, i] = rasters.heights[source_row, column] - level
            scratch[TRUST, i] = rasters.trust[source_row, column]
        count += width
    return count


@inlined
def _pad_to_whole_vectors(scratch: np.ndarray, count: int) -> int:
    """With cells of no weight, which are cheaper than the scalar ends of eight loops."""
    padded = -(-count // _VECTOR) * _VECTOR
    for i in range(count, padded):
        scratch[TRUST, i] = _ZERO
    return padded


@hot
def _fill_ridged_shapes(box: Box, scratch: np.ndarray, count: int) -> None:
    half_ridge = np.float32(box.half_depth - box.half_breadth)
    for i in range(count):
        from_axis, from_middle = -abs(scratch[SHED, i]), -abs(scratch[SHED_ALONG, i])
        scratch[GABLE, i], scratch[GABLE_ACROSS, i] = from_axis, from_middle
        scratch[HIPPED, i] = min(from_axis, from_middle + half_ridge)


@hot
def _fit(shape: int, scratch: np.ndarray, count: int) -> _Line:
    weights = heights = values = squares = products = _ZERO
    for i in range(count):
        value, weight, height = scratch[np.uintp(shape), i], scratch[TRUST, i], scratch[HEIGHT, i]
        weights = add_up(weights, weight)
        heights = add_up(heights, weight * height)
        values = add_up(values, weight * value)
        squares = add_up(squares, weight * value * value)
        products = add_up(products, weight * value * height)
    return _solve(shape, weights, heights, values, squares, products)


@hot
def _refit(shape: int, line: _Line, scratch: np.ndarray, count: int) -> _Line:
    """Again, with less weight on chimneys, dormers and the street."""
    base, slope = np.float32(line.base), np.float32(line.slope)
    weights = heights = values = squares = products = _ZERO
    for i in range(count):
        value, height = scratch[np.uintp(shape), i], scratch[HEIGHT, i]
        residual = height - base - slope * value
        weight = scratch[TRUST, i] / (_OUTLIER * _OUTLIER + residual * residual)
        weights = add_up(weights, weight)
        heights = add_up(heights, weight * height)
        values = add_up(values, weight * value)
        squares = add_up(squares, weight * value * value)
        products = add_up(products, weight * value * height)
    return _solve(shape, weights, heights, values, squares, products)


@inlined
def _solve(
    shape: int, weights: float, heights: float, values: float, squares: float, products: float
) -> _Line:
    """Least squares from the weighted sums. A ridge never turns into a valley."""
    per_weight = 1 / max(weights, 1e-9)
    mean_value, mean_height = values * per_weight, heights * per_weight
    variance = max(squares - values * mean_value, 1e-6)
    covariance = products - values * mean_height
    lowest = -_STEEPEST if shape <= SHED_ALONG else 0.0
    slope = min(max(covariance / variance, lowest), _STEEPEST)
    gain = slope * (2 * covariance - slope * variance)
    return _Line(mean_height - slope * mean_value, slope, gain)
