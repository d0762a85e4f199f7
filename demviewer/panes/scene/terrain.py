"""The terrain as a light mesh, the map draped over it, and the DEM's own points."""

from collections.abc import Sequence

import numpy as np
import shapely
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter
from scipy import ndimage

from demviewer.document.layers import Picture
from demviewer.document.pictures import height_range
from demviewer.document.site import Site
from demviewer.document.symbology import NODATA
from demviewer.panes.scene.residuals import RESIDUAL_SCALE
from demviewer.panes.scene.shapes import Drape, Drawable
from engine.model.part import Part
from engine.surface.dem import Bounds, Dem

_COARSE_SIDE, _FINE_SIDE = 56, 220  # vertices; software OpenGL pays for each triangle
_ROUGH_SIDE, _WIDEST_BLOCK = 250, 80.0  # cells; metres
_DRAPE_SIDE = 2048
_BESIDE = "#20252c"
_POINT_MARGIN = 4.0
_MOST_POINTS = 20_000


def terrain_meshes(site: Site, bare: bool, bounds: Bounds) -> list[tuple[np.ndarray, np.ndarray]]:
    """(vertices, triangles) of the bare ground, or of the DEM with its trees and buildings.

    If that takes many triangles, a coarse one follows, for while the camera moves.
    """
    is_smooth = bare and (site.surface or site.source)
    sides = [_COARSE_SIDE] if is_smooth else [_FINE_SIDE, _COARSE_SIDE]
    return [_terrain_mesh(site, bare, bounds, side) for side in sides]


def _terrain_mesh(
    site: Site, bare: bool, bounds: Bounds, side: int
) -> tuple[np.ndarray, np.ndarray]:
    dem, surface = site.in_view, site.surface
    heights = dem.heights if surface is None else surface.ground if bare else surface.filled
    left, bottom, right, top = bounds
    shape = heights[dem.window(bounds)].shape
    rows, columns = (max(min(n, side * n // max(*shape, 1)), 2) for n in shape)
    x, y = np.meshgrid(np.linspace(left, right, columns), np.linspace(bottom, top, rows))
    z = heights[dem.nearest_cells(x, y)]
    if bare and site.source:
        z = _rough_ground(dem, x, y)
        _, surveyed = site.heights_at(x.ravel(), y.ravel())
        z = np.where(np.isnan(surveyed), z.ravel(), surveyed)
    z = np.where(np.isnan(z), height_range(heights)[0], z)
    a = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].ravel()
    b, c, d = a + 1, a + 1 + columns, a + columns
    triangles = np.column_stack([a, b, c, a, c, d]).reshape(-1, 3)
    return np.column_stack([x.ravel(), y.ravel(), z.ravel()]), triangles


def _rough_ground(dem: Dem, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Where nothing has been surveyed: the DEM without all that is narrower than a city block."""
    step = max(max(dem.heights.shape) // _ROUGH_SIDE, 1)
    thinned = np.nan_to_num(dem.heights[::step, ::step], nan=np.inf)
    opened = ndimage.grey_opening(thinned, max(round(_WIDEST_BLOCK / dem.pixel / step), 3))
    rows, columns = dem.nearest_cells(x, y)
    z = opened[rows // step, columns // step]
    return np.where(np.isfinite(z), z, np.nan)


def drape(pictures: Sequence[tuple[Picture, float]], bounds: Bounds) -> Drape:
    """Pictures with their opacities, from the bottom up, as one."""
    left, bottom, right, top = bounds
    finest = max((p.rgba.shape[1] / (p.bounds[2] - p.bounds[0]) for p, _ in pictures), default=0)
    per_metre = min(finest, _DRAPE_SIDE / max(right - left, top - bottom))
    width, height = (max(round(span * per_metre), 2) for span in (right - left, top - bottom))
    canvas = QImage(width, height, QImage.Format.Format_RGBX8888)
    canvas.fill(QColor(NODATA))
    with QPainter(canvas) as painter:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.scale(width / (right - left), height / (top - bottom))
        for picture, opacity in pictures:
            rgba = np.ascontiguousarray(picture.rgba)
            image = QImage(rgba.data, rgba.shape[1], len(rgba), QImage.Format.Format_RGBA8888)
            x0, y0, x1, y1 = picture.bounds
            painter.setOpacity(opacity)
            painter.drawImage(QRectF(x0 - left, y0 - bottom, x1 - x0, y1 - y0), image)
    rgbx = np.frombuffer(canvas.constBits(), np.uint8).reshape(height, width, 4)
    return Drape(rgbx[..., :3].copy(), bounds)


def points_around(part: Part, dem: Dem) -> list[Drawable]:
    """The cells beside a part, and those on its roof, coloured by their residuals."""
    outline = part.polygon
    rows, columns = dem.cells_in(outline.buffer(_POINT_MARGIN, join_style="mitre"))
    points = np.column_stack([*dem.centres(rows, columns), dem.heights[rows, columns]])
    points = points[np.isfinite(points[:, 2])][:: len(points) // _MOST_POINTS + 1]
    if part.roof is None:
        return [Drawable.points(points, _BESIDE, pixels=3)]
    inside = shapely.intersects_xy(outline, points[:, 0], points[:, 1])
    x, y, z = points[inside].T
    colours = RESIDUAL_SCALE.rgba(part.heights(x, y) - z)[:, :3]
    return [
        Drawable.points(points[~inside], _BESIDE, pixels=3),
        Drawable.points(points[inside], np.ascontiguousarray(colours), pixels=3, in_front=True),
    ]
