"""Whether a shell is a solid that a GIS accepts."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from engine.geometry.graphs import components
from engine.model.building import Face
from engine.solids.faces import FaceTable

PLANAR_WITHIN = 0.008
GREATEST_FOLD = math.radians(15)  # val3dity allows 20, and an export in feet rounds once more


def fault_of(vertices: np.ndarray, faces: Sequence[Face]) -> str | None:
    """The first thing wrong with a solid, in words; None when it is sound."""
    if {face.kind for face in faces} != {"roof", "wall", "ground"}:
        return "it lacks a roof, a wall or a floor"
    if any(len(set(ring)) < max(len(ring), 3) for face in faces for ring in face.rings):
        return "a ring is degenerate"
    if len(np.unique(vertices, axis=0)) < len(vertices):
        return "two vertices coincide"
    table = FaceTable(vertices, faces)
    return _fault_of_edges(table, len(vertices)) or _fault_of_faces(table)


def _fault_of_edges(table: FaceTable, count: int) -> str | None:
    forth = np.sort(table.vertex * count + table.next_vertex)
    back = np.sort(table.next_vertex * count + table.vertex)
    if (forth != back).any() or (forth[1:] == forth[:-1]).any():
        return "the shell is open or not manifold"
    if components(table.vertex, count + table.face, count + len(table.kinds)).any():
        return "the shell is in several pieces"
    return None


def _fault_of_faces(table: FaceTable) -> str | None:
    areas = np.linalg.norm(table.normals, axis=1)
    if (areas < 1e-9).any():
        return "a face has no area"
    spread = np.zeros((len(areas), 3, 3))
    np.add.at(spread, table.face, table.offsets[:, :, None] * table.offsets[:, None, :])
    best_normals = np.linalg.eigh(spread).eigenvectors[:, :, 0]
    off_plane = (table.offsets * best_normals[table.face]).sum(axis=1)
    if np.abs(off_plane).max() > PLANAR_WITHIN:
        return "a face is not planar"
    upward = table.normals[:, 2]
    if (upward[table.kinds == "roof"] <= 0).any() or table.volume <= 0:
        return "the shell is inside out"
    if not shapely.is_valid(table.flattened()).all():
        return "a face crosses itself"
    if _has_fold(table):
        return "a face has a fold"
    # Simple roofs that face up and close onto one floor cannot cross each other or the walls.
    return None


def _has_fold(table: FaceTable) -> bool:
    """Whether a triangle of a face stands on end, as it can beside an edge of a few millimetres."""
    normals = (table.normals / np.linalg.norm(table.normals, axis=1, keepdims=True))[table.face]
    helper = np.where(np.abs(normals[:, 2:]) < 0.9, (0, 0, 1), (1, 0, 0))
    across = np.cross(normals, helper)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    axes = across, np.cross(normals, across), normals
    rings = shapely.linearrings(
        *((table.offsets * axis).sum(axis=1) for axis in axes), indices=table.ring
    )
    faces = shapely.polygons(rings, indices=table.face_of_ring)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(faces))
    a, b, c, _ = shapely.get_coordinates(triangles, include_z=True).reshape(-1, 4, 3).swapaxes(0, 1)
    x, y, z = np.cross(b - a, c - a).T
    return bool((np.hypot(x, y) > math.tan(GREATEST_FOLD) * np.abs(z)).any())
