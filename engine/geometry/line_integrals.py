"""Exact integrals of a raster along a segment (Tournaire 2.2 and 3.3), in cell coordinates.

The paper steps from cell to cell. Here running sums give a whole run of cells in one row at once,
so the value is the same and the cost follows the rows crossed. Outside the raster all is zero.

A segment enters a row where it leaves the one before. Each table of sums therefore has a second
with each row's drop from that before, and one look-up serves both rows.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.kernels import hot, prefetch

_ONE, _TWO = np.uintp(1), np.uintp(2)  # unsigned indices spare numba's checks for negative ones
SUMS, _DROPS = np.uintp(0), np.uintp(1)


class VectorSums(NamedTuple):
    """Running sums of a vector field, with x and y in turns along the last axis.

    The columns' are those of the field with x and y swapped.
    """

    along_rows: np.ndarray
    along_columns: np.ndarray


def vector_sums(x: np.ndarray, y: np.ndarray) -> VectorSums:
    along_rows, along_columns = (
        _with_drops(np.stack([_running(first), _running(second)], axis=-1), np.float32).reshape(
            2, len(first), -1
        )
        for first, second in ((x, y), (y.T, x.T))
    )
    return VectorSums(along_rows, along_columns)


def density_sums(density: np.ndarray) -> np.ndarray:
    """The first and second integrals of each row, at the cells' left borders."""
    once = _running(density)
    twice = _running((once[:, :-2] + once[:, 1:-1]) / 2)
    return _with_drops(np.stack([once, twice], axis=-1), np.float64)


def _with_drops(sums: np.ndarray, kind: type) -> np.ndarray:
    tables: np.ndarray = np.zeros((2, *sums.shape), kind)
    tables[SUMS] = sums
    np.subtract(sums[:-1], sums[1:], out=tables[_DROPS, 1:], casting="same_kind")
    return tables


def _running(values: np.ndarray) -> np.ndarray:
    """From zero, with the total repeated so that the right border has a neighbour."""
    return np.cumsum(np.pad(values, ((0, 0), (1, 1))), axis=1, dtype=float)


@hot
def flux(field: VectorSums, x0: float, y0: float, x1: float, y1: float) -> float:
    """The flux through a segment, towards its left."""
    if abs(y1 - y0) > abs(x1 - x0):
        return -_shallow_flux(field.along_columns, y0, x0, y1, x1)
    return _shallow_flux(field.along_rows, x0, y0, x1, y1)


@hot
def prefetch_flux(field: VectorSums, x0: float, y0: float, x1: float, y1: float) -> None:
    """Have the memory that `flux` will read fetched meanwhile: waiting for it is half its time."""
    sums = field.along_rows
    if abs(y1 - y0) > abs(x1 - x0):
        sums, x0, y0, x1, y1 = field.along_columns, y0, x0, y1, x1
    if y1 < y0:
        x0, y0, x1, y1 = x1, y1, x0, y0
    _, rows, width = sums.shape
    first, last, entry, leave, per_row = _rows_crossed(rows, x0, y0, x1, y1)
    prefetch(sums, first * width + 2 * int(entry))
    prefetch(sums, last * width + 2 * int(leave))
    for row in range(first + 1, last + 1):
        prefetch(sums, (rows + row) * width + 2 * int(x0 + (row - y0) * per_row))


@hot
def _shallow_flux(sums: np.ndarray, x0: float, y0: float, x1: float, y1: float) -> float:
    dx, dy = x1 - x0, y1 - y0
    if dy < 0:
        x0, y0, x1, y1 = x1, y1, x0, y0
    first, last, entry, leave, per_row = _rows_crossed(sums.shape[1], x0, y0, x1, y1)
    if first > last or dx == 0:
        return 0.0
    normal = np.float32(-dy), np.float32(dx)
    total = np.float64(_along(normal, sums, SUMS, last, leave))
    total -= _along(normal, sums, SUMS, first, entry)
    x = x0 + (first - y0) * per_row
    for row in range(first + 1, last + 1):
        x += per_row
        total += _along(normal, sums, _DROPS, row, x)
    return total / (x1 - x0)


@hot
def enclosed(sums: np.ndarray, x0: float, y0: float, x1: float, y1: float) -> float:
    """A segment's share of a density's integral inside a counter-clockwise ring (Green)."""
    sign = 1.0 if y1 >= y0 else -1.0
    if y1 < y0:
        x0, y0, x1, y1 = x1, y1, x0, y0
    if abs(x1 - x0) < 1e-4:  # the difference below needs some width
        x0, x1 = x0 - 1e-4, x1 + 1e-4
    first, last, entry, leave, per_row = _rows_crossed(sums.shape[1], x0, y0, x1, y1)
    if first > last:
        return 0.0
    total = _twice_summed(sums, SUMS, last, leave) - _twice_summed(sums, SUMS, first, entry)
    for row in range(first + 1, last + 1):
        total += _twice_summed(sums, _DROPS, row, x0 + (row - y0) * per_row)
    return sign * total / per_row


@hot
def _rows_crossed(
    rows: int, x0: float, y0: float, x1: float, y1: float
) -> tuple[int, int, float, float, float]:
    """Of a climbing segment: its first and last row, x where it enters and leaves, and x a row."""
    per_row = (x1 - x0) / max(y1 - y0, 1e-12)
    first, last = max(math.floor(y0), 0), min(math.floor(y1), rows - 1)
    entry = x0 + max(first - y0, 0.0) * per_row
    leave = x1 if last + 1 > y1 else x0 + (last + 1 - y0) * per_row
    return first, last, entry, leave, per_row


@hot
def _along(
    way: tuple[np.float32, np.float32], sums: np.ndarray, table: np.uintp, index: int, x: float
) -> np.float32:
    """The dot product of `way` and a row's vector at `x`."""
    x = min(max(x, 0.0), sums.shape[2] // 2 - 2.0)
    row, at = sums[table, np.uintp(index)], np.uintp(2 * int(x))
    left = way[0] * row[at] + way[1] * row[at + _ONE]
    right = way[0] * row[at + _TWO] + way[1] * row[at + _TWO + _ONE]
    return left + np.float32(x - np.floor(x)) * (right - left)


@hot
def _twice_summed(sums: np.ndarray, table: np.uintp, index: int, x: float) -> float:
    whole = min(int(max(x, 0.0)), sums.shape[2] - 2)
    row, column, into = np.uintp(index), np.uintp(whole), max(x, 0.0) - whole
    once, further = sums[table, row, column, 0], sums[table, row, column + _ONE, 0]
    return sums[table, row, column, 1] + into * (once + into / 2 * (further - once))
