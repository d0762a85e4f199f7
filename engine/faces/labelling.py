"""Each cell's plane under a Potts model, and the planes refitted to their cells."""

import math

import numpy as np

from engine.faces.cells import OPEN, CellGrid, cell_cost
from engine.faces.moments import MOMENTS, add_point
from engine.kernels import hot, kernel

_POTTS_WEIGHT = 0.05  # metres; over the pixel, the cost of each of eight neighbours that differs
_MOST_SWEEPS = 40


def relabel(grid: CellGrid, planes: np.ndarray, labels: np.ndarray) -> None:
    """Iterated conditional modes, in place: each cell takes the best of its neighbours' labels."""
    _relabel(grid, planes, labels, grid.active.copy(), _POTTS_WEIGHT / grid.pixel)


def inlier_moments(grid: CellGrid, planes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(n, MOMENTS) sums over the cells of each label that lie near its plane."""
    sums = np.zeros((len(planes), MOMENTS))
    _add_inliers(grid, planes, labels, sums)
    return sums


def adjacent_labels(labels: np.ndarray) -> np.ndarray:
    """(n, 2): each pair of planes whose cells share a side, once."""
    codes = []
    for one, other in (labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1]):
        meet = (one != other) & (one != OPEN) & (other != OPEN)
        one, other = one[meet].astype(np.int64), other[meet].astype(np.int64)
        codes.append(np.minimum(one, other) << 32 | np.maximum(one, other))
    return np.column_stack(np.divmod(np.unique(np.concatenate(codes)), 1 << 32))


@kernel
def _relabel(
    grid: CellGrid, planes: np.ndarray, labels: np.ndarray, pending: np.ndarray, weight: float
) -> None:
    rows, columns = labels.shape
    around = np.empty(9, np.int32)
    for sweep in range(_MOST_SWEEPS):
        changed, forwards = False, sweep % 2
        for down in range(rows):
            row = down if forwards else rows - 1 - down
            for across in range(columns):
                column = across if forwards else columns - 1 - across
                if not pending[row, column]:
                    continue
                pending[row, column] = False
                best = _best_label(grid, planes, labels, row, column, weight, around)
                if best != labels[row, column]:
                    labels[row, column], changed = best, True
                    for r in range(max(row - 1, 0), min(row + 2, rows)):
                        for c in range(max(column - 1, 0), min(column + 2, columns)):
                            pending[r, c] = grid.active[r, c]
        if not changed:
            break


@hot
def _best_label(
    grid: CellGrid,
    planes: np.ndarray,
    labels: np.ndarray,
    row: int,
    column: int,
    weight: float,
    around: np.ndarray,
) -> int:
    """The cell's own label or a neighbour's, whichever costs least. `around` is workspace."""
    count, differing, own = 0, 0, labels[row, column]
    for r in range(max(row - 1, 0), min(row + 2, labels.shape[0])):
        for c in range(max(column - 1, 0), min(column + 2, labels.shape[1])):
            if r != row or c != column:
                around[count] = labels[r, c]
                count, differing = count + 1, differing + (labels[r, c] != own)
    if not differing:
        return own
    around[count] = own
    best, lowest = own, math.inf
    for index in range(count, -1, -1):
        label = around[index]
        if index < count and (label == own or label == best):  # noqa: SIM109
            continue
        cost = cell_cost(grid, planes, row, column, label)
        for other in range(count):
            cost += weight * (around[other] != label)
        if cost < lowest - 1e-9:
            best, lowest = label, cost
    return best


@kernel
def _add_inliers(grid: CellGrid, planes: np.ndarray, labels: np.ndarray, sums: np.ndarray) -> None:
    for row in range(labels.shape[0]):
        for column in range(labels.shape[1]):
            label = labels[row, column]
            if label != OPEN and grid.trust[row, column] > 0:
                k, a, b = planes[label, 0], planes[label, 1], planes[label, 2]
                x, y, z = grid.x[column], grid.y[row], np.float64(grid.height[row, column])
                if abs(k + a * x + b * y - z) < math.hypot(
                    1.3 * grid.tolerance, 0.5 * grid.pixel * math.hypot(a, b)
                ):
                    add_point(sums[label], x, y, z)
