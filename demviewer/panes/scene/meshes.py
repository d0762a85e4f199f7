"""Buildings and loose parts as arrays of triangles and edges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from demviewer.document.roof_shapes import eaves_and_tops
from engine.model.building import Building
from engine.model.part import Part
from engine.model.roof import FreeRoof, Roof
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

# A loose part has twelve vertices: four at its foot, four at the eaves and four at the top.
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
    plain = [index for index, part in enumerate(parts) if isinstance(part.roof, Roof)]
    eaves, tops = eaves_and_tops([parts[index] for index in plain])
    foot = eaves.copy()
    foot[..., 2] = np.minimum(np.asarray(feet)[plain, None], eaves[..., 2])
    vertices = np.concatenate([foot, eaves, tops], axis=1).reshape(-1, 3)
    starts = 12 * np.arange(len(plain))[:, None, None]
    triangles = (starts + _TRIANGLES).reshape(-1, 3)
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    ids = np.array([parts[index].id for index in plain], int).repeat(len(_TRIANGLES))
    real = np.abs(normals).max(axis=1) > 1e-6
    edges = (starts + _EDGES).reshape(-1, 2)
    mesh = TriangleMesh(vertices, triangles[real], edges, ids[real], normals[real, 2] > 1e-6)
    faceted = zip(parts, feet, strict=True)
    return joined([mesh, *(_faceted(p, z) for p, z in faceted if isinstance(p.roof, FreeRoof))])


def _faceted(part: Part, foot: float) -> TriangleMesh:
    """Each face is a column of its own; the walls between columns are hidden inside."""
    assert part.roof is not None
    columns = []
    for ring in [face.rings[0] for face in part.faces]:
        count = len(ring)
        below = np.column_stack([ring[:, :2], np.minimum(ring[:, 2], foot)])
        sides = [(i, (i + 1) % count) for i in range(count)]
        fan = [(0, i, i + 1) for i in range(1, count - 1)]
        walls = [t for i, j in sides for t in ((i, i + count, j + count), (i, j + count, j))]
        triangles = np.array(fan + walls)
        is_roof = np.arange(len(triangles)) < len(fan)
        ids = np.full(len(triangles), part.id)
        columns.append(
            TriangleMesh(np.vstack([ring, below]), triangles, np.array(sides), ids, is_roof)
        )
    return joined(columns)


def _owners(points: np.ndarray, on_roof: np.ndarray, parts: Sequence[Part]) -> np.ndarray:
    """The part whose rectangle, and on a roof whose height, comes nearest to each point."""
    if len(parts) == 1:
        return np.full(len(points), parts[0].id)
    x, y, z = points.T
    misses = []
    for part in parts:
        assert part.roof is not None
        rect = part.rect
        along, across = rect.from_map(x, y)
        outside = np.max([-along, along - rect.length, -across, across - rect.width], axis=0)
        off_roof = np.abs(part.roof.heights(rect, x, y) - z)
        misses.append(np.where(on_roof, 10 * outside.clip(0) + off_roof, np.abs(outside)))
    return np.array([part.id for part in parts])[np.argmin(misses, axis=0)]
