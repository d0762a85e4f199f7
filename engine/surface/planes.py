"""The plane that fits the window round each cell."""

import numpy as np
from scipy import ndimage


def local_planes(heights: np.ndarray, pixel: float, reach: int) -> tuple[np.ndarray, ...]:
    """The slopes east and north of the plane through the window round each cell, and its RMS."""
    steps = np.arange(-reach, reach + 1) * pixel
    z, side = heights.astype(float) - float(heights.mean()), len(steps)
    east, north = (
        ndimage.correlate1d(
            ndimage.uniform_filter1d(z, side, 1 - axis), steps / (steps @ steps), axis
        )
        for axis in (1, 0)
    )
    variance = ndimage.uniform_filter(z * z, side) - ndimage.uniform_filter(z, side) ** 2
    return east, north, np.sqrt((variance - (east**2 + north**2) * np.mean(steps**2)).clip(0))
