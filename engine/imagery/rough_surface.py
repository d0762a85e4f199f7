"""What houses stand on when there is no DEM."""

from dataclasses import replace

import numpy as np

from engine.surface.dem import Dem
from engine.surface.ground import estimate_ground
from engine.surface.survey import Surface


def rough_surface(rough: Dem) -> Surface:
    """A surface with a ground and rough `filled` heights, but whose DEM is all nodata.

    Nothing is therefore ever measured against it: no RMSE, no residual and no finding.
    """
    ground = estimate_ground(rough)
    blank = replace(rough, heights=np.full_like(ground, np.nan))
    return Surface(blank, np.fmax(rough.heights, ground), ground, np.zeros_like(ground), noise=0.0)


def ground_of(surface: Surface) -> Dem:
    """A rough surface's ground, as a DEM to be drawn."""
    return replace(surface.dem, heights=surface.ground)
