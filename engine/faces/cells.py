"""The cells that the faces stage looks at, and what each costs under a plane or in the open."""

from typing import NamedTuple

import numpy as np

from engine.kernels import hot, kernel

OPEN = -1  # the label of ground that has no roof
_GROSS_ERROR, _GROSS_COST = 4.0, 0.08  # metres, and the cost of each; beyond the capped error
_UNSEEN_COST = 0.6  # of any roof over a cell that says nothing


class CellGrid(NamedTuple):
    """A window of the DEM. A cost of 1 is that of a cell which its plane misses."""

    x: np.ndarray  # of each column's middle
    y: np.ndarray  # of each row's
    height: np.ndarray  # float32, and free of NaN
    trust: np.ndarray  # float32; 0 where the height says nothing of a roof
    open_cost: np.ndarray  # float32; of leaving the cell without a roof
    active: np.ndarray  # bool; the others stay open
    pixel: float
    tolerance: float  # how far a cell may lie from its plane, in metres


@hot
def cell_cost(grid: CellGrid, planes: np.ndarray, row: int, column: int, label: int) -> float:
    """The cost of giving a cell to a plane, or to `OPEN`."""
    if label == OPEN:
        return grid.open_cost[row, column]
    roof = planes[label, 0] + planes[label, 1] * grid.x[column] + planes[label, 2] * grid.y[row]
    return _cost_under(grid, row, column, roof)


@hot
def _cost_under(grid: CellGrid, row: int, column: int, roof: float) -> float:
    error = abs(roof - grid.height[row, column])
    capped = min(error / (3 * grid.tolerance), 1.0) + _GROSS_COST * min(error, _GROSS_ERROR)
    trust = grid.trust[row, column]
    return trust * capped + (1 - trust) * _UNSEEN_COST


@kernel
def cell_costs(
    grid: CellGrid, rows: np.ndarray, columns: np.ndarray, heights: np.ndarray
) -> np.ndarray:
    """The cost of each of some cells under a roof of the height beside it."""
    costs = np.empty(len(rows))
    for index in range(len(rows)):
        costs[index] = _cost_under(grid, rows[index], columns[index], heights[index])
    return costs
