"""Solids as triangles, for the 3D view and the mesh exports."""

import numpy as np
import shapely

from engine.model.building import Building
from engine.solids.faces import FaceTable


def triangulate(building: Building) -> tuple[np.ndarray, np.ndarray]:
    """(n, 3) indices into the vertices, counter-clockwise from outside, and the face of each.

    Every vertex of a face is used, collinear ones too, so the mesh is as closed as the solid.
    """
    faces = FaceTable(building.vertices, building.faces).flattened()
    triangles = shapely.constrained_delaunay_triangles(faces)
    pieces, face = shapely.get_parts(triangles, return_index=True)
    corners = shapely.get_coordinates(shapely.orient_polygons(pieces), include_z=True)
    return corners[:, 2].astype(int).reshape(-1, 4)[:, :3], face
