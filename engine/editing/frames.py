"""Moving the work of a project of images alone into the frame of a DEM."""

import math
from dataclasses import replace

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from engine.geometry.graphs import touching_groups
from engine.model.face import RoofFace, transformed
from engine.model.house import TOUCHING
from engine.model.images import Facet
from engine.model.part import Part, polygons_of_parts
from engine.model.project import Project
from engine.model.roof import FreeRoof, Roof
from engine.surface.frame import Frame


class FrameChange:
    """The mapping from one frame's local metres to another's.

    Without two CRSs, they share their numbers.
    """

    def __init__(self, old: Frame, new: Frame) -> None:
        self.old, self.new = old, new
        self._between = None
        if old.crs and new.crs and pyproj.CRS(old.crs) != pyproj.CRS(new.crs):
            self._between = pyproj.Transformer.from_crs(old.crs, new.crs, always_xy=True)
        self.height_scale = 1.0 if self._between else new.metres_per_unit / old.metres_per_unit

    def points(self, points: ArrayLike) -> np.ndarray:
        """(n, 2); not finite where the new CRS cannot hold them."""
        world = self.old.to_world(points)
        if self._between:
            world = np.column_stack(self._between.transform(*world.T))
        return self.new.to_local(world)

    def matrix_at(self, area: shapely.Geometry) -> np.ndarray:
        """The change near a point, as a matrix on (1, x, y).

        Over one block a change of CRS is as good as affine.
        """
        probes = shapely.get_coordinates(area.centroid) + 10 * np.eye(3, 2, k=-1)
        old, new = (np.column_stack([np.ones(3), each]) for each in (probes, self.points(probes)))
        return np.linalg.solve(old, new).T


def in_frame(project: Project, change: FrameChange, datum_offset: float = 0.0) -> Project:
    """The project with its parts, facets and region in the new frame.

    The solids are left to be built anew. The parts are lowered by `datum_offset`; the facets note
    it, and keep the cameras' heights.
    """
    parts, facets, region = list(project.result.parts), project.facets, project.region
    polygons = polygons_of_parts(parts)
    for block in touching_groups(polygons, TOUCHING) if parts else ():
        matrix = change.matrix_at(polygons[block[0]])
        for index in block:
            parts[index] = _moved_part(parts[index], matrix, change.height_scale, datum_offset)
    if facets:
        moved = tuple(_moved_facet(facet, change) for facet in facets.facets)
        facets = replace(facets, facets=moved, offset=facets.offset + datum_offset)
    return replace(
        project,
        result=replace(project.result, frame=change.new, parts=tuple(parts), buildings=()),
        region=region and shapely.transform(region, change.points),
        facets=facets,
        fits={},
        findings=None,
    )


def _moved_part(part: Part, matrix: np.ndarray, scale: float, drop: float) -> Part:
    rect, roof = part.rect, part.roof
    _, x, y = (matrix @ (1, rect.x, rect.y)).tolist()
    vx, vy = (matrix[1:, 1:] @ (rect.vx, rect.vy)).tolist()
    boundary = part.boundary
    if isinstance(roof, FreeRoof):
        faces = tuple(_moved_face(face, matrix, scale, drop) for face in roof.faces)
        roof, boundary = replace(roof, faces=faces), part.polygon
    elif roof:
        stretch = math.hypot(vx, vy) / math.hypot(rect.vx, rect.vy)
        a, b, c, d = (stretch * offset for offset in (roof.a, roof.b, roof.c, roof.d))
        gutter, ridge = scale * roof.gutter - drop, scale * roof.ridge - drop
        roof = Roof(gutter, ridge, a, b, c, d, roof.model, scale * roof.upper_rise)
    boundary = boundary and transformed(boundary, matrix)
    return replace(part, rect=rect._replace(x=x, y=y, vx=vx, vy=vy), roof=roof, boundary=boundary)


def _moved_face(face: RoofFace, matrix: np.ndarray, scale: float, drop: float) -> RoofFace:
    moved = face.transformed(matrix)
    k, a, b = (scale * term for term in moved.plane)
    return replace(moved, plane=(k - drop, a, b))


def _moved_facet(facet: Facet, change: FrameChange) -> Facet:
    flat = RoofFace(shapely.force_2d(facet.polygon), facet.plane)
    face = _moved_face(flat, change.matrix_at(flat.polygon), change.height_scale, 0.0)
    return replace(facet, polygon=face.polygon_3d, plane=face.plane)
