"""Images with their cameras, placed on the open DEM if they show it. This runs in the worker."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import shapely

from demviewer.document.site import Site
from engine.demo.photographs import aerial_pair, satellite_pair
from engine.demo.town import demo_town
from engine.errors import InputError
from engine.files.grids.projection import local_utm
from engine.files.stereo.cameras import read_views
from engine.files.stereo.rpc import read_rpc, read_rpc_view
from engine.imagery.camera import sees
from engine.imagery.view import View
from engine.progress import Progress
from engine.surface.dem import Dem
from engine.surface.frame import Frame

_SAMPLES_A_SIDE = 64


@dataclass(frozen=True)
class ImageSource:
    """One of: a cameras file, images that carry RPCs, or a pair of the demo town."""

    cameras: Path | None = None
    satellite_images: tuple[Path, ...] = ()
    demo: str = ""  # "aerial" or "satellite"

    @property
    def path(self) -> Path | None:
        return self.cameras or next(iter(self.satellite_images), None)

    @property
    def name(self) -> str:
        if self.path is None:
            return f"The demo town's {self.demo} pair"
        if self.cameras:
            return f"{self.cameras.parent.name}/{self.cameras.name}"
        return ", ".join(path.name for path in self.satellite_images)


@dataclass(frozen=True, eq=False)
class Imagery:
    source: ImageSource
    views: tuple[View, ...]
    frame: Frame
    on_dem: bool  # else it stands alone, in a frame of its own


def read_imagery(source: ImageSource, site: Site | None, progress: Progress) -> Imagery:
    progress("cameras", 0.0)
    if source.demo:
        town = demo_town()
        pair = aerial_pair(town) if source.demo == "aerial" else satellite_pair(town)
        return Imagery(source, pair, town.dem.frame, on_dem=True)
    views, frame = _views(source, None)
    if len(views) < 2:
        raise InputError(source.path or "", "One image gives no heights.", "Give two or more.")
    progress("cameras", 0.5)
    if site is None or not site.sources.dems:
        return Imagery(source, views, frame, on_dem=False)
    try:
        placed, _ = _views(source, site.dem.frame)
    except InputError:  # they were read just now, so it is the DEM's CRS that cannot hold them
        placed = ()
    if not any(_shows(view, site.dem) for view in placed):
        return Imagery(source, views, frame, on_dem=False)
    return Imagery(source, placed, site.dem.frame, on_dem=True)


def points_on(dem: Dem, area: shapely.Geometry) -> np.ndarray:
    """(n, 3), evenly over the box of an area, where the DEM has heights."""
    left, bottom, right, top = area.bounds
    steps = np.linspace((left, bottom), (right, top), _SAMPLES_A_SIDE)
    x, y = np.reshape(np.meshgrid(*steps.T), (2, -1))
    points = np.column_stack([x, y, dem.heights[dem.nearest_cells(x, y)]])
    return points[np.isfinite(points[:, 2])]


def _shows(view: View, dem: Dem) -> bool:
    """An image may be much larger than the DEM, or much smaller."""
    points = points_on(dem, shapely.box(*dem.bounds))
    if not len(points):
        return False
    middle = view.camera.locate(np.array(view.camera.shape[::-1]) / 2, np.median(points[:, 2]))
    within = shapely.intersects_xy(shapely.box(*dem.bounds), *middle[:2])
    return bool(within or sees(view.camera, points).any())


def _views(source: ImageSource, frame: Frame | None) -> tuple[tuple[View, ...], Frame]:
    if source.cameras:
        return read_views(source.cameras, frame)
    frame = frame or _frame_under(source.satellite_images[0])
    return tuple(read_rpc_view(path, frame) for path in source.satellite_images), frame


def _frame_under(image: Path) -> Frame:
    longitude, latitude, _ = read_rpc(image).ground_offset
    degrees = pyproj.CRS("EPSG:4326")
    utm = local_utm(degrees, longitude, latitude)
    if utm is None:
        raise InputError(image, "Its RPCs place it nowhere on the Earth.", "Restore its RPCs.")
    x, y = pyproj.Transformer.from_crs(degrees, utm, always_xy=True).transform(longitude, latitude)
    return Frame(utm.to_wkt(), math.floor(x), math.floor(y))
