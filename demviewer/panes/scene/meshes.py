"""Buildings and single parts as arrays of triangles and edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import shapely

from demviewer.document.roof_shapes import eaves_and_tops, edges_of, is_plain
from engine.model.building import Building
from engine.model.part import Part, polygons_of_parts
from engine.solids.triangles import triangulate


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    vertices: np.ndarray  # (n, 3)
    triangles: np.ndarray  # (m, 3)
    edges: np.ndarray  # (k, 2)
    part_ids: np.ndarray  # (m,), the part that each triangle belongs to
    is_roof: np.ndarray  # (m,)


_EMPTY = TriangleMesh(
    np.zeros((0, 3)),
    np.zeros((0, 3), int),
    np.zeros((0, 2), int),
    np.zeros(0, int),
    np.zeros(0, bool),
)

_ON_THE_WALL = 0.01  # metres

# A plain part has twelve vertices: four at its foot, four at the eaves and four at the top.
_SIDES = [(i, (i + 1) % 4) for i in range(4)]
_QUADS = [
    (i + level, j + level, j + level + 4, i + level + 4) for level in (0, 4) for i, j in _SIDES
]
_TRIANGLES = np.array(
    [t for a, b, c, d in [*_QUADS, (8, 9, 10, 11)] for t in ((a, b, c), (a, c, d))]
)
_EDGES = np.array([edge for a, _, c, d in _QUADS for edge in ((a, d), (d, c))])


def joined(meshes: Sequence[TriangleMesh]) -> TriangleMesh:
    meshes = [_EMPTY, *meshes]
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
    triangles = np.concatenate([mesh.triangles for mesh in meshes])
    edges = np.concatenate([mesh.edges for mesh in meshes])
    return TriangleMesh(
        np.concatenate([mesh.vertices for mesh in meshes]),
        triangles + starts.repeat([len(mesh.triangles) for mesh in meshes])[:, None],
        edges + starts.repeat([len(mesh.edges) for mesh in meshes])[:, None],
        np.concatenate([mesh.part_ids for mesh in meshes]),
        np.concatenate([mesh.is_roof for mesh in meshes]),
    )


def mesh_of_building(building: Building, parts: Sequence[Part]) -> TriangleMesh:
    triangles, face_of = triangulate(building)
    kinds = np.array([face.kind for face in building.faces])[face_of]
    triangles, kinds = triangles[kinds != "ground"], kinds[kinds != "ground"]
    rings = [ring for face in building.faces if face.kind != "ground" for ring in face.rings]
    edges = {(min(e), max(e)) for r in rings for e in zip(r, r[1:] + r[:1], strict=True)}
    owners = _owners(building.vertices[triangles].mean(axis=1), kinds == "roof", parts)
    return TriangleMesh(
        building.vertices, triangles, np.array(list(edges)), owners, kinds == "roof"
    )


def mesh_of_parts(parts: Sequence[Part], feet: Sequence[float] | np.ndarray) -> TriangleMesh:
    """Each on its own, from the height of its foot up: for a run or a drag. All need roofs."""
    plain, feet = np.array([is_plain(part) for part in parts], bool), np.asarray(feet, float)
    return joined(
        [
            _plain(list(compress(parts, plain)), feet[plain]),
            _faceted(list(compress(parts, ~plain)), feet[~plain]),
        ]
    )


def _plain(parts: Sequence[Part], feet: np.ndarray) -> TriangleMesh:
    eaves, tops = eaves_and_tops(parts)
    foot = eaves.copy()
    foot[..., 2] = np.minimum(feet[:, None], eaves[..., 2])
    vertices = np.concatenate([foot, eaves, tops], axis=1).reshape(-1, 3)
    starts = 12 * np.arange(len(parts))[:, None, None]
    triangles = (starts + _TRIANGLES).reshape(-1, 3)
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    ids = np.array([part.id for part in parts], int).repeat(len(_TRIANGLES))
    real = np.abs(normals).max(axis=1) > 1e-6
    edges = (starts + _EDGES).reshape(-1, 2)
    return TriangleMesh(vertices, triangles[real], edges, ids[real], normals[real, 2] > 1e-6)


def _faceted(parts: Sequence[Part], feet: np.ndarray) -> TriangleMesh:
    """Each face is a column of its own; the walls between columns are hidden inside."""
    faces = [face for part in parts for face in part.faces]
    if not faces:
        return _EMPTY
    part_of = np.arange(len(parts)).repeat([len(part.faces) for part in parts])
    polygons, planes = [face.polygon for face in faces], np.array([face.plane for face in faces])

    def lifted(points: np.ndarray, face: np.ndarray) -> np.ndarray:
        k, a, b = planes[face].T[:, :, None]
        return np.dstack([points, k + a * points[..., 0] + b * points[..., 1]])

    pieces, roof_face = shapely.get_parts(
        shapely.constrained_delaunay_triangles(polygons), return_index=True
    )
    corners = shapely.get_coordinates(shapely.orient_polygons(pieces)).reshape(-1, 4, 2)
    roofs = lifted(corners[:, :3], roof_face).reshape(-1, 3)
    sides, wall_face = edges_of(polygons)
    tops = lifted(sides, wall_face)
    bottoms = tops.copy()
    bottoms[..., 2] = np.minimum(tops[..., 2], feet[part_of[wall_face], None])
    starts = len(roofs) + 4 * np.arange(len(sides))[:, None]
    walls = np.concatenate([starts + np.array([0, 2, 3]), starts + np.array([0, 3, 1])])
    face_of = np.concatenate([roof_face, wall_face, wall_face])
    return TriangleMesh(
        np.concatenate([roofs, np.concatenate([tops, bottoms], axis=1).reshape(-1, 3)]),
        np.concatenate([np.arange(len(roofs)).reshape(-1, 3), walls]),
        starts + np.array([0, 1]),
        np.array([part.id for part in parts])[part_of[face_of]],
        np.arange(len(face_of)) < len(roof_face),
    )


def _owners(points: np.ndarray, on_roof: np.ndarray, parts: Sequence[Part]) -> np.ndarray:
    """The part under each point. Where several overlap, the one whose roof comes nearest."""
    ids = np.array([part.id for part in parts])
    if len(parts) == 1:
        return ids.repeat(len(points))
    tree, spots = shapely.STRtree(polygons_of_parts(parts)), shapely.points(points[:, :2])
    owners, misses = np.full(len(points), -1), np.full(len(points), np.inf)
    spot, near = tree.query(spots, "dwithin", _ON_THE_WALL)
    owners[spot] = near
    owners[owners < 0] = tree.nearest(spots[owners < 0])
    shared = np.bincount(spot, minlength=len(points))[spot] > 1
    for index in np.unique(near[shared]).tolist():
        own = spot[shared & (near == index)]
        above = parts[index].heights(*points[own, :2].T) - points[own, 2]
        miss = np.where(on_roof[own], np.abs(above), -above)  # a wall is the higher part's
        owners[own[miss < misses[own]]] = index
        misses[own] = np.minimum(misses[own], miss)
    return ids[owners]
