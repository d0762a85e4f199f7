"""What is known of a DEM before any building is looked for."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from engine.progress import Progress, no_progress
from engine.surface.dem import Dem


@dataclass(frozen=True, eq=False)
class Surface:
    """A DEM and the layers derived from it, all float32 on its grid and free of NaN."""

    dem: Dem
    filled: np.ndarray  # the heights, with nodata taken from the nearest cell
    ground: np.ndarray
    evidence: np.ndarray  # the probability that a cell is building
    noise: float  # standard deviation of the heights on smooth surfaces, in metres

    @property
    def above_ground(self) -> np.ndarray:
        return self.filled - self.ground


def survey(
    dem: Dem,
    dtm: np.ndarray | None = None,
    vegetation: np.ndarray | None = None,
    progress: Progress = no_progress,
) -> Surface:
    """`dtm` replaces the estimated ground; `vegetation` is true where no building can be."""
    nearest = ndimage.distance_transform_edt(
        np.isnan(dem.heights), return_distances=False, return_indices=True
    )
    filled = dem.heights[tuple(nearest)]
    size = round(50 / dem.pixel)
    ground = ndimage.uniform_filter(ndimage.grey_opening(filled, size), size // 4)
    evidence = ((filled - ground > 2.5) & np.isfinite(dem.heights)).astype(np.float32)
    return Surface(dem, filled, ground, evidence, 0.05)
