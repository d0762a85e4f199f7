"""What `demviewer fit-images` reads: views, outlines and a terrain, all in one frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from engine.files.outlines import read_outlines
from engine.files.rasters import open_dem
from engine.files.stereo.views import open_views
from engine.imagery.direct.buildings import Terrain, search_heights
from engine.imagery.repointing import TIE_REACH, pointed
from engine.imagery.rough_surface import rough_surface
from engine.imagery.sparse.rough_dem import rough_dem
from engine.imagery.view import View
from engine.model.building import Outline, Skipped
from engine.model.images import ImageSource
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.frame import Frame
from engine.surface.survey import Surface


@dataclass(frozen=True)
class DirectFitSources:
    """The files of a direct fit.

    With neither `dem` nor `heights`, the images suggest them. Without `cameras`, RPCs serve.
    """

    footprints: Path
    cameras: Path | None = None
    images: tuple[Path, ...] = ()  # none for all that the cameras list
    dem: Path | None = None
    heights: tuple[float, float] | None = None

    @property
    def files(self) -> list[Path]:
        return list(filter(None, (self.cameras, *self.images, self.footprints, self.dem)))


@dataclass(frozen=True, eq=False)
class DirectFitInputs:
    frame: Frame
    views: tuple[View, ...]
    outlines: tuple[Outline, ...]
    terrain: Terrain
    skipped: tuple[Skipped, ...]
    notes: tuple[str, ...]


def read_fit_inputs(
    sources: DirectFitSources, reading: Settings | None = None, progress: Progress = no_progress
) -> DirectFitInputs:
    """Read the files of a direct fit. `reading` settles what the DEM leaves open."""
    dem = open_dem([sources.dem], reading or Settings(), progress) if sources.dem else None
    images = ImageSource(sources.cameras, sources.images)
    views, frame = open_views(images, dem.frame if dem else None)
    outlines, skipped, notes = read_outlines(sources.footprints, frame)
    terrain: Terrain
    if dem:
        terrain, notes = dem.read, dem.notes + notes
    else:
        terrain = sources.heights or rough_surface(rough_dem(views, frame, progress))
    if outlines and images.has_rpcs:
        views, pointing_notes = _repointed(views, outlines, terrain, progress)
        notes += pointing_notes
    return DirectFitInputs(frame, views, outlines, terrain, skipped, notes)


def _repointed(
    views: Sequence[View], outlines: Sequence[Outline], terrain: Terrain, progress: Progress
) -> tuple[tuple[View, ...], tuple[str, ...]]:
    """The satellite views, brought into agreement around the middle outline."""
    middles = shapely.get_coordinates(shapely.centroid([outline.area for outline in outlines]))
    middle = middles[np.linalg.norm(middles - np.median(middles, axis=0), axis=1).argmin()]
    place = shapely.Point(middle)
    if isinstance(terrain, Surface):
        terrain = search_heights(place.buffer(TIE_REACH), terrain)
    around = terrain(place.buffer(2 * TIE_REACH).bounds) if callable(terrain) else terrain
    pointing = pointed(views, place, around, progress)
    return pointing.views, pointing.notes + pointing.doubts
