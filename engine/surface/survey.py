"""What is known of a DEM before any building is looked for."""

from dataclasses import dataclass

import numpy as np

from engine.progress import Progress, no_progress
from engine.surface.dem import Dem
from engine.surface.evidence import building_evidence
from engine.surface.features import measure_noise
from engine.surface.filling import fill_nearest, fill_smoothly
from engine.surface.ground import estimate_ground


@dataclass(frozen=True, eq=False)
class Surface:
    """A DEM and the layers derived from it, all float32 on its grid and free of NaN."""

    dem: Dem
    filled: np.ndarray  # the heights, with nodata taken from the nearest cell
    ground: np.ndarray
    evidence: np.ndarray  # the probability that a cell is building
    noise: float  # standard deviation of the heights on smooth surfaces, in metres
    blur: float = 0.0  # metres over which a wall's step is smeared, beyond the cell's own width
    notes: tuple[str, ...] = ()  # why the evidence may be wrong, and what would help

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
    progress("ground", 0.0)
    known = np.isfinite(dem.heights)
    ground = estimate_ground(dem) if dtm is None else _completed(dtm, dem)
    height = fill_nearest(dem.heights - ground)
    noise = measure_noise(height, known, dem.pixel)
    evidence = building_evidence(height, known, dem.pixel, noise, progress=progress)
    if vegetation is not None:
        evidence[vegetation] = 0
    return Surface(dem, np.where(known, dem.heights, ground + height), ground, evidence, noise)


def _completed(dtm: np.ndarray, dem: Dem) -> np.ndarray:
    """A DTM often has holes under the buildings, or ends early: there it follows the estimate."""
    if np.isfinite(dtm).all():
        return dtm.astype(np.float32)
    estimate = estimate_ground(dem)
    return (estimate + fill_smoothly(dtm - estimate)).astype(np.float32)
