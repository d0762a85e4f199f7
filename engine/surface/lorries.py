"""Parked lorries, which are as high and as planar as a shed, and are told by their whole shape."""

import numpy as np
from scipy import ndimage

_IN_DOUBT = -1.0  # log odds
_LOWEST, _TALLEST, _WIDEST, _SHORTEST = 2.0, 4.5, 3.2, 8.0  # metres


def with_lorries_doubted(log_odds: np.ndarray, height: np.ndarray, pixel: float) -> np.ndarray:
    """The log odds, lowered on free-standing bodies that are low, long and narrow."""
    bodies, count = ndimage.label(height > _LOWEST)
    cells = np.nonzero(bodies)
    own = bodies[cells]
    sizes = np.bincount(own, minlength=count + 1).clip(1)

    def means(values: np.ndarray) -> np.ndarray:
        return np.bincount(own, values, count + 1) / sizes

    y, x = (at - means(at)[own] for at in cells)
    xx, yy, xy = means(x * x), means(y * y), means(x * y)
    middle, split = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    length, width = pixel * np.sqrt(12 * np.array([middle + split, middle - split]).clip(0) + 1)
    is_lorry = (means(height[cells]) < _TALLEST) & (width < _WIDEST) & (length > _SHORTEST)
    return np.where(is_lorry[bodies], np.minimum(log_odds, _IN_DOUBT), log_odds)
