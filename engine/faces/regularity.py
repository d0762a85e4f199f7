"""Planes made level, square to their house and symmetric, unless the DEM plainly differs."""

import heapq
import math

import numpy as np

from engine.faces.cells import OPEN, CellGrid
from engine.faces.clutter import without_clutter
from engine.faces.directions import folded
from engine.faces.labelling import adjacent_labels, inlier_moments, relabel
from engine.faces.moments import centres_and_spreads, fitted_slopes, normal_equations
from engine.faces.planes import Segmentation
from engine.faces.prior import ShapePrior

_FALLS = math.tan(math.radians(5))  # a flat roof drains by less
# The RMS by which a plane may move, in tolerances: to be level, square, one with its neighbour,
# and the mirror of the opposite one.
_TO_LEVEL, _TO_SQUARE, _TO_MERGE, _TO_MIRROR = 1.0, 1.0, 0.9, 0.5
_SMALL_FACE = 12.0  # square details; a smaller face may move farther
_LOW_STEP = 0.33  # metres
_MIRRORED_WITHIN = 0.3  # of the slope


def regularise(
    found: Segmentation, directions: np.ndarray, grid: CellGrid, prior: ShapePrior
) -> tuple[Segmentation, np.ndarray]:
    """The regular planes with their cells, and the direction of each."""
    sums, leeway = found.moments.copy(), grid.tolerance * math.sqrt(prior.strength)
    small = _SMALL_FACE * (prior.detail / grid.pixel) ** 2

    def fit(moments: np.ndarray, direction: np.ndarray) -> np.ndarray:
        return _simplest_planes(moments, direction, leeway, small)

    planes = found.planes.copy()
    is_seen = sums[:, 0] > 3
    planes[is_seen] = fit(sums[is_seen], directions[is_seen])
    target = np.arange(len(sums))

    def strain(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The harm of giving two faces one plane, as a share of what is allowed; and that plane."""
        larger = np.where(sums[one, 0] > sums[other, 0], one, other)
        joint = fit(sums[one] + sums[other], directions[larger])
        shifts = np.maximum(*(_rms_between(planes[f], joint, sums[f]) for f in (one, other)))
        steepness = np.sqrt(1 + (joint[:, 1:] ** 2).sum(axis=1))
        are_flat = np.hypot(*np.abs(planes[[one, other], 1:]).max(axis=0).T) < _FALLS
        step = _rms_between(planes[one], planes[other], sums[one + other - larger])
        is_low = are_flat & (step < _LOW_STEP * min(prior.strength, 1.5))
        return np.minimum(
            shifts / (_TO_MERGE * leeway * steepness + 1e-9), np.where(is_low, 0.99, np.inf)
        ), joint

    pairs = adjacent_labels(found.labels)
    pairs = pairs[is_seen[pairs].all(axis=1)]
    queue = sorted(zip(strain(*pairs.T)[0].tolist(), *pairs.T.tolist(), strict=True))
    while queue and queue[0][0] < 1:
        one, other = sorted(target[list(heapq.heappop(queue)[1:])], key=lambda f: -sums[f, 0])
        if one != other:
            (harm,), (joint,) = strain(np.array([one]), np.array([other]))
            if harm < 1:
                sums[one] += sums[other]
                planes[one], target[target == other] = joint, one
    kept, renumbered = np.unique(target, return_inverse=True)
    labels = np.append(renumbered, OPEN)[found.labels].astype(np.int32)
    planes = _mirror(planes[kept], sums[kept], adjacent_labels(labels), leeway)
    labels = without_clutter(Segmentation(planes, labels, sums[kept]), directions[kept], grid)
    relabel(grid, planes, labels)
    return Segmentation(planes, labels, inlier_moments(grid, planes, labels)), directions[kept]


def _simplest_planes(
    sums: np.ndarray, directions: np.ndarray, leeway: float, small: float
) -> np.ndarray:
    """For each set of cells the level plane, the one that slopes squarely, or the best of all."""
    centres, free, (spreads, rises) = (
        centres_and_spreads(sums)[0],
        fitted_slopes(sums),
        normal_equations(sums),
    )
    heading = np.arctan2(free[:, 1], free[:, 0])
    heading -= folded(heading - directions)
    way = np.column_stack([np.cos(heading), np.sin(heading)])
    square = (
        way
        * ((way * rises[..., 0]).sum(axis=1) / np.einsum("ni,nij,nj->n", way, spreads, way))[
            :, None
        ]
    )

    def shift(slopes: np.ndarray) -> np.ndarray:
        return np.sqrt(np.einsum("ni,nij,nj->n", slopes - free, spreads, slopes - free))

    pitch, room = np.hypot(*free.T), leeway * np.sqrt(1 + small / sums[:, 0])
    is_square = shift(square) < _TO_SQUARE * room * np.hypot(1, pitch)
    is_level = shift(0 * free) < _TO_LEVEL * room * np.where(pitch < _FALLS, 1, 0.35)
    slopes = np.where(is_level[:, None], 0, np.where(is_square[:, None], square, free))
    return np.column_stack([centres[:, 2] - (slopes * centres[:, :2]).sum(axis=1), slopes])


def _rms_between(one: np.ndarray, other: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """How far two planes lie apart over a set of cells."""
    centres, spreads = centres_and_spreads(sums)
    apart = one - other
    mean = apart[:, 0] + (apart[:, 1:] * centres[:, :2]).sum(axis=1)
    return np.sqrt(mean**2 + np.einsum("ni,nij,nj->n", apart[:, 1:], spreads, apart[:, 1:]).clip(0))


def _mirror(planes: np.ndarray, sums: np.ndarray, pairs: np.ndarray, leeway: float) -> np.ndarray:
    """Neighbours that look opposite ways, or round a corner, take one pitch where that hardly moves
    them. Ridges then lie in the middle, and hips at 45 degrees.
    """
    centres, spreads = centres_and_spreads(sums)
    pitch = np.hypot(*planes[:, 1:].T)
    ways = planes[:, 1:] / pitch.clip(1e-9)[:, None]
    depth = np.sqrt(np.einsum("ni,nij,nj->n", ways, spreads, ways).clip(1e-6))
    one, other = pairs.T
    cosine = (ways[one] * ways[other]).sum(axis=1)
    is_alike = np.abs(pitch[one] - pitch[other]) < _MIRRORED_WITHIN * pitch[pairs].min(axis=1)
    is_square = (np.abs(cosine) < 1e-6) | (cosine < 1e-6 - 1)
    order = np.lexsort((np.abs(pitch[one] - pitch[other]), cosine.round()))
    members, group = {f: [f] for f in range(len(planes))}, list(range(len(planes)))
    shared, weights = pitch.copy(), sums[:, 0] * depth**2 + 1e-9
    for one, other in pairs[order][(is_alike & is_square)[order]].tolist():
        if group[one] != group[other]:
            both = members[group[one]] + members[group[other]]
            mean = weights[both] @ pitch[both] / weights[both].sum()
            if (np.abs(pitch[both] - mean) * depth[both]).max() < _TO_MIRROR * leeway:
                shared[both], members[group[one]] = mean, both
                for face in members[group[other]]:
                    group[face] = group[one]
    slopes = ways * shared[:, None]
    levels = planes[:, 0] + ((planes[:, 1:] - slopes) * centres[:, :2]).sum(axis=1)
    return np.column_stack([levels, slopes])
