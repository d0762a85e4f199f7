"""Opening a stereo pair with the part of a DEM that it shows, or with a rough one of its own."""

from pathlib import Path
from typing import NamedTuple

from engine.files.rasters import open_dem
from engine.files.stereo.views import open_views
from engine.imagery.facets.coverage import box_around, common_ground
from engine.imagery.sparse.rough_dem import rough_dem
from engine.imagery.view import View
from engine.model.images import ImageSource
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem

_OVERVIEW_SIDE = 1000  # cells
_GUIDE_SIDE = 5000  # cells at most
_GUIDE_PIXEL = 1.0  # metres; a guide need be no finer
_MARGIN = 200.0  # metres, in which the ground shows around large buildings


class StereoInputs(NamedTuple):
    first: View
    second: View
    dem: Dem
    bounds: Bounds | None  # in local metres


def read_stereo_inputs(
    images: tuple[Path, Path],
    dem: Path | None = None,
    cameras: Path | None = None,
    bounds: Bounds | None = None,
    reading: Settings | None = None,
    progress: Progress = no_progress,
) -> StereoInputs:
    """Read a stereo pair and its rough DEM.

    Without `cameras`, the images' own RPCs are read. Without `dem`, sparse matches give one.
    `bounds` are in the CRS of the outputs. `reading` settles what the DEM leaves open.
    """
    source = open_dem([dem], reading or Settings(), progress) if dem else None
    (first, second), frame = open_views(
        ImageSource(cameras, images), source.frame if source else None
    )
    if bounds is not None:
        (left, bottom), (right, top) = frame.to_local([bounds[:2], bounds[2:]]).tolist()
        bounds = left, bottom, right, top
    if source is None:
        return StereoInputs(first, second, rough_dem((first, second), frame, progress), bounds)
    overview = source.read(
        pixel=max(source.pixel * max(source.shape) / _OVERVIEW_SIDE, source.pixel)
    )
    seen = box_around(common_ground(first, second, overview, bounds), _MARGIN + overview.pixel)
    side = max(seen[2] - seen[0], seen[3] - seen[1])
    guide = source.read(seen, max(source.pixel, _GUIDE_PIXEL, side / _GUIDE_SIDE))
    return StereoInputs(first, second, guide, bounds)
