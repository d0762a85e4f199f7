"""Lines cut where they cross, on the grid of the exports. Coordinates here are in ticks."""

import numpy as np
import shapely

from engine.geometry.graphs import near_pairs

TICKS_PER_METRE = 10_000
_MOST_ROUNDS = 4


def cells_between(lines: np.ndarray, weld: float) -> np.ndarray:
    """The polygons that lines enclose, after all that lies within `weld` was made to coincide.

    Rounding alone would leave slivers between walls that coincide, and clusters of vertices where
    several ridges and valleys meet.
    """
    noded = shapely.union_all(shapely.multilinestrings(lines), grid_size=1)
    for _ in range(_MOST_ROUNDS):
        points, segments = _segments_of(noded)
        welded = _welded(points, segments, weld)
        paths = _through_near_points(points, welded, weld)
        if shapely.get_num_coordinates(paths).sum() == segments.size and len(
            np.unique(welded)
        ) == len(points):
            break
        # Moved lines cross anew, and may leave short edges of their own.
        noded = shapely.union_all(shapely.multilinestrings(paths), grid_size=1)
    return shapely.orient_polygons(shapely.get_parts(shapely.polygonize([noded])))


def indexed(coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct points among (n, 2) coordinates, and the index of each coordinate."""
    distinct, index = np.unique(coordinates[:, 0] + 1j * coordinates[:, 1], return_inverse=True)
    return np.column_stack([distinct.real, distinct.imag]), index


def _segments_of(lines: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    coordinates, line = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    points, index = indexed(coordinates)
    return points, np.column_stack([index[:-1], index[1:]])[line[:-1] == line[1:]]


def _welded(points: np.ndarray, segments: np.ndarray, weld: float) -> np.ndarray:
    target = np.arange(len(points))
    for first, second in near_pairs(shapely.points(points), weld).tolist():
        if target[first] == first and target[second] == second:
            target[second] = first
    segments = np.unique(np.sort(target[segments], axis=1), axis=0)
    return segments[segments[:, 0] != segments[:, 1]]


def _through_near_points(points: np.ndarray, segments: np.ndarray, weld: float) -> np.ndarray:
    """Each segment as a path that also visits the points which it passes closely."""
    used = np.unique(segments)
    tree = shapely.STRtree(shapely.linestrings(points[segments]))
    point, segment = tree.query(shapely.points(points[used]), "dwithin", weld)
    point = used[point]
    start, end = points[segments[segment]].transpose(1, 0, 2)
    share = ((points[point] - start) * (end - start)).sum(axis=1) / ((end - start) ** 2).sum(axis=1)
    order = np.lexsort((share, segment))
    order = order[(share[order] >= 0) & (share[order] <= 1)]
    return shapely.linestrings(points[point[order]], indices=segment[order])
