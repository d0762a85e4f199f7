"""A rough DEM from the images alone. It bounds the searches and carries the walls."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from engine.errors import InputError
from engine.imagery.frame_camera import FrameCamera
from engine.imagery.sparse.matching import NO_SHIFT, Overview, matched_points
from engine.imagery.view import View
from engine.model.images import ROUGH_DEM_NAME
from engine.progress import Progress, no_progress
from engine.surface.dem import Dem
from engine.surface.frame import Frame

MOST_CELLS_A_SIDE = 400
_OVERVIEW_SIDE = 1100  # pixels
_SCOUTS, _CORNERS = 500, 9000  # for one pair at all heights; and for all at the likely ones
_FEWEST_CORNERS = 1500
_FEWEST_POINTS = 12
_ALL_PAIRS_UP_TO, _MOST_PAIRS = 4, 40
_LARGEST_POINTING_ERROR = 20  # pixels
_HEADROOM = 30.0  # metres over the scouts' highest point, in which a lone tower may stand
_FINEST_CELL = 1.0  # metres
_MARGIN = 0.05  # of the points' extent
_REACH, _LEAST_REACH = 3.0, 8.0  # of a point's height: in usual spacings, and in metres


class UnmatchedError(InputError):
    """The images have too little in common to tell the heights."""


def rough_dem(views: Sequence[View], frame: Frame, progress: Progress = no_progress) -> Dem:
    """A rough DEM from the images alone.

    Each cell has the height of the nearest sparse match, be it on the ground or on a roof. Cells
    far from any are NaN.
    """
    points = sparse_points(views, progress)
    if len(points) < _FEWEST_POINTS:
        cause = (
            "The images have too few points in common to tell the heights: they lack texture, do "
            "not overlap, or their cameras are wrong."
        )
        raise UnmatchedError(views[0].name, cause, "Check the cameras, or give a DEM of the place.")
    return _gridded(points, frame)


def level_dem(views: Sequence[View], frame: Frame, height: float) -> Dem:
    """A level DEM.

    For images that cannot be matched: a ground of a given height, wherever they show it.
    """
    shares = np.mgrid[0:1:9j, 0:1:9j].reshape(2, -1).T
    points = np.vstack([v.camera.locate(shares * v.camera.shape[::-1], height) for v in views])
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < _FEWEST_POINTS:
        cause = f"The cameras do not look down on a ground at {height:g} m."
        raise InputError(views[0].name, cause, "Give a height that lies below them.")
    return _gridded(points, frame)


def _gridded(points: np.ndarray, frame: Frame) -> Dem:
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    margin = max(_MARGIN * (high - low).max(), 8 * _FINEST_CELL)
    low, high = np.floor(low - margin), high + margin
    pixel = max(_FINEST_CELL, math.ceil(2 * (high - low).max() / MOST_CELLS_A_SIDE) / 2)
    columns, rows = np.ceil((high - low) / pixel).astype(int)
    centres = low + (np.indices((columns, rows)).T + 0.5) * pixel
    tree = KDTree(points[:, :2])
    spacing = np.median(tree.query(points[:, :2], [2])[0])
    distance, nearest = tree.query(centres)
    is_near = distance < max(_LEAST_REACH, _REACH * spacing)
    heights = np.where(is_near, points[nearest, 2], np.nan).astype(np.float32)
    left, bottom = low.tolist()
    return Dem(heights, pixel, frame, left, bottom, ROUGH_DEM_NAME)


def sparse_points(views: Sequence[View], progress: Progress = no_progress) -> np.ndarray:
    """(n, 3). A few corners of each pair find the range of heights, and many are sought in it."""
    overview = lru_cache(8)(lambda view: Overview.of(view, _OVERVIEW_SIDE))
    pairs, found = _pairs(views), [np.empty((0, 3))]
    for done, pair in enumerate(pairs):
        progress("matching corners", done / len(pairs))
        first, second = map(overview, pair)
        progress("matching corners", (done + 0.2) / len(pairs))
        scouts, shift = _scouted(first.halved(), second.halved())
        progress("matching corners", (done + 0.5) / len(pairs))
        if len(scouts) >= _FEWEST_POINTS:
            low, high = _range_of(scouts[:, 2])
            reach = (high - low) / 2 + _HEADROOM / 3
            top = min(high + max(reach, _HEADROOM), (high + _ceiling(pair)) / 2)
            count = max(_CORNERS // len(pairs), _FEWEST_CORNERS)
            found.append(matched_points(first, second, count, (low - reach, top), 2 * shift)[0])
    return np.vstack(found)


def _scouted(first: Overview, second: Overview) -> tuple[np.ndarray, np.ndarray]:
    """Points at any height, and the (1, 2) shift of the second image on which they agree."""
    camera = first.view.camera
    if isinstance(camera, FrameCamera):
        return matched_points(first, second, _SCOUTS)[0], NO_SHIFT
    middle = np.array(camera.shape[::-1]) / 2
    east, south = np.diff(second.project(camera.locate(middle, [0.0, 100.0])), axis=0)[0]
    if not (length := math.hypot(east, south)) > 0:
        return np.empty((0, 3)), NO_SHIFT
    reach = math.ceil(_LARGEST_POINTING_ERROR / second.step)
    across = np.outer(np.arange(-reach, reach + 1), (-south / length, east / length))
    points, shifts = matched_points(first, second, _SCOUTS // 2, shifts=across)
    if not len(points):
        return points, NO_SHIFT
    agreeing = np.linalg.norm(shifts - np.median(shifts, axis=0), axis=1) < 1.5
    return points[agreeing], shifts[agreeing].mean(axis=0)[None] if agreeing.any() else NO_SHIFT


def _range_of(z: np.ndarray) -> tuple[float, float]:
    """The lowest and the highest, but for the few that lie far from all others."""
    low, high = np.percentile(z, (10, 90))
    fence = max(2 * (high - low), _HEADROOM)
    low, high = np.percentile(z[(z > low - fence) & (z < high + fence)], (2, 98))
    return float(low), float(high)


def _ceiling(views: Sequence[View]) -> float:
    """The height of the lowest camera."""
    cameras = (view.camera for view in views)
    return min((c.centre[2] for c in cameras if isinstance(c, FrameCamera)), default=math.inf)


def _pairs(views: Sequence[View]) -> list[tuple[View, View]]:
    """All pairs of a few views. Of many frames, some all over, each with its likeliest partner."""
    cameras = [view.camera for view in views if isinstance(view.camera, FrameCamera)]
    if len(views) <= _ALL_PAIRS_UP_TO or not cameras:
        return list(combinations(views[:_ALL_PAIRS_UP_TO], 2))
    centres = np.array([camera.centre for camera in cameras])
    axes = np.array([camera.rotation[2] for camera in cameras])
    apart = np.linalg.norm(centres[:, None] - centres, axis=-1)
    # A frame from the same spot gives no heights, and one that looks another way no overlap.
    usual = np.median(np.sort(apart, axis=1)[:, _ALL_PAIRS_UP_TO - 1])
    turn = np.linalg.norm(axes[:, None] - axes, axis=-1)
    partners = np.where(apart > usual / 10, apart + 4 * usual * turn, np.inf).argmin(axis=1)
    chosen = [0]
    while len(chosen) < min(len(views), _MOST_PAIRS):
        chosen.append(int(apart[chosen].min(axis=0).argmax()))
    pairs = {tuple(sorted((index, int(partners[index])))) for index in chosen}
    return [(views[one], views[other]) for one, other in sorted(pairs) if one != other]
