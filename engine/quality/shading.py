"""The DEM as a picture."""

import math

import numpy as np


def shaded_relief(
    heights: np.ndarray, pixel: float, azimuth: float = 315.0, altitude: float = 45.0
) -> np.ndarray:
    """Brightness from 0 to 1 of a grid whose row 0 is south; NaN where it has no data.

    The sun stands `azimuth` degrees clockwise from north, and `altitude` above the horizon.
    """
    heights = np.asarray(heights, np.float32)
    northward, eastward = (_slope(heights, axis) / np.float32(pixel) for axis in (0, 1))
    bearing, height = math.radians(azimuth), math.radians(altitude)
    towards_sun = eastward * math.sin(bearing) + northward * math.cos(bearing)
    light = math.sin(height) - math.cos(height) * towards_sun
    light /= np.sqrt(1 + eastward**2 + northward**2)
    return np.where(np.isnan(heights), np.float32("nan"), light.clip(0, 1))


def _slope(heights: np.ndarray, axis: int) -> np.ndarray:
    """Central differences, one-sided beside nodata so that holes do not grow."""
    blank = np.float32("nan")
    behind = np.diff(heights, axis=axis, prepend=blank)
    ahead = np.diff(heights, axis=axis, append=blank)
    return np.nan_to_num((np.fmin(behind, ahead) + np.fmax(behind, ahead)) / 2)
