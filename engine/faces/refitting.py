"""Where the cells would have each wall and plane, now that it is known which faces they bound."""

from collections.abc import Sequence

import numpy as np

from engine.faces.cells import OPEN, CellGrid, cell_costs, cells_at
from engine.faces.energy import Roofscape
from engine.faces.runs import Run

_REACH = 0.5  # details, to either side of a wall
_STEPS = 4  # to either side
_INERTIA = 0.1  # of a cell's cost; a wall stays where moving gains less
_FOOT, _LOWEST_RAMP, _RAMP_GAIN = 1.5, 3.0, 0.3  # details from a wall; metres; a cell's cost
_INLIER = 2.5  # tolerances


def plane_rises(scape: Roofscape, labels: np.ndarray) -> np.ndarray:
    """For each plane, the mean height above it of its cells that lie near it."""
    grid, (rows, columns) = scape.grid, scape.graph.cells.T
    own = labels.repeat(np.diff(scape.graph.cells_offsets))
    k, a, b = scape.planes[own, :3].T
    above = grid.height[rows, columns] - (k + a * grid.x[columns] + b * grid.y[rows])
    is_near = np.abs(above) < _INLIER * grid.tolerance * np.hypot(1, np.hypot(a, b))
    weights, count = is_near * grid.trust[rows, columns], len(scape.planes) + 1
    totals, cells = (np.bincount(own + 1, each, count)[1:] for each in (weights * above, weights))
    return totals / cells.clip(1)


def wall_shifts(
    runs: Sequence[Run], planes: np.ndarray, grid: CellGrid, detail: float
) -> np.ndarray:
    """How far to its left each run would cost least; NaN for a ridge, which its planes place."""
    starts, ends = np.array([(run.start, run.end) for run in runs]).T
    counts = np.ceil(2 * np.abs(ends - starts) / grid.pixel).astype(int)
    owner, firsts = np.arange(len(runs)).repeat(counts), np.cumsum(counts) - counts
    shares = (np.arange(len(owner)) - firsts[owner] + 0.5) / counts[owner]
    step = _REACH * detail / _STEPS
    leftward = np.array([run.leftward for run in runs]) @ (1, 1j)
    across = step * (np.arange(-_STEPS, _STEPS) + 0.5)
    on_run = starts[owner] + shares * (ends - starts)[owner]
    points = on_run[:, None] + np.outer(leftward[owner], across)
    rows, columns = cells_at(grid, points.real.ravel(), points.imag.ravel())
    heights, bare = grid.height[rows, columns], grid.open_cost[rows, columns]
    outward = leftward * [(run.left == OPEN) - (run.right == OPEN) for run in runs]
    beyond = on_run + _FOOT * detail * outward[owner]
    feet = grid.height[cells_at(grid, beyond.real, beyond.imag)].repeat(len(across))

    def costs_under(labels: list[int]) -> np.ndarray:
        own = np.array(labels)[owner].repeat(len(across))
        k, a, b = planes[own, :3].T
        roof = k + a * grid.x[columns] + b * grid.y[rows]
        roofed = cell_costs(grid, rows, columns, roof)
        # Blur turns a wall into a ramp, and the wall stands where that is half way up.
        is_ramp = (roof - feet > _LOWEST_RAMP) & (heights < roof) & (2 * heights > roof + feet)
        roofed = np.where(is_ramp, np.minimum(roofed, bare - _RAMP_GAIN), roofed)
        return np.where(own == OPEN, bare, roofed).reshape(points.shape)

    # Moving left hands cells over to the right.
    change = costs_under([run.right for run in runs]) - costs_under([run.left for run in runs])
    costs = np.pad(
        (np.add.reduceat(change, firsts) / counts[:, None]).cumsum(axis=1), ((0, 0), (1, 0))
    )
    offsets = np.arange(-_STEPS, _STEPS + 1)
    best = offsets[(costs + _INERTIA * np.abs(offsets)).argmin(axis=1)]
    return np.where([run.is_crease for run in runs], np.nan, step * best)
