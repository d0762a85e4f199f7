"""The correlation volume in object space (section 6.1), computed once for all matches.

Its layers are level, and its columns lean half-way between the two lines of sight: along one, the
two windows move apart but stay on the same object. Each block of columns spans only the heights of
the DEM's band.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from engine.errors import InputError
from engine.imagery.facets.guide import CELL, Guide
from engine.imagery.facets.pair import LevelImage, Pair
from engine.imagery.facets.sight import Sight, to_pixel, transfer
from engine.kernels import hot, inlined, kernel
from engine.progress import Progress

LAYERS_A_PIXEL = 3  # of disparity
_BLOCK = 32
_HALF_WINDOW = 2
_WINDOW = 2 * _HALF_WINDOW + 1
_ONE = 32000  # a correlation of 1, as stored
_NOISE_VARIANCE = 2.0  # added to each window's, so that one with no texture scores 0
_MOST_VOXELS = 800_000_000
_LEAST_PEAK = 0.4


class Volume(NamedTuple):
    sight: Sight
    step: float  # metres between layers
    lowest: np.ndarray  # by block: the height of its first layer,
    layers: np.ndarray  # how many it has,
    start: np.ndarray  # and where its (row, column, layer) voxels begin in `scores`
    scores: np.ndarray


def correlation_volume(pair: Pair, guide: Guide, progress: Progress) -> Volume:
    step = pair.metres_per_pixel / LAYERS_A_PIXEL
    padded = tuple(-(-side // _BLOCK) * _BLOCK for side in pair.shape)
    low, high = guide.ranges(pair.middle, (padded[0], padded[1]))
    cells = (padded[0] // _BLOCK, _BLOCK // CELL, padded[1] // _BLOCK, _BLOCK // CELL)
    # A pixel to spare each way, so that a peak at the band's edge is still a peak.
    low = np.floor(low.reshape(cells).min((1, 3)) / step) - LAYERS_A_PIXEL
    high = np.ceil(high.reshape(cells).max((1, 3)) / step) + LAYERS_A_PIXEL
    layers = np.maximum(high - low + 1, 0).astype(np.int64)
    sizes = layers * _BLOCK**2
    if sizes.sum() > _MOST_VOXELS:
        cause = f"The search spans up to {layers.max() // LAYERS_A_PIXEL} pixels of disparity."
        remedy = "Lower --tolerance, or give a coarser --image-resolution or smaller --bounds."
        raise InputError("tolerance", f"{cause} That is too much to hold.", remedy)
    start = (sizes.cumsum() - sizes.ravel()).reshape(sizes.shape)
    lowest = np.where(layers > 0, low * step, 0.0)
    volume = Volume(pair.middle, step, lowest, layers, start, np.empty(sizes.sum(), np.int16))
    first, second = _doubled(pair.first), _doubled(pair.second)
    for row in range(len(layers)):
        progress("correlation", row / len(layers))
        _fill_blocks(volume, row, pair.first.sight, first, pair.second.sight, second)
    return volume


def _doubled(image: LevelImage) -> np.ndarray:
    """Bicubic samples at every half pixel, between which straight lines suffice."""
    fine = np.where(image.seen, image.signal, np.float32(np.nan))
    for _ in range(2):
        halves = ndimage.correlate1d(fine, np.array([-1, 9, 9, -1]) / 16, axis=1, origin=-1)
        fine = np.stack([fine, halves], axis=-1).reshape(len(fine), -1).T
    return np.ascontiguousarray(fine)


@kernel
def _fill_blocks(
    volume: Volume,
    block_row: int,
    first_sight: Sight,
    first: np.ndarray,
    second_sight: Sight,
    second: np.ndarray,
) -> None:
    side = _BLOCK + 2 * _HALF_WINDOW
    one, other = np.empty((side, side), np.float32), np.empty((side, side), np.float32)
    sums = np.empty((5, side))
    top = block_row * _BLOCK - _HALF_WINDOW
    for block_column in range(volume.layers.shape[1]):
        left = block_column * _BLOCK - _HALF_WINDOW
        layers = volume.layers[block_row, block_column]
        for layer in range(layers):
            z = volume.lowest[block_row, block_column] + layer * volume.step
            _sample_layer(volume.sight, first_sight, first, left, top, z, one)
            _sample_layer(volume.sight, second_sight, second, left, top, z, other)
            start = volume.start[block_row, block_column] + layer
            _correlate(one, other, sums, volume.scores, start, layers)


@inlined
def _sample_layer(
    grid: Sight, sight: Sight, doubled: np.ndarray, left: int, top: int, z: float, out: np.ndarray
) -> None:
    u0, v0 = transfer(grid, sight, float(left), float(top), z)
    u1, v1 = transfer(grid, sight, left + 1.0, float(top), z)
    u2, v2 = transfer(grid, sight, float(left), top + 1.0, z)
    for row in range(len(out)):
        for column in range(len(out)):
            u = 2 * (u0 + column * (u1 - u0) + row * (u2 - u0))
            v = 2 * (v0 + column * (v1 - v0) + row * (v2 - v0))
            if 0 <= u < doubled.shape[1] - 1 and 0 <= v < doubled.shape[0] - 1:
                i, j = int(v), int(u)
                south = doubled[i, j] + (u - j) * (doubled[i, j + 1] - doubled[i, j])
                north = doubled[i + 1, j] + (u - j) * (doubled[i + 1, j + 1] - doubled[i + 1, j])
                out[row, column] = south + (v - i) * (north - south)
            else:
                out[row, column] = np.nan


@inlined
def _correlate(
    one: np.ndarray,
    other: np.ndarray,
    sums: np.ndarray,
    scores: np.ndarray,
    start: int,
    stride: int,
) -> None:
    """The centred, normalised correlation of every window of a layer; 0 where one is unseen."""
    for row in range(_BLOCK):
        for column in range(len(one)):
            a = b = aa = bb = ab = 0.0
            for k in range(_WINDOW):
                p, q = np.float64(one[row + k, column]), np.float64(other[row + k, column])
                a, b, aa, bb, ab = a + p, b + q, aa + p * p, bb + q * q, ab + p * q
            sums[0, column], sums[1, column] = a, b
            sums[2, column], sums[3, column], sums[4, column] = aa, bb, ab
        for column in range(_BLOCK):
            a = b = aa = bb = ab = 0.0
            for k in range(_WINDOW):
                a, b = a + sums[0, column + k], b + sums[1, column + k]
                aa, bb, ab = (
                    aa + sums[2, column + k],
                    bb + sums[3, column + k],
                    ab + sums[4, column + k],
                )
            count = _WINDOW**2
            floor = _NOISE_VARIANCE * count**2
            spread = (count * aa - a * a + floor) * (count * bb - b * b + floor)
            score = (count * ab - a * b) / math.sqrt(spread) if spread > 0 else 0.0
            scores[start + (row * _BLOCK + column) * stride] = int(_ONE * score)


@inlined
def _column_through(volume: Volume, x: float, y: float, z: float) -> tuple[int, int, float]:
    """Where the column begins in `scores`, how many layers it has, and the point's layer."""
    u, v = to_pixel(volume.sight, x, y, z)
    rows, columns = volume.layers.shape
    if not (0 <= u < columns * _BLOCK - 1 and 0 <= v < rows * _BLOCK - 1):
        return 0, 0, 0.0
    row, column = int(v + 0.5), int(u + 0.5)
    i, j = row // _BLOCK, column // _BLOCK
    layers = volume.layers[i, j]
    start = volume.start[i, j] + (row % _BLOCK * _BLOCK + column % _BLOCK) * layers
    return start, layers, (z - volume.lowest[i, j]) / volume.step


