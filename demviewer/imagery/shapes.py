"""Roofs and facets as things to draw."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import shapely

from demviewer.document.roof_shapes import corners_of_parts, edges_of
from engine.imagery.direct.generations import Generation
from engine.imagery.view import View
from engine.model.part import Part, polygons_of_parts
from engine.surface.dem import Dem


def triangles_of(polygons: Sequence[shapely.Polygon]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The triangulation of 3D polygons that are not vertical: vertices, triangles, and the polygon
    of each.
    """
    meshes = shapely.constrained_delaunay_triangles(polygons)
    pieces, owners = shapely.get_parts(meshes, return_index=True)
    rings = shapely.get_coordinates(shapely.orient_polygons(pieces), include_z=True)
    vertices = rings.reshape(-1, 4, 3)[:, :3].reshape(-1, 3)
    return vertices, np.arange(len(vertices)).reshape(-1, 3), owners


def roof_edges(part: Part) -> np.ndarray:
    """(n, 2, 3) segments."""
    faces = [ring for face in part.faces for ring in face.rings]
    edges = [np.stack([face, np.roll(face, -1, axis=0)], axis=1) for face in faces]
    return np.concatenate([np.empty((0, 2, 3)), *edges])


def eaves_of(parts: Sequence[Part], dem: Dem | None) -> np.ndarray:
    """The eaves of parts: their outlines at the gutter, as (n, 2, 3) segments.

    With no roof, at the DEM's height.
    """
    heights = np.array([part.roof.gutter if part.roof else np.nan for part in parts])
    if dem is not None:
        under = dem.heights[dem.nearest_cells(*corners_of_parts(parts).mean(axis=1).T)]
        heights = np.where(np.isnan(heights), under, heights)
    edges, owner = edges_of(polygons_of_parts(parts))
    return np.dstack([edges, heights[owner, None].repeat(2, axis=1)])


def part_in_image(
    parts: Sequence[Part], dem: Dem | None, view: View, column: float, row: float
) -> Part | None:
    """The smallest part whose eaves enclose a pixel, by the even-odd rule."""
    _, owner = edges_of(polygons_of_parts(parts))
    (x0, x1), (y0, y1) = (view.camera.project(eaves_of(parts, dem)) - (column, row)).T
    crosses = ((y0 > 0) != (y1 > 0)) & ((x0 * y1 - x1 * y0 > 0) == (y1 > y0))
    inside = np.bincount(owner, crosses, len(parts)) % 2 == 1
    inside[owner[np.isnan(x0 + x1)]] = False
    return min(compress(parts, inside), key=lambda part: part.polygon.area, default=None)


def in_image(view: View, paths: np.ndarray) -> np.ndarray:
    """(n, m, 3) paths as (column, row), without those that the camera cannot see whole."""
    pixels = view.camera.project(paths) if len(paths) else paths[..., :2]
    return pixels[np.isfinite(pixels).all(axis=(1, 2))]


def outliers_in(view: View, generation: Generation) -> np.ndarray:
    """The first view's outlier pixels, carried by the roof into a view."""
    first, pixels, roof = generation.views[0], generation.outliers, generation.polyhedron
    if view is first or not len(pixels):
        return pixels
    # A line of sight meets the lowest of the planes where it meets the last of them.
    level = roof.vertices[:, 2].mean()
    start = first.camera.locate(pixels, level)
    rise = first.camera.locate(pixels, level + 1) - start
    k, slopes = roof.planes[:, 0], roof.planes[:, 1:].T
    lifts = (k + start[:, :2] @ slopes - level) / (1 - rise[:, :2] @ slopes)
    return view.camera.project(start + rise * lifts.min(axis=1, keepdims=True))
