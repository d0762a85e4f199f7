"""The roof faces of solids, and their heights on a DEM's grid."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import shapely

from engine.model.building import Face
from engine.model.face import RoofFace
from engine.solids.faces import FaceTable
from engine.surface.dem import Dem


class Solid(Protocol):
    @property
    def vertices(self) -> np.ndarray: ...

    @property
    def faces(self) -> tuple[Face, ...]: ...


class RoofFaces(NamedTuple):
    """Many faces as arrays."""

    polygons: np.ndarray
    planes: np.ndarray  # (n, 3), as `RoofFace.plane`
    owners: np.ndarray  # the index of each one's solid or part

    @classmethod
    def of_solids(cls, solids: Sequence[Solid]) -> RoofFaces:
        """The roofs of solids: those that can be seen from above.

        The polygons have the heights of their vertices.
        """
        faces, owners, first = [], [], 0
        for index, solid in enumerate(solids):
            for face in solid.faces:
                if face.kind == "roof":
                    rings = tuple(tuple(first + vertex for vertex in ring) for ring in face.rings)
                    faces.append(Face("roof", rings))
                    owners.append(index)
            first += len(solid.vertices)
        if not faces:
            return cls.of_faces([])
        table = FaceTable(np.concatenate([solid.vertices for solid in solids]), faces)
        rings = shapely.linearrings(table.corners, indices=table.ring)
        polygons = shapely.polygons(rings, indices=table.face_of_ring)
        seen = table.normals[:, 2] != 0
        slopes = -table.normals[seen, :2] / table.normals[seen, 2:]
        levels = table.centres[seen, 2] - (slopes * table.centres[seen, :2]).sum(axis=1)
        return cls(polygons[seen], np.column_stack([levels, slopes]), np.array(owners)[seen])

    @classmethod
    def of_faces(cls, roofs: Iterable[Sequence[RoofFace]]) -> RoofFaces:
        """The arrays from the faces of each part."""
        owned = [(owner, face) for owner, faces in enumerate(roofs) for face in faces]
        return cls(
            np.array([face.polygon for _, face in owned], dtype=object),
            np.reshape([face.plane for _, face in owned], (-1, 3)),
            np.array([owner for owner, _ in owned], int),
        )

    def each(self) -> list[RoofFace]:
        flat = shapely.force_2d(self.polygons)
        return [
            RoofFace(p, (k, a, b)) for p, (k, a, b) in zip(flat, self.planes.tolist(), strict=True)
        ]

    def on_grid(self, dem: Dem) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray], np.ndarray]:
        """For each cell whose middle lies under a face: the face, (rows, columns), the height."""
        face, rows, columns = dem.cells_in_each(self.polygons)
        (k, a, b), (x, y) = self.planes.T, dem.centres(rows, columns)
        return face, (rows, columns), k[face] + a[face] * x + b[face] * y
