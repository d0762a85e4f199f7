"""The images laid on the rough ground, as the map of a project that has no DEM."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from demviewer.document.layers import Content, MapLayer
from demviewer.imagery.canvas import grey_picture
from engine.imagery.camera import lean, pixel_size
from engine.imagery.view import View, Window
from engine.surface.dem import Dem
from engine.surface.filling import enlarge

MOSAIC = MapLayer("images", "Images", 6, tip="On the ground, so tall roofs lean off their houses.")
_KNOTS_A_SIDE, _PIXELS_A_KNOT = 100, 14


def mosaic_of(views: Sequence[View], ground: Dem) -> Content:
    """The images laid on the ground, as one picture.

    Each place comes from the view that looks most steeply down on it.
    """
    left, bottom, right, top = ground.bounds
    spacing = max(right - left, top - bottom) / _KNOTS_A_SIDE
    shape = math.ceil((top - bottom) / spacing), math.ceil((right - left) / spacing)
    knots = Dem(np.zeros(shape, np.float32), spacing, left=left, bottom=bottom)
    x, y = knots.centres(*np.indices(shape))
    points = np.dstack([x, y, ground.heights[ground.nearest_cells(x, y)]])
    size = shape[0] * _PIXELS_A_KNOT, shape[1] * _PIXELS_A_KNOT
    grey, least = np.full(size, np.nan, np.float32), np.full(size, np.inf)
    for view, pixels, slant in _steepest(views, points):
        window = Window.around(pixels, 2).clipped(view.camera.shape)
        seen = points[np.isfinite(slant)]
        step = max(int(spacing / _PIXELS_A_KNOT / pixel_size(view.camera, seen[len(seen) // 2])), 1)
        columns, rows = np.moveaxis(window.to_patch(pixels, step), -1, 0)
        places = [
            np.nan_to_num(enlarge(each, _PIXELS_A_KNOT, size), nan=-9) for each in (rows, columns)
        ]
        own = ndimage.map_coordinates(view.read(window, step), places, order=1, cval=np.nan)
        slants = enlarge(np.nan_to_num(slant, nan=np.nanmax(slant)), _PIXELS_A_KNOT, size)
        better = np.isfinite(own) & (slants < least)
        grey[better], least[better] = own[better], slants[better]
    return Content((grey_picture(grey, knots.bounds),))


def _steepest(
    views: Sequence[View], points: np.ndarray
) -> list[tuple[View, np.ndarray, np.ndarray]]:
    """The views that are the best somewhere, with the points' pixels and slants; NaN if unseen."""
    candidates = []
    least, best = np.full(points.shape[:2], np.inf), np.full(points.shape[:2], -1)
    for index, view in enumerate(views):
        pixels, slant = view.camera.project(points), np.full(least.shape, np.nan)
        seen = np.all((pixels >= 0) & (pixels < view.camera.shape[::-1]), axis=-1)
        slant[seen] = np.linalg.norm(lean(view.camera, points[seen]), axis=-1)
        best[slant < least], least = index, np.fmin(least, slant)
        candidates.append((view, pixels, slant))
    return [candidates[index] for index in np.unique(best[best >= 0])]
