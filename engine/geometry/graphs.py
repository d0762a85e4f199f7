"""What lies near what, and what hangs together."""

import numpy as np
import shapely

_FEW_LINKS = 400  # scipy takes longer to set up than Python to join so few


def near_pairs(shapes: np.ndarray, distance: float) -> np.ndarray:
    """(n, 2) indices of the shapes within a distance of each other, each pair once, in order."""
    # The tree's own test of distance would take each pair twice, and each shape with itself.
    boxes = shapely.box(*(shapely.bounds(shapes) + np.repeat([-distance, distance], 2)).T)
    pairs = shapely.STRtree(shapes).query(boxes).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    pairs = pairs[shapely.dwithin(*shapes[pairs.T], distance)]
    return pairs[np.lexsort(pairs.T[::-1])]


def components(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """A label from 0 for each of `count` nodes, shared by those that links connect."""
    if len(first) < _FEW_LINKS and count < _FEW_LINKS:
        return _few_components(first.tolist(), second.tolist(), count)
    from scipy.sparse import coo_array, csgraph  # on first use: it would slow the window's start

    links = coo_array((np.ones(len(first)), (first, second)), (count, count))
    return csgraph.connected_components(links, directed=False)[1]


def _few_components(first: list[int], second: list[int], count: int) -> np.ndarray:
    parent = list(range(count))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for one, other in zip(first, second, strict=True):
        parent[root(one)] = root(other)
    labels: dict[int, int] = {}
    return np.array([labels.setdefault(root(node), len(labels)) for node in range(count)], int)


def touching_groups(shapes: np.ndarray, distance: float) -> list[list[int]]:
    """The indices of shapes, grouped so that any two within a distance are together."""
    if len(shapes) < 2:
        return [[0]] * len(shapes)
    first, second = near_pairs(shapes, distance).T
    groups: dict[int, list[int]] = {}
    for index, group in enumerate(components(first, second, len(shapes)).tolist()):
        groups.setdefault(group, []).append(index)
    return list(groups.values())
