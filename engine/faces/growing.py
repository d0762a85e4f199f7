"""Planes grown from the flattest cells of the DEM."""

import math

import numpy as np

from engine.faces.cells import OPEN, CellGrid
from engine.faces.moments import MOMENTS, add_point, fitted_plane
from engine.kernels import kernel
from engine.surface.planes import local_planes


def grow_planes(
    grid: CellGrid, free: np.ndarray, least_area: float, steepest: float
) -> tuple[np.ndarray, np.ndarray]:
    """A label for each cell, and (n, 3) planes. Cells that are not `free` or fit none are open."""
    reach = max(round(0.5 / grid.pixel), 1)
    east, north, roughness = local_planes(grid.height, grid.pixel, reach)
    seeds = np.flatnonzero(free & (roughness < grid.tolerance) & (np.hypot(east, north) < steepest))
    seeds = seeds[np.argsort(roughness.ravel()[seeds], kind="stable")]
    labels = np.full(free.shape, OPEN, np.int32)
    fewest = max(round(least_area / grid.pixel**2), 5)
    planes = np.empty((free.sum() // fewest + 1, 3))
    queue, visits = np.empty((free.sum() + 1, 2), int), np.zeros(free.shape, np.int32)
    count = _grow(grid, free, seeds, east, north, fewest, labels, planes, queue, visits)
    return labels, planes[:count]


@kernel
def _grow(
    grid: CellGrid,
    free: np.ndarray,
    seeds: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
    fewest: int,
    labels: np.ndarray,
    planes: np.ndarray,
    queue: np.ndarray,
    visits: np.ndarray,
) -> int:
    rows, columns = free.shape
    sums, count = np.zeros(MOMENTS), 0
    for seed in seeds:
        row, column = seed // columns, seed % columns
        if visits[row, column]:
            continue
        a, b = east[row, column], north[row, column]
        k = grid.height[row, column] - a * grid.x[column] - b * grid.y[row]
        sums[:] = 0
        queue[0, 0], queue[0, 1], labels[row, column] = row, column, count
        done, size, refit_at = 0, 1, 9
        while done < size:
            row, column = queue[done, 0], queue[done, 1]
            add_point(sums, grid.x[column], grid.y[row], np.float64(grid.height[row, column]))
            done += 1
            if done >= refit_at:
                k, a, b, _ = fitted_plane(sums)
                refit_at = done + done // 4
            # A height is least sure on a slope, where it depends on the place in the cell.
            allowed = grid.tolerance * math.sqrt(1 + a * a + b * b)
            for r, c in (row, column + 1), (row + 1, column), (row, column - 1), (row - 1, column):
                if not (0 <= r < rows and 0 <= c < columns and free[r, c]) or labels[r, c] != OPEN:
                    continue
                if abs(k + a * grid.x[c] + b * grid.y[r] - grid.height[r, c]) < allowed:
                    queue[size, 0], queue[size, 1], labels[r, c] = r, c, count
                    size += 1
        for index in range(size):
            visits[queue[index, 0], queue[index, 1]] = 1
            if size < fewest:
                labels[queue[index, 0], queue[index, 1]] = OPEN
        if size >= fewest:
            planes[count, 0], planes[count, 1], planes[count, 2], _ = fitted_plane(sums)
            count += 1
    return count
