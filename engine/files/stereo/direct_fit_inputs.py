"""What `demviewer fit-images` reads: views, outlines and a terrain, all in one frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from engine.errors import InputError
from engine.files.outlines import read_outlines
from engine.files.rasters import DemSource, open_dem
from engine.files.stereo.cameras import read_views
from engine.files.stereo.rpc import read_rpc_view
from engine.imagery.direct.buildings import Terrain
from engine.imagery.repointing import TIE_REACH, pointed
from engine.imagery.view import View
from engine.model.building import Outline, Skipped
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.frame import Frame


@dataclass(frozen=True)
class DirectFitSources:
    """Either `dem` or `heights`. Without `cameras`, the `images` carry RPCs and need a DEM."""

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
    """`reading` settles what the DEM leaves open."""
    dem = open_dem([sources.dem], reading or Settings(), progress) if sources.dem else None
    terrain = dem.read if dem else sources.heights
    if terrain is None:
        raise InputError("heights", "Nothing bounds the search.", "Give --dem or --heights.")
    if sources.cameras:
        views, frame = read_views(
            sources.cameras, dem.frame if dem else None, sources.images or None
        )
    elif dem and sources.images:
        views, frame = tuple(read_rpc_view(path, dem.frame) for path in sources.images), dem.frame
    else:
        remedy = "Give --cameras, or else --images that carry RPCs together with --dem."
        raise InputError("cameras", "There are none.", remedy)
    if len(views) < 2:
        subject = sources.images[0] if sources.images else str(sources.cameras)
        raise InputError(subject, "One image gives no heights.", "Give two or more.")
    outlines, skipped, notes = read_outlines(sources.footprints, frame)
    if dem:
        notes = dem.notes + notes
    if dem and outlines and not sources.cameras:
        views, pointing_notes = _repointed(views, outlines, dem, progress)
        notes += pointing_notes
    return DirectFitInputs(frame, views, outlines, terrain, skipped, notes)


def _repointed(
    views: Sequence[View], outlines: Sequence[Outline], source: DemSource, progress: Progress
) -> tuple[tuple[View, ...], tuple[str, ...]]:
    """The satellite views, brought into agreement around the middle outline."""
    middles = shapely.get_coordinates(shapely.centroid([outline.area for outline in outlines]))
    middle = middles[np.linalg.norm(middles - np.median(middles, axis=0), axis=1).argmin()]
    place = shapely.Point(middle)
    pointing = pointed(views, place, source.read(place.buffer(2 * TIE_REACH).bounds), progress)
    return pointing.views, pointing.notes + pointing.doubts
