"""Scale climbing (Guigues): merge, again and again, the two regions that first gain by it."""

import heapq
import math

import numpy as np

from engine.kernels import inlined, kernel

COUNT, SUM, SQUARES = range(3)  # the columns of a region's grey moments
_VARIANCE_FLOOR = 9.0  # in units of the noise's; without it a flat region would cost minus infinity


@inlined
def description_length(count: float, total: float, squares: float) -> float:
    """The radiometric energy: what a Gaussian law spends on coding a region's grey levels."""
    variance = max(squares / count - (total / count) ** 2, 0.0)
    return 0.5 * count * math.log(1 + variance / _VARIANCE_FLOOR)


@inlined
def _union_length(moments: np.ndarray, a: int, b: int) -> float:
    return description_length(
        moments[a, COUNT] + moments[b, COUNT],
        moments[a, SUM] + moments[b, SUM],
        moments[a, SQUARES] + moments[b, SQUARES],
    )


@kernel
def climb(
    moments: np.ndarray, ends: np.ndarray, frontiers: np.ndarray, parents: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Build the binary tree of a connected graph in `parents`, and return each node's energies.

    `moments` has a row for every node, filled for the leaves. `ends` (edges, 2) and `frontiers`,
    the geometric cost of each edge, are used up. The union of two regions appears at the scale
    where equation (1) is the same for it and for them.
    """
    leaves = (len(parents) + 1) // 2
    radiometric, geometric = np.zeros(len(parents)), np.zeros(len(parents))
    for leaf in range(leaves):
        radiometric[leaf] = description_length(
            moments[leaf, COUNT], moments[leaf, SUM], moments[leaf, SQUARES]
        )
    # A region's edges are a linked list of half-edges: 2 e + side belongs to ends[e, side].
    head, following = np.full(len(parents), -1), np.empty(2 * len(ends), np.int64)
    scales = np.empty(len(ends))
    queue = [(0.0, 0) for _ in range(0)]
    for edge in range(len(ends)):
        for side in range(2):
            following[2 * edge + side] = head[ends[edge, side]]
            head[ends[edge, side]] = 2 * edge + side
            geometric[ends[edge, side]] += frontiers[edge]
        a, b = ends[edge, 0], ends[edge, 1]
        loss = _union_length(moments, a, b) - radiometric[a] - radiometric[b]
        scales[edge] = loss / (2 * frontiers[edge])
        heapq.heappush(queue, (scales[edge], edge))

    edge_to = np.full(len(parents), -1)
    node = leaves
    while node < len(parents):
        scale, edge = heapq.heappop(queue)
        if frontiers[edge] == 0 or scale > scales[edge]:
            continue
        if scale < scales[edge]:  # an edge that grew dearer is queued again only now
            heapq.heappush(queue, (scales[edge], edge))
            continue
        a, b = ends[edge, 0], ends[edge, 1]
        parents[a] = parents[b] = parents[node] = node
        radiometric[node] = _union_length(moments, a, b)
        geometric[node] = max(geometric[a] + geometric[b] - 2 * frontiers[edge], 0.0)
        for column in range(3):
            moments[node, column] = moments[a, column] + moments[b, column]
        frontiers[edge] = 0
        for child in (a, b):
            half = head[child]
            while half >= 0:
                edge, side, after = half // 2, half % 2, following[half]
                other = ends[edge, 1 - side]
                if frontiers[edge] > 0 and edge_to[other] >= 0:
                    frontiers[edge_to[other]] += frontiers[edge]
                    frontiers[edge] = 0
                elif frontiers[edge] > 0:
                    edge_to[other], ends[edge, side] = edge, node
                    following[half], head[node] = head[node], half
                half = after
        half = head[node]
        while half >= 0:
            edge = half // 2
            other = ends[edge, 1 - half % 2]
            edge_to[other] = -1
            loss = _union_length(moments, node, other) - radiometric[node] - radiometric[other]
            scale = loss / (2 * frontiers[edge])
            if scale < scales[edge]:
                heapq.heappush(queue, (scale, edge))
            scales[edge] = scale
            half = following[half]
        node += 1
    return radiometric, geometric
