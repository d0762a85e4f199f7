"""What a run starts from: its files, and their contents on the DEM's grid."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from engine.model.building import Outline, Skipped
from engine.progress import Progress, no_progress
from engine.surface.colours import Orthophoto
from engine.surface.dem import Dem
from engine.surface.marks import Mark
from engine.surface.point_classes import PointClasses
from engine.surface.survey import Surface, survey


@dataclass(frozen=True)
class Sources:
    """The files of a run. Several DEMs form a mosaic, and none stands for the demo town."""

    dems: tuple[Path, ...] = ()
    dtm: Path | None = None
    vegetation_mask: Path | None = None
    footprints: Path | None = None
    orthophoto: Path | None = None
    marks: Path | None = None
    aoi: Path | None = None


@dataclass(frozen=True, eq=False)
class Inputs:
    """The sources as read. The arrays are on the DEM's grid."""

    dem: Dem
    dtm: np.ndarray | None = None  # NaN where it has no data
    vegetation: np.ndarray | None = None  # bool
    outlines: tuple[Outline, ...] | None = None  # None when no footprints are given
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()  # assumptions and repairs, beyond the DEM's own
    orthophoto: Orthophoto | None = None
    marks: tuple[Mark, ...] = ()
    classes: PointClasses | None = None  # of a classified point cloud
    aoi: shapely.Geometry | None = None  # in local metres; buildings are sought only inside
    footprint_shift: tuple[float, float] = (0.0, 0.0)  # metres that bring the outlines onto the DEM

    def surveyed(self, progress: Progress = no_progress) -> Surface:
        """The ground and the building evidence, from all that was given."""
        return survey(self.dem, self.dtm, self.vegetation, progress)
