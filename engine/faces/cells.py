"""The cells that the faces stage looks at, and what each costs under a plane or in the open."""

from typing import NamedTuple

import numpy as np

from engine.kernels import hot, kernel

OPEN = -1  # the label of ground that has no roof
_GROSS_ERROR, _GROSS_COST = 4.0, 0.08  # metres, and the cost of each; beyond the capped error
_UNSEEN_COST = 0.6  # of any roof over a cell that says nothing
_CLEAR_OF_A_ROOF = 0.3  # metres of a crown, beyond three tolerances
_HIDDEN_COST = 0.1  # what a roof costs more than none, under a crown


class CellGrid(NamedTuple):
    """A window of the DEM. A cost of 1 is that of a cell which its plane misses."""

    x: np.ndarray  # of each column's middle
    y: np.ndarray  # of each row's
    height: np.ndarray  # float32, and free of NaN
    trust: np.ndarray  # float32; 0 where the height says nothing of a roof
    open_cost: np.ndarray  # float32; of leaving the cell without a roof
    crown: np.ndarray  # float32; the chance that the height is a tree's, which may hide a roof
    active: np.ndarray  # bool; the others stay open
    pixel: float
    tolerance: float  # how far a cell may lie from its plane, in metres


def cells_at(grid: CellGrid, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(rows, columns) under points, clamped to the grid."""
    rows, columns = (
        np.searchsorted(axis + grid.pixel / 2, at).clip(0, len(axis) - 1)
        for axis, at in ((grid.y, y), (grid.x, x))
    )
    return rows, columns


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
    cost = trust * capped + (1 - trust) * _UNSEEN_COST
    if grid.height[row, column] > roof + _CLEAR_OF_A_ROOF + 3 * grid.tolerance:
        hidden = grid.open_cost[row, column] + _HIDDEN_COST
        cost -= grid.crown[row, column] * max(cost - hidden, 0.0)
    return cost


@kernel
def cell_costs(
    grid: CellGrid, rows: np.ndarray, columns: np.ndarray, heights: np.ndarray
) -> np.ndarray:
    """The cost of each of some cells under a roof of the height beside it."""
    costs = np.empty(len(rows))
    for index in range(len(rows)):
        costs[index] = _cost_under(grid, rows[index], columns[index], heights[index])
    return costs
