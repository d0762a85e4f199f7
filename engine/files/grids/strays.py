"""High noise that nobody classified: birds, haze, clouds and the returns of a later pulse.

Space is cut into cubes. A cube is on a surface if its neighbourhood holds a fair share of the
points over that spot. From the lowest such cube, the surface reaches up for as long as no wide gap
comes. Points well above that are strays.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

_FEWEST_NEIGHBOURS = 5
_LEAST_SHARE = 0.05  # of the points in the 3 x 3 columns
_WIDEST_GAP = 50.0  # metres; a dense layer so far over another is a cloud
_HEADROOM = 8.0  # metres, which spares the tips of spires and trees
_HEADROOM_IN_NOISE = 2.0
_NOISY = 0.005  # the share of strays from which points near the surface are doubted too
_LEVELS = 2**20


@dataclass(frozen=True)
class Ceiling:
    """The greatest believable height over each column, in the cloud's own units."""

    corner: np.ndarray
    column: np.ndarray  # its width along x and y
    heights: np.ndarray  # [column along x, column along y]

    def is_under(self, points: np.ndarray) -> np.ndarray:
        """True for the strays."""
        i, j = ((points[:, :2] - self.corner) / self.column).astype(np.int64).T
        return points[:, 2] > self.heights[i, j]


def ceiling_of(
    chunks: Iterable[np.ndarray], low: np.ndarray, high: np.ndarray, cube: np.ndarray, side: float
) -> Ceiling:
    """The height above which a cloud's points are noise.

    `cube` is the extent along x, y and z, in the cloud's units, of a cube of `side` metres.
    """
    corner = low - cube[:2]  # an empty rim of columns keeps neighbours from wrapping round
    shape = tuple(((high - corner) / cube[:2]).astype(int) + 2)
    keys, counts = _counted_cubes(chunks, corner, cube, shape[1])
    columns, levels = np.divmod(keys, _LEVELS)
    in_column = np.bincount(columns, counts, shape[0] * shape[1]).reshape(shape)
    around = 9 * ndimage.uniform_filter(in_column, 3, mode="constant").ravel()[columns]
    needed = np.maximum(_LEAST_SHARE * around, _FEWEST_NEIGHBOURS)
    on_surface = _neighbours(keys, counts, shape[1]) >= needed
    tops = _tops(columns[on_surface], levels[on_surface], shape, _WIDEST_GAP / side)
    headroom = _HEADROOM / side
    if counts[levels + 0.5 > tops.ravel()[columns] + headroom].sum() > _NOISY * counts.sum():
        headroom = _HEADROOM_IN_NOISE / side
    return Ceiling(corner, cube[:2], (tops + headroom - _LEVELS // 2) * cube[2])


def _counted_cubes(
    chunks: Iterable[np.ndarray], corner: np.ndarray, cube: np.ndarray, stride: int
) -> tuple[np.ndarray, np.ndarray]:
    """The sorted keys of the cubes that hold points, and how many each holds."""
    pieces = []
    for chunk in chunks:
        chunk = chunk[np.isfinite(chunk[:, 2])]
        i, j = ((chunk[:, :2] - corner) / cube[:2]).astype(np.int64).T
        level = (chunk[:, 2] / cube[2] + _LEVELS // 2).clip(1, _LEVELS - 2).astype(np.int64)
        pieces.append(np.unique((i * stride + j) * _LEVELS + level, return_counts=True))
    keys, where = np.unique(np.concatenate([keys for keys, _ in pieces]), return_inverse=True)
    return keys, np.bincount(where, np.concatenate([counts for _, counts in pieces]))


def _neighbours(keys: np.ndarray, counts: np.ndarray, stride: int) -> np.ndarray:
    """The points in the 27 cubes round each."""
    before = np.concatenate([[0], np.cumsum(counts)])
    total = np.zeros(len(keys))
    for step in (i * stride + j for i in (-1, 0, 1) for j in (-1, 0, 1)):
        beside = keys + step * _LEVELS
        total += before[keys.searchsorted(beside + 2)] - before[keys.searchsorted(beside - 1)]
    return total


def _tops(
    columns: np.ndarray, levels: np.ndarray, shape: tuple[int, ...], widest_gap: float
) -> np.ndarray:
    """The level at which the surface ends, in each column or one beside it."""
    if not len(columns):
        return np.full(shape, np.inf)
    starts = np.diff(columns, prepend=-1) > 0
    gaps = np.cumsum(~starts & (np.diff(levels, prepend=0) > widest_gap))
    grounded = gaps == gaps[starts][np.cumsum(starts) - 1]
    tops = np.zeros(shape)
    np.maximum.at(tops.ravel(), columns[grounded], levels[grounded] + 1)
    tops = ndimage.maximum_filter(tops, 3)
    # Where points are too few to tell, as on water, the ceiling rises away from the known.
    distance, nearest = ndimage.distance_transform_edt(tops == 0, return_indices=True)
    return tops[tuple(nearest)] + distance
