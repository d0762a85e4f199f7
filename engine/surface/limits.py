"""The DEMs on which looking for buildings makes sense."""

import numpy as np

from engine.errors import InputError
from engine.surface.dem import Dem

COARSEST_PIXEL = 3.0
FEWEST_CELLS_A_SIDE = 8


def check_workable(dem: Dem) -> None:
    """Raise `InputError` for a DEM that can be viewed, but not searched."""
    if dem.pixel > COARSEST_PIXEL:
        cause = f"With cells of {dem.pixel:.3g} m, it is too coarse for buildings."
        remedy = f"Use a DEM of {COARSEST_PIXEL:g} m or finer, or correct it with --pixel-size."
        raise InputError(dem.name, cause, remedy)
    rows, columns = dem.heights.shape
    if min(rows, columns) < FEWEST_CELLS_A_SIDE:
        cause = f"With {columns}x{rows} cells, it is too small to hold a building."
        raise InputError(dem.name, cause, "Use a larger area.")
    if np.isnan(dem.heights).all():
        raise InputError(dem.name, "Every cell is nodata.", "Use an area that has heights.")
