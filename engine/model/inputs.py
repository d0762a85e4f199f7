"""What a run starts from: its files, and their contents on the DEM's grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from engine.model.building import Outline, Skipped
from engine.progress import Progress, no_progress
from engine.surface.colours import Orthophoto
from engine.surface.dem import Bounds, Dem
from engine.surface.learning import Examples
from engine.surface.marks import Mark
from engine.surface.point_classes import PointClasses
from engine.surface.survey import Surface
from engine.surface.surveying import Survey

_MARKS_BLOCK, _ROUND_MARKS = 300.0, 60.0  # metres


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
    taught: Examples | None = None  # by the marks of a larger area, of which this is a part

    def surveyed(self, progress: Progress = no_progress, cores: int = 1) -> Surface:
        """The ground and the building evidence, from all that was given."""
        return self._survey(progress, cores).surface(self.marks, self.taught)

    def _survey(self, progress: Progress = no_progress, cores: int = 1) -> Survey:
        given = self.dtm, self.vegetation, self.orthophoto, self.classes, self.aoi
        return Survey.of(self.dem, *given, progress, cores)


def taught_by(
    marks: Sequence[Mark], read: Callable[[Bounds], Inputs], progress: Progress = no_progress
) -> Examples | None:
    """What the marks on a large area teach, as `Inputs.taught` for each of its tiles.

    Only the surroundings of the marks are read. None if they teach nothing.
    """
    by_block: dict[tuple[float, float], list[shapely.Geometry]] = {}
    for mark in marks:
        spot = mark.polygon.point_on_surface()
        if mark.kind != "ground" and not spot.is_empty:
            block = spot.x // _MARKS_BLOCK, spot.y // _MARKS_BLOCK
            by_block.setdefault(block, []).append(mark.polygon & spot.buffer(_MARKS_BLOCK))
    pieces = []
    for done, polygons in enumerate(by_block.values()):
        progress("evidence", done / len(by_block))
        inputs = read(shapely.GeometryCollection(polygons).envelope.buffer(_ROUND_MARKS).bounds)
        if np.isfinite(inputs.dem.heights).any():
            pieces.append(inputs._survey().examples(marks))
    # A piece that the orthophoto does not reach has fewer traits.
    most = max((piece.traits.shape[1] for piece in pieces), default=0)
    pieces = [piece for piece in pieces if piece.traits.shape[1] == most]
    return Examples.joined(pieces).thinned() if pieces else None
