"""The scale-sets hierarchy of an image (section 3): its best partition at every scale."""

from dataclasses import dataclass
from functools import cached_property

import higra
import numpy as np
from scipy import ndimage, sparse

from engine.imagery.facets.climbing import climb

_SMOOTHING = 0.7  # pixels


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """A tree of an image's regions.

    Nodes are numbered leaves first, children before parents. The root is its own parent.
    """

    basins: np.ndarray  # int32 image: the leaf, a watershed basin, of each pixel
    parents: np.ndarray
    scales: np.ndarray  # the lambda of equation (1) at which each node appears; 0 for leaves
    neighbours: np.ndarray  # (n, 2) leaves that touch

    @cached_property
    def tree(self) -> higra.Tree:
        return higra.Tree(self.parents)

    @property
    def leaf_count(self) -> int:
        return self.tree.num_leaves()

    def cut(self, scale: float) -> np.ndarray:
        """The partition of least energy at a scale, as an image of node numbers."""
        merged = self.scales[self.parents] <= scale
        nodes = higra.propagate_sequential(self.tree, np.arange(len(self.parents)), merged)
        return nodes.astype(np.int32)[self.basins]

    def scale_at(self, position: float) -> float:
        """The scale of the cut for a slider from 0, the finest cut, to 1, one region: their count
        falls evenly.
        """
        merges = np.sort(self.scales[self.leaf_count :])
        if position <= 0 or not len(merges):
            return 0.0
        return float(merges[-round(len(merges) ** (1 - min(position, 1)))])

    def mask(self, node: int) -> np.ndarray:
        """The pixels of one region."""
        marked = np.arange(len(self.parents)) == node
        return higra.propagate_sequential(self.tree, marked, ~marked).astype(bool)[self.basins]


def build_hierarchy(signal: np.ndarray) -> Hierarchy:
    """The hierarchy of an image's regions. `signal` is grey in units of its noise."""
    gradient = ndimage.gaussian_gradient_magnitude(signal, _SMOOTHING)
    graph = higra.get_4_adjacency_graph(signal.shape)
    weights = higra.weight_graph(graph, gradient, higra.WeightFunction.mean)
    basins = (higra.labelisation_watershed(graph, weights) - 1).astype(np.int32)
    basins = basins.reshape(signal.shape)
    leaves = int(basins.max()) + 1
    if leaves == 1:
        return Hierarchy(basins, np.zeros(1, np.int64), np.zeros(1), np.empty((0, 2), np.int64))

    # A boundary is cheap where it follows a strong gradient.
    costs = 1 / (1 + weights / max(float(np.median(weights)), 1.0))
    one, other = (basins.ravel()[end] for end in graph.edge_list())
    crossing = one != other
    ends = np.minimum(one, other)[crossing], np.maximum(one, other)[crossing]
    frontiers = sparse.coo_array((costs[crossing].astype(float), ends)).tocsr().tocoo()
    neighbours = np.stack(frontiers.coords, axis=1).astype(np.int64)

    grey = signal.ravel().astype(float)
    moments = np.stack([np.bincount(basins.ravel(), grey**n, 2 * leaves - 1) for n in range(3)], 1)
    parents = np.empty(2 * leaves - 1, np.int64)
    energies = climb(moments, neighbours.copy(), frontiers.data.copy(), parents)
    tree, scales = higra.hierarchy_to_optimal_energy_cut_hierarchy(higra.Tree(parents), *energies)
    return Hierarchy(basins, tree.parents().copy(), scales, neighbours)
