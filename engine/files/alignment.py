"""How far a terrain model and given footprints lie off a DEM."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from engine.surface.dem import Bounds, Dem
from engine.surface.filling import blocks_of

_BLOCK = 20.0  # metres, as all lengths here; most blocks of this size show some ground
_AGREEING = 0.75
_LOWEST_ROOF = 2.5
_LONGEST_SHIFT = 6.0
_LEAST_SHIFT = 0.75
_WALL = 3.0  # a higher wall counts no more
_LEAST_MEAN_WALL = 0.7  # with less, the footprints are not of what the DEM shows
_ACROSS_WALL = 0.3, 0.8, 1.3  # how far inside and outside a footprint heights are compared
_SLIT = 1.0  # a narrower gap between footprints does not show in a DEM
_PATCH = 250.0
_MOST_PATCHES = 6
_MOST_POINTS_A_PATCH = 1000


class TerrainFit(NamedTuple):
    offset: float  # the DEM's ground minus the terrain model
    spread: tuple[float, float] | None  # the range of that difference, if no one offset fits


def terrain_fit(pairs: Iterable[tuple[Dem, np.ndarray]]) -> TerrainFit | None:
    """How a terrain model fits the ground, from parts of a DEM, each with the terrain model on its
    cells.

    None if too few meet. The ground is the low side of each block. Blocks under halls and woods lie
    far above the rest, so the offset is that of the lowest level on which many blocks agree.
    """
    lows, cells = [], []
    for dem, terrain in pairs:
        above = dem.heights - terrain
        blocks = blocks_of(above, max(round(_BLOCK / dem.pixel), 2), np.nan)
        blocks = np.sort(blocks.reshape(-1, blocks.shape[-1]))
        counts = np.isfinite(blocks).sum(axis=1)
        lows.append(blocks[np.arange(len(blocks)), counts // 10][counts > blocks.shape[1] / 4])
        cells.append(above[np.isfinite(above)][:: above.size // 200_000 + 1])
    levels, differences = np.sort(np.concatenate(lows)), np.concatenate(cells)
    if len(levels) < 2:
        return None
    votes = levels.searchsorted(levels + _AGREEING) - np.arange(len(levels))
    start = levels[np.argmax(votes >= 0.4 * votes.max())]
    level = float(np.median(levels[(levels >= start) & (levels < start + 2 * _AGREEING)]))
    off = levels[levels < level + _LOWEST_ROOF] - level
    agreeing = (np.abs(off) <= _AGREEING).sum()
    if agreeing < max(0.6 * len(off), 0.1 * len(levels)):
        low, high = np.percentile(levels, (5, 95)).tolist()
        return TerrainFit(level, (low, high))
    for _ in range(5):  # from the low side of the ground's noise to its middle
        level = float(np.median(differences[np.abs(differences - level) <= _AGREEING]))
    return TerrainFit(level, None)


def footprint_shift(
    areas: Sequence[shapely.Geometry], read: Callable[[Bounds], Dem], pixel: float
) -> tuple[float, float]:
    """The move that best puts the footprints' edges on the DEM's walls; (0, 0) if they are there.

    `read` gives the DEM inside a box.
    """
    walls = [_Walls(patch, read) for patch in _patches(areas)]
    count = sum(len(wall.points) for wall in walls)
    if not count:
        return 0.0, 0.0

    def mean_steps(shifts: np.ndarray) -> np.ndarray:
        return np.sum([wall.steps(shifts) for wall in walls], axis=0) / count

    best = np.zeros(2)
    for reach, step in (_LONGEST_SHIFT, 1.0), (0.8, 0.2):
        along = np.arange(-reach, reach + step / 2, step)
        shifts = best + np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
        steps = mean_steps(shifts)
        top = steps >= steps.max() - 0.01 * abs(steps.max())  # eaves make the peak a plateau
        best = shifts[top].mean(axis=0)
    given, moved = mean_steps(np.array([(0, 0), best]))
    if np.hypot(*best) < max(_LEAST_SHIFT, pixel) or moved < max(1.1 * given, _LEAST_MEAN_WALL):
        return 0.0, 0.0
    return round(float(best[0]), 2), round(float(best[1]), 2)


def _patches(areas: Sequence[shapely.Geometry]) -> list[np.ndarray]:
    """The footprints of the few squares that hold most."""
    shapes = np.array(areas, dtype=object)
    squares = shapely.bounds(shapes).reshape(-1, 4)[:, :2] // _PATCH
    _, square, counts = np.unique(squares, axis=0, return_inverse=True, return_counts=True)
    fullest = np.argsort(-counts, kind="stable")[:_MOST_PATCHES]
    return [shapes[square.ravel() == number] for number in fullest]


class _Walls:
    """Points along the outer walls of some footprints, and the DEM around them."""

    def __init__(self, areas: np.ndarray, read: Callable[[Bounds], Dem]) -> None:
        grown = shapely.union_all(shapely.buffer(areas, _SLIT / 2, join_style="mitre"))
        blocks = shapely.orient_polygons(
            shapely.get_parts(grown.buffer(-_SLIT / 2, join_style="mitre"))
        )
        rings = shapely.get_rings(blocks)
        spacing = max(shapely.length(rings).sum() / _MOST_POINTS_A_PATCH, 0.5)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        edges = np.diff(corners, axis=0) * (np.diff(ring) == 0)[:, None]
        lengths = np.hypot(*edges.T)
        ends = np.cumsum(lengths)
        along = np.arange(spacing / 2, ends[-1], spacing)
        edge = ends.searchsorted(along)
        ahead = edges[edge] / lengths[edge, None]
        self.points = corners[edge + 1] - ahead * (ends[edge] - along)[:, None]
        self._outward = ahead[:, ::-1] * (1, -1)
        left, bottom, right, top = shapely.total_bounds(blocks).tolist()
        margin, longest = 2 * _LONGEST_SHIFT, 3 * _PATCH
        right, top = min(right, left + longest), min(top, bottom + longest)
        self._dem = read((left - margin, bottom - margin, right + margin, top + margin))

    def steps(self, shifts: np.ndarray) -> np.ndarray:
        """For each shift, the drop from inside to outside, summed over the points."""
        total = np.zeros(len(shifts))
        if self._dem.heights.size:
            points = self.points + shifts[:, None]
            for across in _ACROSS_WALL:
                across = self._outward * across * max(2 * self._dem.pixel, 1)
                drop = self._heights(points - across) - self._heights(points + across)
                total += np.nansum(drop.clip(-_WALL, _WALL), axis=1)
        return total / len(_ACROSS_WALL)

    def _heights(self, points: np.ndarray) -> np.ndarray:
        return self._dem.heights[self._dem.nearest_cells(points[..., 0], points[..., 1])]
