"""The pairs of regions that meet the size, epipolar and similarity constraints (section 4.1)."""

import math

import numpy as np

from engine.imagery.facets.regions import Regions
from engine.imagery.facets.sight import transfer
from engine.kernels import inlined, kernel

_MOST_CANDIDATES = 4  # the most similar ones of each region go on to the costly overlap test
_CENTRE_SLACK, _CENTRE_SLACK_PER_SIDE = 1.5, 0.15  # pixels off the epipolar line
_LEAF_SLACK, _LEAF_SLACK_PER_SIDE = 3.0, 0.4


def candidate_pairs(
    first: Regions, second: Regions, along: np.ndarray, least_similarity: float
) -> np.ndarray:
    """(n, 2) nodes of the first and second hierarchy; each image searches the other."""
    found = []
    for source, target in ((first, second), (second, first)):
        nodes, targets = np.flatnonzero(source.matchable), np.flatnonzero(target.matchable)
        across = target.centre[targets] @ (-along[1], along[0])
        order = np.argsort(across)
        best = np.full((len(nodes), _MOST_CANDIDATES), -1)
        _search(source, nodes, target, targets[order], across[order], along, least_similarity, best)
        found.append(np.stack([nodes[np.nonzero(best >= 0)[0]], best[best >= 0]], axis=1))
    return np.unique(np.vstack([found[0], found[1][:, ::-1]]), axis=0)


@inlined
def similarity(first: Regions, one: int, second: Regions, other: int) -> float:
    """One minus equation (2): 1 for equal regions. Area, box and moments weigh the same."""
    unlike = 0.0
    for attribute in range(5):
        a, b = first.shape[one, attribute], second.shape[other, attribute]
        unlike += (1 - min(a, b) / max(a, b)) * (1.0 if attribute == 0 else 0.5)
    return 1 - unlike


@kernel
def _search(
    source: Regions,
    nodes: np.ndarray,
    target: Regions,
    targets: np.ndarray,
    targets_across: np.ndarray,
    along: np.ndarray,
    least_similarity: float,
    best: np.ndarray,
) -> None:
    """Fill each row of `best` with the most similar homologues of a node."""
    likeness = np.empty(best.shape[1])
    for i, node in enumerate(nodes):
        column, row = source.centre[node, 0], source.centre[node, 1]
        u0, v0 = transfer(source.sight, target.sight, column, row, source.heights[node, 0])
        u1, v1 = transfer(source.sight, target.sight, column, row, source.heights[node, 1])
        length = math.hypot(u1 - u0, v1 - v0)
        own, low, high = _turned(along, column, row), _turned(along, u0, v0), _turned(along, u1, v1)
        least = min(low[0], high[0]), min(low[1], high[1])
        greatest = max(low[0], high[0]), max(low[1], high[1])
        side = math.sqrt(source.area[node])
        slack = _CENTRE_SLACK + _CENTRE_SLACK_PER_SIDE * side
        leaf_slack = _LEAF_SLACK + _LEAF_SLACK_PER_SIDE * side
        likeness[:] = -math.inf
        for j in range(np.searchsorted(targets_across, least[1] - slack), len(targets)):
            if targets_across[j] > greatest[1] + slack:
                break
            other = targets[j]
            u, v = target.centre[other, 0] - u0, target.centre[other, 1] - v0
            ahead = (u * (u1 - u0) + v * (v1 - v0)) / length
            aside = (v * (u1 - u0) - u * (v1 - v0)) / length
            if not (-slack <= ahead <= length + slack and abs(aside) <= slack):
                continue
            # Leaves in the band that the region sweeps are marked, and a mother when all her
            # children are. Propagating the box of the leaves upward did that for all bands at once.
            marked = True
            for axis in range(2):
                band_from = source.leaf_box[node, axis] + least[axis] - own[axis] - leaf_slack
                band_to = source.leaf_box[node, 2 + axis] + greatest[axis] - own[axis] + leaf_slack
                marked &= target.leaf_box[other, axis] >= band_from
                marked &= target.leaf_box[other, 2 + axis] <= band_to
            alike = similarity(source, node, target, other)
            if marked and alike >= least_similarity:
                worst = 0
                for k in range(len(likeness)):
                    worst = k if likeness[k] < likeness[worst] else worst
                if alike > likeness[worst]:
                    likeness[worst], best[i, worst] = alike, other


@inlined
def _turned(along: np.ndarray, column: float, row: float) -> tuple[float, float]:
    return column * along[0] + row * along[1], row * along[0] - column * along[1]
