"""Tie points: a few hundred corners, found again in the second image by a wide search."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from engine.imagery.facets.guide import Guide
from engine.imagery.facets.pair import LevelImage, Pair
from engine.imagery.facets.sight import to_map, transfer
from engine.imagery.pointing import agreeing_ties
from engine.progress import Progress

LARGEST_POINTING_ERROR = 20  # pixels
LARGEST_DATUM_ERROR = 110.0  # metres: the geoid is never farther from the ellipsoid
_HALF_PATCH = 7
_CORNERS_A_SIDE = 18
_LONGEST_SEARCH = 150  # pixels each way
_LEAST_CORRELATION = 0.75


@dataclass(frozen=True, eq=False)
class Ties:
    points: np.ndarray  # (n, 3)
    misses: np.ndarray  # (n, 2) pixels of the level grid, from the epipolar line to the match


def find_ties(pair: Pair, guide: Guide, tolerance: float, progress: Progress) -> Ties:
    """The ties that agree on the pointing error; none if the images show different things."""
    reach = (tolerance + LARGEST_DATUM_ERROR) / pair.metres_per_pixel
    reach = int(np.clip(reach, LARGEST_POINTING_ERROR, _LONGEST_SEARCH))
    corners = _corners(pair.first)
    heights = np.full(len(corners), pair.first.sight.level)
    for _ in range(3):
        under = guide.at(guide.ground, *to_map(pair.first.sight, *corners.T, heights))
        heights = np.where(np.isnan(under), heights, under)
    found = []
    for done, (corner, z) in enumerate(zip(corners, heights, strict=True)):
        progress("pointing", done / len(corners))
        if tie := _search(pair, corner, z, reach):
            found.append(tie)
    points = np.array([point for point, _, _ in found]).reshape(-1, 3)
    misses = np.array([miss * across for _, miss, across in found]).reshape(-1, 2)
    agreeing = agreeing_ties(np.array([miss for _, miss, _ in found]))
    return Ties(points[agreeing], misses[agreeing])


def _corners(image: LevelImage) -> np.ndarray:
    """(column, row) of the strongest corner in each cell of a coarse grid (Shi and Tomasi)."""
    north, east = np.gradient(image.signal)
    ee, nn, en = (ndimage.uniform_filter(p, 9) for p in (east * east, north * north, east * north))
    strength = (ee + nn) / 2 - np.hypot((ee - nn) / 2, en)
    strength *= ndimage.minimum_filter(image.seen, 3 * _HALF_PATCH + 2, mode="constant")
    side = max(int(np.sqrt(image.seen.sum()) / _CORNERS_A_SIDE), 2 * _HALF_PATCH)
    corners = []
    for top in range(0, strength.shape[0], side):
        for left in range(0, strength.shape[1], side):
            cell = strength[top : top + side, left : left + side]
            row, column = np.unravel_index(cell.argmax(), cell.shape)
            if cell[row, column] > 1:
                corners.append((left + column, top + row))
    return np.array(corners, dtype=float).reshape(-1, 2)


def _search(
    pair: Pair, corner: np.ndarray, z: float, reach: int
) -> tuple[tuple[float, float, float], float, np.ndarray] | None:
    """The corner in space, how far its match is off the epipolar line, and in which direction."""
    sights = pair.first.sight, pair.second.sight
    expected = np.array(transfer(*sights, *corner, z))
    parallax = np.array(transfer(*sights, *corner, z + 1)) - expected
    along = parallax / np.hypot(*parallax)
    across = np.array([-along[1], along[0]])

    def scores_around(centre: np.ndarray, length: int, width: int, order: int) -> np.ndarray:
        strip = _strip(pair.second, centre, along, length, width, order)
        return _correlation(strip, _strip(pair.first, corner, along, 0, 0, order))

    scores = scores_around(expected, reach, LARGEST_POINTING_ERROR, order=1)
    if scores.max() < _LEAST_CORRELATION:
        return None
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    shift = np.array([column - reach, row - LARGEST_POINTING_ERROR], dtype=float)
    for _ in range(2):  # a parabola is only unbiased at its own centre
        near = scores_around(expected + shift[0] * along + shift[1] * across, 1, 1, order=3)
        slope = np.array([near[1, 2] - near[1, 0], near[2, 1] - near[0, 1]]) / 2
        twist = (near[2, 2] + near[0, 0] - near[0, 2] - near[2, 0]) / 4
        bends = np.diff(near[1], 2)[0], np.diff(near[:, 1], 2)[0]
        if bends[0] >= 0 or bends[0] * bends[1] <= twist**2:
            return None
        shift -= np.linalg.solve([[bends[0], twist], [twist, bends[1]]], slope).clip(-1, 1)
    height = z + shift[0] / np.hypot(*parallax)
    return (*to_map(sights[0], *corner, height), height), shift[1], across


def _strip(
    image: LevelImage, centre: np.ndarray, along: np.ndarray, length: int, width: int, order: int
) -> np.ndarray:
    """Room for a patch to slide `length` and `width` each way; its rows are epipolar lines."""
    length, width = length + _HALF_PATCH, width + _HALF_PATCH
    v, u = np.mgrid[-width : width + 1, -length : length + 1]
    positions = centre[1] + u * along[1] + v * along[0], centre[0] + u * along[0] - v * along[1]
    return ndimage.map_coordinates(image.signal, positions, float, order=order, prefilter=False)


def _correlation(strip: np.ndarray, patch: np.ndarray) -> np.ndarray:
    """Centred, normalised correlation at each position; the noise's variance is 1."""
    patch = patch - patch.mean()
    inner = (slice(_HALF_PATCH, -_HALF_PATCH),) * 2
    mean, square = (ndimage.uniform_filter(v, len(patch))[inner] for v in (strip, strip * strip))
    covariance = signal.fftconvolve(strip, patch[::-1, ::-1], "valid") / patch.size
    return covariance / np.sqrt((np.maximum(square - mean * mean, 0) + 1) * (patch.var() + 1))
