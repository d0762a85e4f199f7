"""Exact integrals of a raster along a segment (Tournaire 2.2 and 3.3), in cell coordinates.

The paper steps from cell to cell. Here running sums give a whole run of cells in one row at once,
so the value is the same and the cost follows the rows crossed. Outside the raster all is zero.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.kernels import hot, inlined

_ONE = np.uintp(1)  # unsigned indices spare numba's checks for negative ones


class VectorSums(NamedTuple):
    """Running sums of a vector field. The columns' are those of the field with x and y swapped."""

    along_rows: np.ndarray
    along_columns: np.ndarray


def vector_sums(x: np.ndarray, y: np.ndarray) -> VectorSums:
    along_rows, along_columns = (
        np.stack([_running(first), _running(second)], axis=-1, dtype=np.float32)
        for first, second in ((x, y), (y.T, x.T))
    )
    return VectorSums(np.ascontiguousarray(along_rows), np.ascontiguousarray(along_columns))


def density_sums(density: np.ndarray) -> np.ndarray:
    """The first and second integrals of each row, at the cells' left borders."""
    once = _running(density)
    twice = _running((once[:, :-2] + once[:, 1:-1]) / 2)
    return np.ascontiguousarray(np.stack([once, twice], axis=-1))


def _running(values: np.ndarray) -> np.ndarray:
    """From zero, with the total repeated so that the right border has a neighbour."""
    return np.cumsum(np.pad(values, ((0, 0), (1, 1))), axis=1, dtype=float)


@hot
def flux(field: VectorSums, x0: float, y0: float, x1: float, y1: float) -> float:
    """The flux through a segment, towards its left."""
    if abs(y1 - y0) > abs(x1 - x0):
        return -_shallow_flux(field.along_columns, y0, x0, y1, x1)
    return _shallow_flux(field.along_rows, x0, y0, x1, y1)


@inlined
def _shallow_flux(sums: np.ndarray, x0: float, y0: float, x1: float, y1: float) -> float:
    dx, dy = x1 - x0, y1 - y0
    if dy < 0:
        x0, y0, x1, y1 = x1, y1, x0, y0
    per_row, width = (x1 - x0) / max(y1 - y0, 1e-12), sums.shape[1] - 2.0
    first, last = max(math.floor(y0), 0), min(math.floor(y1), sums.shape[0] - 1)
    entry, into_entry = _cell_at(min(max(x0 + max(first - y0, 0.0) * per_row, 0.0), width))
    sum_x = sum_y = 0.0
    for index in range(first, last + 1):
        row = np.uintp(index)
        x = x1 if index + 1 > y1 else x0 + (index + 1 - y0) * per_row
        leave, into_leave = _cell_at(min(max(x, 0.0), width))
        sum_x += _between(sums, row, leave, into_leave, 0) - _between(
            sums, row, entry, into_entry, 0
        )
        sum_y += _between(sums, row, leave, into_leave, 1) - _between(
            sums, row, entry, into_entry, 1
        )
        entry, into_entry = leave, into_leave
    return (dx * sum_y - dy * sum_x) / (x1 - x0) if dx else 0.0


@hot
def enclosed(sums: np.ndarray, x0: float, y0: float, x1: float, y1: float) -> float:
    """A segment's share of a density's integral inside a counter-clockwise ring (Green)."""
    sign = 1.0 if y1 >= y0 else -1.0
    if y1 < y0:
        x0, y0, x1, y1 = x1, y1, x0, y0
    if abs(x1 - x0) < 1e-4:  # the difference below needs some width
        x0, x1 = x0 - 1e-4, x1 + 1e-4
    per_row = (x1 - x0) / max(y1 - y0, 1e-12)
    first, last = max(math.floor(y0), 0), min(math.floor(y1), sums.shape[0] - 1)
    entry = x0 + max(first - y0, 0.0) * per_row
    total = 0.0
    for index in range(first, last + 1):
        leave = x1 if index + 1 > y1 else x0 + (index + 1 - y0) * per_row
        total += _twice_summed(sums, index, leave) - _twice_summed(sums, index, entry)
        entry = leave
    return sign * total / per_row


@inlined
def _cell_at(x: float) -> tuple[np.uintp, np.float32]:
    column = int(x)
    return np.uintp(column), np.float32(x - column)


@inlined
def _between(
    sums: np.ndarray, row: np.uintp, column: np.uintp, into: np.float32, layer: int
) -> float:
    left = sums[row, column, layer]
    return left + into * (sums[row, column + _ONE, layer] - left)


@inlined
def _twice_summed(sums: np.ndarray, index: int, x: float) -> float:
    whole = min(int(max(x, 0.0)), sums.shape[1] - 2)
    row, column, into = np.uintp(index), np.uintp(whole), max(x, 0.0) - whole
    once = sums[row, column, 0]
    return sums[row, column, 1] + into * (once + into / 2 * (sums[row, column + _ONE, 0] - once))