@hot
def score_at(volume: Volume, x: float, y: float, z: float) -> float:
    """0 outside the volume."""
    start, layers, layer = _column_through(volume, x, y, z)
    if not 0 <= layer < layers - 1:
        return 0.0
    below = int(layer)
    low, high = float(volume.scores[start + below]), float(volume.scores[start + below + 1])
    return (low + (layer - below) * (high - low)) / _ONE


@hot
def peak_near(volume: Volume, x: float, y: float, z: float, reach: int) -> tuple[bool, float]:
    """Whether the correlation peaks within `reach` layers of a point, and at which height."""
    start, layers, layer = _column_through(volume, x, y, z)
    if not 0 <= layer < layers:
        return False, z
    first, last = max(int(layer + 0.5) - reach, 0), min(int(layer + 0.5) + reach, layers - 1)
    best = first
    for candidate in range(first + 1, last + 1):
        if volume.scores[start + candidate] > volume.scores[start + best]:
            best = candidate
    peak = float(volume.scores[start + best])
    if best in (first, last) or peak < _LEAST_PEAK * _ONE:
        return False, z
    below, above = float(volume.scores[start + best - 1]), float(volume.scores[start + best + 1])
    vertex = best + 0.5 * (above - below) / (2 * peak - above - below)
    return True, z + (vertex - layer) * volume.step
