"""Images with their cameras, placed on the open site if they show it. This runs in the worker."""

from dataclasses import dataclass

import numpy as np
import shapely

from demviewer.document.site import Site
from engine.demo.photographs import aerial_pair, satellite_pair
from engine.demo.town import demo_town
from engine.errors import InputError
from engine.files.stereo.views import open_views
from engine.imagery.camera import sees
from engine.imagery.sparse.rough_dem import level_dem, rough_dem
from engine.imagery.view import View
from engine.model.images import ImageSource
from engine.model.inputs import Sources
from engine.model.project import Project
from engine.model.result import Result
from engine.progress import Progress
from engine.settings import Settings
from engine.surface.dem import Dem

_SAMPLES_A_SIDE = 64


@dataclass(frozen=True, eq=False)
class Imagery:
    """Views in the frame of the open site."""

    source: ImageSource
    views: tuple[View, ...]


def read_imagery(source: ImageSource, site: Site | None, progress: Progress) -> Imagery | None:
    """Read images and their cameras. None if the images can be read, but do not show the site."""
    progress("cameras", 0.0)
    if source.demo:
        town = demo_town()
        return Imagery(
            source, aerial_pair(town) if source.demo == "aerial" else satellite_pair(town)
        )
    open_views(source)
    progress("cameras", 0.5)
    if site is None or site.is_demo:
        return None
    try:
        placed, _ = open_views(source, site.dem.frame)
    except InputError:  # they were read just now, so it is the DEM's CRS that cannot hold them
        return None
    return Imagery(source, placed) if any(_shows(view, site.dem) for view in placed) else None


def project_of_images(
    source: ImageSource, settings: Settings, ground: float | None, progress: Progress
) -> Project:
    """A new project on the images' own rough DEM, or on a level `ground` that the user gave."""
    views, frame = open_views(source)
    rough = rough_dem(views, frame, progress) if ground is None else level_dem(views, frame, ground)
    return Project(Sources(), Result(frame, settings), images=source, rough_dem=rough)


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
