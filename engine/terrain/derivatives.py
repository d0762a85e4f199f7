"""Slope, aspect and shading from several sides. Each is NaN where the DEM has no data."""

import numpy as np

from engine.quality.shading import shaded_relief
from engine.surface.dem import Dem

LEVEL_BELOW = 0.5  # degrees; such a cell faces no way
_SUNS = (-90, -45, 0, 45)  # degrees from the main azimuth, after Mark (1992)


def gradient(dem: Dem) -> tuple[np.ndarray, np.ndarray]:
    """The rise for each metre eastward and northward.

    They are central differences, and one-sided beside nodata and the edge, so holes do not grow.
    """

    def along(axis: int) -> np.ndarray:
        blank = np.float32("nan")
        behind = np.diff(dem.heights, axis=axis, prepend=blank)
        ahead = np.diff(dem.heights, axis=axis, append=blank)
        return (np.fmin(behind, ahead) + np.fmax(behind, ahead)) / np.float32(2 * dem.pixel)

    return along(1), along(0)


def slope(dem: Dem) -> np.ndarray:
    """The angle from level, in degrees."""
    return np.degrees(np.arctan(np.hypot(*gradient(dem))))


def aspect(dem: Dem, level_below: float = LEVEL_BELOW) -> np.ndarray:
    """The way downhill, in degrees clockwise from grid north; NaN where it is level."""
    east, north = gradient(dem)
    sloping = np.hypot(east, north) >= np.tan(np.radians(level_below))
    return np.where(sloping, np.degrees(np.arctan2(-east, -north)) % 360, np.float32("nan"))


def multidirectional_relief(dem: Dem, azimuth: float = 315.0, altitude: float = 45.0) -> np.ndarray:
    """Brightness from 0 to 1 under four suns, so that no ridge is lost for lying along the light.

    Each sun counts by the squared cosine between its bearing and the cell's fall line.
    """
    east, north = map(np.nan_to_num, gradient(dem))
    uphill = np.arctan2(east, north)
    light = np.zeros_like(dem.heights)
    for offset in _SUNS:
        weight = np.cos(uphill - np.float32(np.radians(azimuth + offset))) ** 2 / 2  # they sum to 1
        light += weight * shaded_relief(dem.heights, dem.pixel, azimuth + offset, altitude)
    return light
