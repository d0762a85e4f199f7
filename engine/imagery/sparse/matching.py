"""Points in space from corners that are found again in a second image, at unknown heights."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from engine.imagery.sparse.heights import heights_between, possible_heights
from engine.imagery.sparse.sweep import HALF_PATCH, sweep
from engine.imagery.view import View

NO_SHIFT = np.zeros((1, 2))
_LEAST_CORRELATION = 0.75
_LEAST_LEAD = 0.06  # of the best place over its rival, as tiles and windows repeat
_NEIGHBOURS, _AGREEING = 8, 2
_SAME_PARALLAX, _PARALLAX_A_PIXEL = 1.5, 0.06  # pixels; and more for each one between two corners


@dataclass(frozen=True, eq=False)
class Overview:
    """A whole image, with each pixel the mean of `step` x `step`."""

    view: View
    step: int
    grey: np.ndarray

    @classmethod
    def of(cls, view: View, side: int) -> Overview:
        """About `side` pixels a side, or fewer."""
        step = math.ceil(math.sqrt(math.prod(view.camera.shape)) / side)
        return cls(view, step, view.read(step=step))

    def halved(self) -> Overview:
        rows, columns = (side // 2 for side in self.grey.shape)
        blocks = self.grey[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2)
        return Overview(self.view, 2 * self.step, blocks.mean(axis=(1, 3)))

    def to_image(self, pixels: np.ndarray) -> np.ndarray:
        return pixels * self.step + (self.step - 1) / 2

    def project(self, points: np.ndarray) -> np.ndarray:
        return (self.view.camera.project(points) - (self.step - 1) / 2) / self.step

    def corners(self, count: int) -> np.ndarray:
        """(column, row) of the strongest corner in each of about `count` cells."""
        side = max(round(math.sqrt(self.grey.size / count)), HALF_PATCH + 1)
        rows, columns = (size // side for size in self.grey.shape)
        blocks = self._strength[: rows * side, : columns * side].reshape(rows, side, columns, side)
        cells = blocks.swapaxes(1, 2).reshape(rows, columns, side * side)
        row, column = np.nonzero(cells.max(axis=-1) > 0)
        down, across = np.divmod(cells.argmax(axis=-1)[row, column], side)
        return np.column_stack([column * side + across, row * side + down])

    @cached_property
    def _strength(self) -> np.ndarray:
        """Shi and Tomasi's; 0 where a patch would not fit."""
        if min(self.grey.shape) <= 2 * HALF_PATCH:
            return np.zeros(self.grey.shape)
        down, across = np.gradient(np.nan_to_num(self.grey))
        aa, dd, ad = (ndimage.uniform_filter(p, 5) for p in (across**2, down**2, across * down))
        fits = ndimage.minimum_filter(np.isfinite(self.grey), 2 * HALF_PATCH + 3, mode="constant")
        return ((aa + dd) / 2 - np.hypot((aa - dd) / 2, ad)) * fits


def matched_points(
    first: Overview,
    second: Overview,
    count: int,
    heights: tuple[float, float] | None = None,
    shifts: np.ndarray = NO_SHIFT,
) -> tuple[np.ndarray, np.ndarray]:
    """(n, 3) points from about `count` corners, and the one of the `shifts` that each took.

    Shifts are in pixels of the second overview. With no `heights`, all possible ones are tried.
    """
    corners = first.corners(count)
    points, parallax, taken = _searched(first, second, corners, heights, shifts)
    sure = np.flatnonzero(np.isfinite(points).all(axis=1))
    if len(sure):
        # A corner that the second image does not show finds a twin, whose own match lies elsewhere.
        shift = np.median(taken[sure], axis=0)
        twins = np.rint(second.project(points[sure]) + shift).astype(int)
        back, _, _ = _searched(second, first, twins, heights, NO_SHIFT, shift)
        sure = sure[np.abs(back[:, 2] - points[sure, 2]) * parallax[sure] < _SAME_PARALLAX]
    sure = sure[_supported(corners[sure], points[sure, 2], parallax[sure])]
    return points[sure], taken[sure]


def _searched(
    first: Overview,
    second: Overview,
    corners: np.ndarray,
    heights: tuple[float, float] | None,
    shifts: np.ndarray,
    own_shift: np.ndarray = NO_SHIFT,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each corner its point, NaN if in doubt; its pixels of parallax a metre; and its shift."""
    camera, pixels = first.view.camera, first.to_image(corners - own_shift)
    if heights is None:
        knots = possible_heights(camera, second.view.camera, pixels)
    else:
        knots = heights_between(*heights, camera, len(pixels))
    around = pixels[:, None, None] + first.step * np.eye(3, 2, k=-1)
    tracks = np.ascontiguousarray(second.project(camera.locate(around, knots[..., None])))
    tracks[:, :, 1:] -= tracks[:, :, :1]
    place, shift, score, rival = sweep(_patches(first.grey, corners), tracks, second.grey, shifts).T
    each, knot = np.arange(len(corners)), place.astype(int).clip(0, knots.shape[1] - 2)
    rise = knots[each, knot + 1] - knots[each, knot]
    parallax = np.linalg.norm(tracks[each, knot + 1, 0] - tracks[each, knot, 0], axis=1) / rise
    sure = (score >= _LEAST_CORRELATION) & (score - rival >= _LEAST_LEAD)
    points = np.full((len(corners), 3), np.nan)
    points[sure] = camera.locate(pixels[sure], (knots[each, knot] + (place - knot) * rise)[sure])
    return points, parallax, shifts[shift.astype(int)]


def _patches(grey: np.ndarray, corners: np.ndarray) -> np.ndarray:
    v, u = np.mgrid[-HALF_PATCH : HALF_PATCH + 1, -HALF_PATCH : HALF_PATCH + 1]
    rows = (corners[:, 1, None, None] + v).clip(0, grey.shape[0] - 1)
    columns = (corners[:, 0, None, None] + u).clip(0, grey.shape[1] - 1)
    patches = grey[rows, columns].astype(float)
    patches -= patches.mean(axis=(1, 2), keepdims=True)
    return patches / (np.linalg.norm(patches, axis=(1, 2), keepdims=True) + 1e-12)


def _supported(corners: np.ndarray, z: np.ndarray, parallax: np.ndarray) -> np.ndarray:
    """Which matches have neighbours at about their height. False ones scatter."""
    if len(corners) <= _NEIGHBOURS:
        return np.zeros(len(corners), bool)
    distances, near = KDTree(corners).query(corners, range(2, _NEIGHBOURS + 2))
    apart = np.abs(z[near] - z[:, None]) * np.maximum(parallax[near], parallax[:, None])
    return (apart < _SAME_PARALLAX + _PARALLAX_A_PIXEL * distances).sum(axis=1) >= _AGREEING
