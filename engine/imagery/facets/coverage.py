"""Where a pair can be matched: the ground that both views and the DEM have in common."""

import numpy as np
import shapely

from engine.errors import InputError
from engine.imagery.camera import lean, pixel_size, sees
from engine.imagery.view import View
from engine.surface.dem import Bounds, Dem

FINEST_PIXEL = 0.25  # metres; finer ones show tiles, not roofs
_LEAST_BASE_TO_HEIGHT = 0.01
_SAMPLES_A_SIDE = 96
_SAME_PLACE = "Give a DEM and two images of the same place, and check the DEM's CRS."


def common_ground(first: View, second: View, dem: Dem, bounds: Bounds | None = None) -> np.ndarray:
    """(n, 3) points on the DEM, evenly spaced, that both views see. `InputError` if none."""
    if np.isnan(dem.heights).all():
        raise InputError(dem.name, "Every cell is nodata.", "Use an area that has heights.")
    area = shapely.box(*dem.bounds)
    if bounds is not None:
        area &= shapely.box(*bounds)
        if not area.area > 0:
            raise InputError(dem.name, "The bounds lie outside it.", "Give bounds within the DEM.")
    where = "the DEM" if bounds is None else "the DEM within the bounds"
    footprints = [_footprint(view, dem) & area for view in (first, second)]
    for view, footprint in zip((first, second), footprints, strict=True):
        if not sees(view.camera, _surface_points(dem, footprint)).any():
            raise InputError(view.name, f"It shows no part of {where}, {dem.name}.", _SAME_PLACE)
    points = seen_by_both(first, second, dem, footprints[0] & footprints[1])
    if not len(points):
        cause = f"It does not overlap {first.name} anywhere on {where}."
        raise InputError(second.name, cause, "Give two views of the same ground.")
    middle = points[len(points) // 2]
    base = np.hypot(*(lean(first.camera, middle) - lean(second.camera, middle)))
    if not base >= _LEAST_BASE_TO_HEIGHT:
        cause = f"It looks from the same direction as {first.name} (B/H {base:.3f})."
        raise InputError(second.name, cause, "Give two views from different positions.")
    return points


def seen_by_both(first: View, second: View, dem: Dem, area: shapely.Geometry) -> np.ndarray:
    """(n, 3) points on the DEM, within the box of an area; there may be none."""
    points = _surface_points(dem, area)
    return points[sees(first.camera, points) & sees(second.camera, points)]


def box_around(points: np.ndarray, margin: float = 0.0) -> Bounds:
    (left, bottom), (right, top) = np.nanmin(points[:, :2], 0), np.nanmax(points[:, :2], 0)
    return float(left - margin), float(bottom - margin), float(right + margin), float(top + margin)


def native_pixel(first: View, second: View, points: np.ndarray) -> float:
    """The coarser view's ground resolution, but no finer than is useful."""
    some = points[:: len(points) // 9 + 1]
    sizes = [np.median([pixel_size(view.camera, p) for p in some]) for view in (first, second)]
    return max(float(max(sizes)), FINEST_PIXEL)


def _footprint(view: View, dem: Dem) -> shapely.Polygon:
    """A box that holds all the view can see of the DEM."""
    rows, columns = view.camera.shape
    corners = np.array([(0, 0), (columns, 0), (0, rows), (columns, rows)], dtype=float) - 0.5
    heights = np.nanmin(dem.heights), np.nanmax(dem.heights)
    points = np.vstack([view.camera.locate(corners, z) for z in heights])
    if not np.isfinite(points).all():  # as when it shows the horizon
        return shapely.box(*dem.bounds)
    return shapely.box(*box_around(points, 0.05 * np.ptp(points[:, :2], axis=0).max()))


def _surface_points(dem: Dem, area: shapely.Geometry) -> np.ndarray:
    if not area.area > 0:
        return np.empty((0, 3))
    left, bottom, right, top = area.bounds
    x, y = np.meshgrid(
        np.linspace(left, right, _SAMPLES_A_SIDE), np.linspace(bottom, top, _SAMPLES_A_SIDE)
    )
    points = np.stack([x, y, dem.heights[dem.nearest_cells(x, y)]], axis=-1).reshape(-1, 3)
    return points[np.isfinite(points[:, 2])]
