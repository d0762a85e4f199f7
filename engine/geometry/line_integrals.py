"""Integrals along a segment, walking exactly the cells that it crosses (Tournaire 2.2, 3.3)."""

import math

import numpy as np

from engine.kernels import hot, inlined

GRADIENT_X, GRADIENT_Y, SUM_TO_THE_LEFT, DENSITY = range(4)


def walkable_field(
    gradient_x: np.ndarray, gradient_y: np.ndarray, density: np.ndarray
) -> np.ndarray:
    """Interleave the layers for `walk`, inside a border that stands for everything outside."""
    rows, columns = density.shape
    field = np.zeros((rows + 2, columns + 2, 4), np.float32)
    for layer, values in (GRADIENT_X, gradient_x), (GRADIENT_Y, gradient_y), (DENSITY, density):
        field[1:-1, 1:-1, layer] = values
    field[:, 1:, SUM_TO_THE_LEFT] = np.cumsum(field[:, :-1, DENSITY], axis=1, dtype=float)
    return field


@hot
def walk(field: np.ndarray, x0: float, y0: float, x1: float, y1: float) -> tuple[float, float]:
    """The gradient's flux to the left of a segment, and the segment's share of an area integral.

    Coordinates and results are in cells. Round a counter-clockwise ring, the shares add up to the
    integral of the density inside it, by Green's theorem on the row-wise running sums.
    """
    dx, dy = x1 - x0, y1 - y0
    column, column_step, next_x, per_column = _crossings(x0, dx)
    row, row_step, next_y, per_row = _crossings(y0, dy)
    last_row, last_column = field.shape[0] - 1, field.shape[1] - 1
    sum_x = sum_y = running = done = 0.0
    while done < 1:
        until = min(next_x, next_y, 1.0)
        share = until - done
        i, j = (
            np.uintp(min(max(row + 1, 0), last_row)),
            np.uintp(min(max(column + 1, 0), last_column)),
        )
        into_cell = x0 + dx * (done + until) / 2 - column
        sum_x += share * field[i, j, GRADIENT_X]
        sum_y += share * field[i, j, GRADIENT_Y]
        running += share * (field[i, j, SUM_TO_THE_LEFT] + into_cell * field[i, j, DENSITY])
        done = until
        if next_x < next_y:
            column += column_step
            next_x += per_column
        else:
            row += row_step
            next_y += per_row
    return dx * sum_y - dy * sum_x, dy * running


@inlined
def _crossings(start: float, span: float) -> tuple[int, int, float, float]:
    """The first cell, the step, and the shares of the segment to the first line and between two."""
    cell = math.floor(start)
    per_cell = 1 / max(abs(span), 1e-12)
    if span >= 0:
        return cell, 1, (cell + 1 - start) * per_cell, per_cell
    return cell, -1, (start - cell) * per_cell, per_cell
