"""Values for the cells that have none."""

import numpy as np
from scipy import ndimage


def fill_nearest(values: np.ndarray) -> np.ndarray:
    """The values with no NaN. Each NaN takes the nearest value, which keeps walls sharp."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def fill_smoothly(values: np.ndarray) -> np.ndarray:
    """Stretch a membrane over the NaNs, from coarse to fine. With no value at all, zeros."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return np.nan_to_num(values)
    counts = blocks_of(known, 2, False).sum(axis=-1)
    sums = blocks_of(np.nan_to_num(values), 2, 0).sum(axis=-1)
    halved = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
    filled = np.where(known, values, enlarge(fill_smoothly(halved), 2, values.shape))
    for _ in range(6):
        filled = np.where(known, values, ndimage.uniform_filter(filled, 3, mode="nearest"))
    return filled


def blocks_of(values: np.ndarray, side: int, padding: float) -> np.ndarray:
    """(rows, columns, side²): the cells of each square block."""
    rows, columns = (-(-size // side) for size in values.shape)
    missing = ((0, rows * side - values.shape[0]), (0, columns * side - values.shape[1]))
    padded = np.pad(values, missing, constant_values=padding)
    return padded.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1)


def low_quantile(values: np.ndarray, side: int, share: float) -> np.ndarray:
    """That quantile of the known values in each square block; NaN for a block with none."""
    ordered = np.sort(blocks_of(values, side, np.nan), axis=-1)
    rank = (share * np.isfinite(ordered).sum(axis=-1, keepdims=True)).astype(int)
    return np.take_along_axis(ordered, rank, axis=-1)[..., 0]


def enlarge(
    blocks: np.ndarray, side: int, shape: tuple[int, ...], first: float | None = None
) -> np.ndarray:
    """Interpolate one value for each block back onto the cells.

    The first value belongs to the cell `first`, or by default to the middle of its block.
    """
    first = (side - 1) / 2 if first is None else first
    for axis, size in enumerate(shape):
        at = np.clip((np.arange(size) - first) / side, 0, blocks.shape[axis] - 1)
        low, high = (blocks.take(f(at).astype(int), axis) for f in (np.floor, np.ceil))
        blocks = low + (high - low) * np.expand_dims(at % 1, 1 - axis).astype(blocks.dtype)
    return blocks
