"""The direction that each face is built along, and planes made flat, square and symmetric."""

import math

import numpy as np
import shapely

from engine.faces.cells import OPEN, CellGrid
from engine.faces.labelling import adjacent_labels
from engine.faces.moments import centres_and_spreads
from engine.faces.planes import Segmentation
from engine.faces.polylines import Segments

_QUARTER = math.pi / 2
_HEARD_WITHIN = 2.5  # metres from a face's rim
_AGREEING = math.radians(5)
_SHARED = math.radians(3)
_PITCHED = math.tan(math.radians(10))
_FLAT = math.tan(math.radians(3))
_GREATEST_TILT = math.radians(3)
_GREATEST_SHIFT = 0.35  # tolerances; the RMS by which a plane may move for the sake of order


def face_directions(
    found: Segmentation,
    walls: Segments,
    rim_points: np.ndarray,
    rim_labels: np.ndarray,
    pixel: float,
) -> np.ndarray:
    """For each plane an angle, modulo a right angle, from the walls near it and its own slope."""
    count = len(found.planes)
    sample = slice(None, None, max(round(1.5 / pixel), 1))
    points = rim_points[sample]
    near = shapely.STRtree(walls.boxes(_HEARD_WITHIN)).query(shapely.points(points))
    near = near[:, walls.where(near[1]).distances(points[near[0]]) <= _HEARD_WITHIN]
    label, wall = np.divmod(
        np.unique(rim_labels[sample][near[0]] * np.int64(len(walls.half)) + near[1]),
        max(len(walls.half), 1),
    )
    offsets = np.searchsorted(label, np.arange(count + 1))
    slopes = np.hypot(*found.planes[:, 1:].T)
    # A slope's direction is about as sure as that of a wall with the square root of its area.
    own_weights = 3 * found.moments[:, 0] * pixel**2 * np.minimum(slopes, 1) * (slopes > _PITCHED)
    own_angles = np.arctan2(found.planes[:, 2], found.planes[:, 1])
    angles, weights = np.zeros(count), np.zeros(count)
    for index in range(count):
        heard = wall[offsets[index] : offsets[index + 1]]
        angles[index], weights[index] = _mode(
            np.append(walls.angle[heard], own_angles[index]),
            np.append((2 * walls.half[heard]) ** 2, own_weights[index]),
        )
    return _shared_with_neighbours(angles, weights, adjacent_labels(found.labels))


def regular_planes(found: Segmentation, directions: np.ndarray, grid: CellGrid) -> np.ndarray:
    """The planes levelled, turned to their direction and mirrored, where that hardly moves them."""
    centres, spreads = centres_and_spreads(found.moments)
    measured = found.planes[:, 1:]
    slopes = measured.copy()

    def allows(index: np.ndarray, new: np.ndarray) -> np.ndarray:
        change = new - measured[index]
        shift = np.sqrt(np.einsum("ni,nij,nj->n", change, spreads[index], change).clip(0))
        tilt = np.hypot(*change.T) / np.sqrt(1 + (new**2).sum(axis=1))
        leeway = _GREATEST_SHIFT * grid.tolerance
        is_slight = (tilt < _GREATEST_TILT) | (shift < leeway / 2)
        return (shift < leeway) & is_slight & (found.moments[index, 0] > 3)

    every = np.arange(len(slopes))
    turn = _folded(np.arctan2(measured[:, 1], measured[:, 0]) - directions)
    turned = (measured @ (1, 1j)) * np.exp(-1j * turn) * np.cos(turn)
    square = np.column_stack([turned.real, turned.imag])
    slopes = np.where(allows(every, square)[:, None], square, slopes)
    slopes[allows(every, 0 * slopes) & (np.hypot(*measured.T) < 2 * _FLAT)] = 0
    paired = np.zeros(len(slopes), bool)
    pairs = adjacent_labels(found.labels)
    one, other = pairs.T
    mirrored = np.hypot(*(slopes[one] + slopes[other]).T) < 0.2 * np.hypot(*slopes[one].T)
    pairs = pairs[mirrored]
    for pair in pairs[np.argsort(-found.moments[pairs, 0].min(axis=1), kind="stable")]:
        weights = found.moments[pair, 0] + 1e9 * paired[pair] + 1e-9
        mean = np.average(slopes[pair] * [[1], [-1]], axis=0, weights=weights)
        if not paired[pair].all() and allows(pair, np.array([mean, -mean])).all():
            slopes[pair], paired[pair] = (mean, -mean), True
    levels = found.planes[:, 0] + ((measured - slopes) * centres[:, :2]).sum(axis=1)
    return np.column_stack([levels, slopes])


def directions_at(directions: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The direction of each label; NaN in the open."""
    return np.where(labels == OPEN, np.nan, np.append(directions, np.nan)[labels])


def _folded(angles: np.ndarray) -> np.ndarray:
    """Angles brought within an eighth of a turn of zero, by whole right angles."""
    return (angles + _QUARTER / 2) % _QUARTER - _QUARTER / 2


def _mode(angles: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The weighted mean of the heaviest cluster of angles, and its weight."""
    apart = _folded(angles - angles[:, None])
    agreeing = weights * (np.abs(apart) < _AGREEING)
    best = agreeing.sum(axis=1).argmax()
    total = agreeing[best].sum()
    return angles[best] + agreeing[best] @ apart[best] / max(total, 1e-9), total


def _shared_with_neighbours(
    angles: np.ndarray, weights: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """From the surest face on, each lends its direction to the neighbours that nearly have it."""
    neighbours: list[list[int]] = [[] for _ in angles]
    for one, other in pairs.tolist():
        neighbours[one].append(other)
        neighbours[other].append(one)
    shared, settled = angles.copy(), np.zeros(len(angles), bool)
    for seed in np.argsort(-weights, kind="stable").tolist():
        if settled[seed]:
            continue
        group, settled[seed] = [seed], True
        for member in group:
            for other in neighbours[member]:
                apart = abs(math.remainder(angles[other] - angles[seed], _QUARTER))
                leeway = min(_SHARED, 0.6 / math.sqrt(weights[other] + 1e-9))
                if not settled[other] and (apart < leeway or weights[other] < 10):
                    group.append(other)
                    settled[other] = True
        turns = _folded(angles[group] - angles[seed])
        shared[group] = angles[seed] + np.average(turns, weights=weights[group] ** 2 + 1e-9)
    return shared
