"""The direction that each face is built along: one or a few to a block, modulo a right angle."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from engine.faces.cells import OPEN, CellGrid
from engine.faces.labelling import adjacent_labels
from engine.faces.moments import centres_and_spreads, fitted_slopes
from engine.faces.planes import Segmentation
from engine.faces.polylines import Segments
from engine.faces.prior import ShapePrior, coarseness
from engine.geometry.graphs import near_pairs

QUARTER = math.pi / 2
_ANGLES = np.arange(180) * QUARTER / 180
_LEAST_SPREAD, _GREATEST_SPREAD = math.radians(1.2), math.radians(12)
_WALL_SCATTER = 0.6  # details, across a wall from one end to the other
_SLOPE_SCATTER = 3.0  # tolerances, likewise along a face's contours
_LEAST_PITCH, _SLOPE_VOTES = 0.1, 2.0
_OWN_DIRECTION, _APART = 11.0, 4.0  # details of wall that a direction costs: in a block, and beside
_NEIGHBOURHOOD = 20.0  # details
_SMOOTHING, _SURE_GRADIENT = 0.5, 3.0  # details
_LEAST_SMOOTHING = 1.5  # cells; with less, a wall's stairs turn it towards the grid
_GRADIENT_SPREAD, _GRADIENT_DOUBT, _GRADIENT_VOTES = math.radians(6), math.radians(3), 1.5


class Votes(NamedTuple):
    """Each is for an angle, in metres of wall, and belongs to a plane."""

    label: np.ndarray
    angle: np.ndarray
    spread: np.ndarray  # the angle's standard deviation
    weight: np.ndarray


def wall_votes(walls: Segments, labels: np.ndarray, prior: ShapePrior, share: float = 1.0) -> Votes:
    lengths = 2 * walls.half
    spreads = _WALL_SCATTER * (prior.detail / lengths.clip(1e-3)) ** 1.5
    return Votes(labels, walls.angle, spreads, share * (lengths - prior.detail).clip(0))


def slope_votes(found: Segmentation, grid: CellGrid, prior: ShapePrior) -> Votes:
    """A face's contours run level, so they show the direction of its eaves."""
    a, b = fitted_slopes(found.moments).T
    slopes, angles = np.hypot(a, b), np.arctan2(b, a)
    contour = np.column_stack([-np.sin(angles), np.cos(angles)])
    covariances = centres_and_spreads(found.moments)[1]
    lengths = np.sqrt(12 * np.einsum("ni,nij,nj->n", contour, covariances, contour).clip(1e-6))
    samples = (found.moments[:, 0] * (grid.pixel / prior.detail) ** 2).clip(1)
    spreads = _SLOPE_SCATTER * grid.tolerance / (slopes.clip(1e-3) * lengths * np.sqrt(samples))
    is_heard = (slopes > _LEAST_PITCH) & (spreads < _GREATEST_SPREAD)
    return Votes(np.arange(len(a)), angles, spreads, _SLOPE_VOTES * lengths * is_heard)


def gradient_votes(found: Segmentation, grid: CellGrid, prior: ShapePrior) -> Votes:
    """The way that the DEM falls round each face. It shows a wall even where the labels wander."""
    smoothing = max(_SMOOTHING * prior.detail / grid.pixel, _LEAST_SMOOTHING)
    north, east = (
        ndimage.gaussian_filter(grid.height, smoothing, order) for order in ((1, 0), (0, 1))
    )
    steepness = np.hypot(east, north) / grid.pixel
    labels = ndimage.grey_dilation(found.labels, 2 * round(smoothing) + 1)
    labels = np.where(found.labels == OPEN, labels, found.labels)
    cells = np.nonzero((labels != OPEN) & (steepness > _LEAST_PITCH))
    bins = np.rint(np.arctan2(north[cells], east[cells]) / _ANGLES[1]).astype(int) % len(_ANGLES)
    weights = steepness[cells].clip(max=1) * grid.pixel**2 / prior.detail
    count = len(found.planes)
    sums = np.bincount(labels[cells] * len(_ANGLES) + bins, weights, count * len(_ANGLES))
    sums = ndimage.gaussian_filter1d(
        sums.reshape(count, -1), _GRADIENT_SPREAD / _ANGLES[1], mode="wrap"
    )
    peaks = (sums.max(axis=1) - sums.mean(axis=1)) * 2.5 * _GRADIENT_SPREAD / _ANGLES[1]
    spreads = _GRADIENT_DOUBT * np.sqrt(1 + _SURE_GRADIENT * prior.detail / peaks.clip(1e-6))
    share = _GRADIENT_VOTES * math.sqrt(coarseness(grid.tolerance))
    return Votes(np.arange(count), _ANGLES[sums.argmax(axis=1)], spreads, share * peaks)


def face_directions(
    found: Segmentation, votes: Sequence[Votes], grid: CellGrid, prior: ShapePrior
) -> np.ndarray:
    """Faces share a direction unless their walls and slopes lose more by that than one costs.

    First those that touch are grouped, and then the groups that lie near each other.
    """
    label, angle, spread, weight = map(np.concatenate, zip(*votes, strict=True))
    spread = np.hypot(spread, _LEAST_SPREAD).clip(max=_GREATEST_SPREAD)
    support = np.zeros((len(found.planes), len(_ANGLES)))
    agreement = np.exp(-0.5 * (folded(_ANGLES - angle[:, None]) / spread[:, None]) ** 2)
    np.add.at(support, label, weight[:, None] * agreement)
    group, cost = (
        np.arange(len(support)),
        prior.detail * prior.strength * math.sqrt(coarseness(grid.tolerance)),
    )
    _merge(group, support, adjacent_labels(found.labels), _OWN_DIRECTION * cost)
    middles = shapely.points(centres_and_spreads(found.moments)[0][:, :2])
    _merge(group, support, near_pairs(middles, _NEIGHBOURHOOD * prior.detail), _APART * cost)
    modes = _ANGLES[support.argmax(axis=1)]
    turn = folded(angle - modes[group[label]])
    precision = weight / spread**2 * np.exp(-0.5 * (turn / (1.5 * spread)) ** 2)
    turns, total = (np.bincount(group[label], w, len(group)) for w in (precision * turn, precision))
    return (modes + turns / total.clip(1e-9))[group]


def folded(angles: np.ndarray) -> np.ndarray:
    """Angles brought within an eighth of a turn of zero, by whole right angles."""
    return (angles + QUARTER / 2) % QUARTER - QUARTER / 2


def _merge(group: np.ndarray, support: np.ndarray, pairs: np.ndarray, cost: float) -> None:
    """Join the groups of pairs of faces, the most alike first. A group's support is in its row."""
    parent = list(range(len(group)))

    def root(index: int) -> int:
        while parent[index] != index:
            parent[index] = parent[parent[index]]
            index = parent[index]
        return index

    def loss(one: np.ndarray | int, other: np.ndarray | int) -> np.ndarray:
        apart = support[one].max(axis=-1) + support[other].max(axis=-1)
        return apart - (support[one] + support[other]).max(axis=-1)

    pairs = np.unique(np.sort(group[pairs], axis=1), axis=0)
    queue = list(zip(loss(*pairs.T).tolist(), *pairs.T.tolist(), strict=True))
    heapq.heapify(queue)
    while queue:
        before, *pair = heapq.heappop(queue)
        one, other = map(root, pair)
        if one == other or (now := float(loss(one, other))) > cost:
            continue
        if now > before + 0.1 * cost:
            heapq.heappush(queue, (now, one, other))
        else:
            support[one] += support[other]
            parent[other] = one
    group[:] = [root(index) for index in group.tolist()]
