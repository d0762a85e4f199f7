"""What the U-Net is told about each cell: how high it is, how steep and how planar."""

from functools import reduce

import numpy as np
from scipy import ndimage

from engine.surface.filling import fill_nearest

INPUT_COUNT = 10
ROUGHNESS, WIDE_ROUGHNESS, CREASE, MISSING, PIXEL = range(5, INPUT_COUNT)  # the last inputs
FINEST_CELL = 0.4  # metres, as the next two
FURTHEST_FROM_DATA = 1.5
_SMOOTHEST = 0.01  # keeps the logarithm of a residual finite
_WAYS = (0, 1), (1, 0), (1, 1), (1, -1)


def thinning(pixel: float) -> int:
    """The step from one judged cell to the next, which gives the texture that the network knows."""
    return max(1, int(np.ceil(FINEST_CELL / pixel - 0.01)))


def near_data(known: np.ndarray, pixel: float) -> np.ndarray:
    """True for the cells that are not deep in nodata."""
    return ndimage.maximum_filter(known, 2 * round(FURTHEST_FROM_DATA / pixel) + 1)


def filled_heights(above_ground: np.ndarray, pixel: float) -> np.ndarray:
    """Heights above the ground with no NaN.

    Small voids take the nearest height, and large ones, such as water, lie on the ground.
    """
    near = near_data(np.isfinite(above_ground), pixel)
    return np.where(near, fill_nearest(above_ground), 0).astype(np.float32)


def network_inputs(
    height: np.ndarray, ground: np.ndarray, known: np.ndarray, pixel: float
) -> np.ndarray:
    """(rows, columns, INPUT_COUNT) float32, each of about unit spread. `height` has no NaN."""
    # Shapes are those of the DEM itself: a level roof on a hillside stays level.
    surface = np.pad(height + (ground - ground.flat[0]), 5, mode="edge").astype(np.float32)
    bends = [
        _moved(surface, *way) - 2 * _moved(surface) + _moved(surface, -way[0], -way[1])
        for way in _WAYS
    ]
    unevenness = (bends[0] ** 2 + bends[1] ** 2 + (bends[2] - bends[3]) ** 2 / 8) / 12
    # Along a ridge, or across a steep roof, one direction is straight.
    creases = (
        _moved(bend, *way) + _moved(bend) + _moved(bend, -way[0], -way[1])
        for way, bend in zip(_WAYS, map(np.abs, bends), strict=True)
    )
    least_near = over_3x3(np.minimum, unevenness)
    least_wide = over_3x3(np.minimum, over_3x3(np.minimum, over_3x3(np.add, unevenness) / 9))
    layers = (
        np.arcsinh(np.clip(height, -2, 40) / 2) - 1,
        np.clip(height, 0, 4) / 2 - 1,
        np.arcsinh((_moved(surface, 0, 1) - _moved(surface, 0, -1)) / np.float32(pixel)),
        np.arcsinh((_moved(surface, 1, 0) - _moved(surface, -1, 0)) / np.float32(pixel)),
        np.arcsinh(5 * (bends[0] + bends[1])) / 2,
        _log(np.sqrt(least_near)) + 3,
        _log(np.sqrt(least_wide)) + 2.5,
        _log(reduce(np.minimum, creases) / 3) + 2,
        ~known,
        np.full(height.shape, 2 * np.log(min(pixel, 2) / 0.6), np.float32),
    )
    inputs = np.empty((*height.shape, INPUT_COUNT), np.float32)
    for index, layer in enumerate(layers):
        margin = (len(layer) - len(height)) // 2
        inputs[..., index] = layer[margin:-margin, margin:-margin] if margin else layer
    return inputs


def _moved(values: np.ndarray, down: int = 0, right: int = 0) -> np.ndarray:
    """The neighbour in that direction of each cell but the outermost."""
    rows, columns = values.shape
    return values[1 + down : rows - 1 + down, 1 + right : columns - 1 + right]


def over_3x3(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
    """Combine each cell but the outermost with its eight neighbours."""
    values = combine(combine(values[:-2], values[1:-1]), values[2:])
    return combine(combine(values[:, :-2], values[:, 1:-1]), values[:, 2:])


def _log(residual: np.ndarray) -> np.ndarray:
    return np.log(residual + np.float32(_SMOOTHEST))
