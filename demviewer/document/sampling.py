"""The heights of the open DEM between its cells."""

import numpy as np

from demviewer.document.site import Site
from engine.terrain.measuring import heights_between_cells


def dem_heights(site: Site, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The DEM's heights at points, from the finest cells in memory that hold all the points; NaN
    where they are unknown.
    """
    dem = site.finest_over((x.min(), y.min(), x.max(), y.max()))
    left, bottom, right, top = site.bounds
    inside = (left <= x) & (x < right) & (bottom <= y) & (y < top)
    return np.where(inside, heights_between_cells(dem, x, y), np.nan)
