"""What lies near what, and what hangs together."""

import numpy as np
import shapely


def near_pairs(shapes: np.ndarray, distance: float) -> np.ndarray:
    """(n, 2) indices of the shapes within a distance of each other, each pair once, in order."""
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", distance).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    return pairs[np.lexsort(pairs.T[::-1])]


def components(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """A label from 0 for each of `count` nodes, shared by those that links connect."""
    from scipy.sparse import coo_array, csgraph  # on first use: it would slow the window's start

    links = coo_array((np.ones(len(first)), (first, second)), (count, count))
    return csgraph.connected_components(links, directed=False)[1]
