"""What the DEM is used for: a band of heights to search, and the ground to leave out."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from engine.imagery.facets.sight import Sight, to_map
from engine.surface.dem import Dem
from engine.surface.ground import estimate_ground

CELL = 8  # pixels that share one range of heights
_WIDEST_HOLE = 20.0  # metres from data within which nodata is bridged
_EDGE_BLUR = 2.0  # metres by which the DEM may misplace a wall


@dataclass(frozen=True, eq=False)
class Guide:
    """The layers are on the DEM's grid. The band is NaN far from any data."""

    dem: Dem
    low: np.ndarray
    high: np.ndarray
    ground: np.ndarray

    def at(self, layer: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """A layer under points, interpolated; NaN off the DEM."""
        dem = self.dem
        cells = [(y - dem.bottom) / dem.pixel - 0.5, (x - dem.left) / dem.pixel - 0.5]
        values = ndimage.map_coordinates(layer, cells, order=1, mode="nearest")
        left, bottom, right, top = dem.bounds
        return np.where((x >= left) & (x <= right) & (y >= bottom) & (y <= top), values, np.nan)

    def holds(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return (z >= self.at(self.low, x, y)) & (z <= self.at(self.high, x, y))

    def raised(self, band: float, ground: float) -> Guide:
        return replace(
            self, low=self.low + band, high=self.high + band, ground=self.ground + ground
        )

    def ranges(self, sight: Sight, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """For each `CELL` of an image, the lowest and highest point of its sight in the band.

        Where the sight misses the band they are +inf and -inf.
        """
        rows, columns = np.mgrid[0 : shape[0] : CELL, 0 : shape[1] : CELL] + (CELL - 1) / 2
        lowest, highest = np.full(rows.shape, np.inf), np.full(rows.shape, -np.inf)
        bottom, top = np.nanmin(self.low), np.nanmax(self.high)
        step = max(np.nanmin(self.high - self.low) / 16, (top - bottom) / 200)
        for z in bottom + step * np.arange(math.ceil((top - bottom) / step) + 1):
            x, y = to_map(sight, columns, rows, z)
            inside = self.holds(x, y, z)
            lowest[inside] = np.minimum(lowest[inside], z - step)
            highest[inside] = z + step
        return lowest, highest


def guide_from(dem: Dem, tolerance: float) -> Guide:
    distance, nearest = ndimage.distance_transform_edt(np.isnan(dem.heights), return_indices=True)
    filled = dem.heights[tuple(nearest)]
    size = 2 * math.ceil(_EDGE_BLUR / dem.pixel) + 1
    unknown = np.where(distance * dem.pixel > _WIDEST_HOLE, np.nan, 0)
    low = ndimage.minimum_filter(filled, size) - tolerance + unknown
    high = ndimage.maximum_filter(filled, size) + tolerance + unknown
    return Guide(dem, low, high, estimate_ground(dem))
