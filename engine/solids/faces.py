"""The geometry of all faces of a solid at once."""

from collections.abc import Sequence

import numpy as np
import shapely

from engine.model.building import Face


class FaceTable:
    """One row for each corner of each ring, and each face's normal and centre."""

    def __init__(self, vertices: np.ndarray, faces: Sequence[Face]) -> None:
        rings = [ring for face in faces for ring in face.rings]
        self.face_of_ring = np.repeat(np.arange(len(faces)), [len(face.rings) for face in faces])
        self.ring = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        self.face = self.face_of_ring[self.ring]
        self.vertex = np.array([vertex for ring in rings for vertex in ring])
        self.next_vertex = np.array([vertex for ring in rings for vertex in ring[1:] + ring[:1]])
        self.kinds = np.array([face.kind for face in faces])
        self.corners = vertices[self.vertex]
        starts = np.searchsorted(self.face, np.arange(len(faces)))
        self.centres = np.add.reduceat(self.corners, starts) / np.bincount(self.face)[:, None]
        self.offsets = self.corners - self.centres[self.face]
        spans = np.cross(self.offsets, vertices[self.next_vertex] - self.centres[self.face]) / 2
        self.normals = np.add.reduceat(spans, starts)  # as long as the face's area

    @property
    def volume(self) -> float:
        return float(((self.centres - self.centres[0]) * self.normals).sum() / 3)

    def flattened(self) -> np.ndarray:
        """Each face seen along the axis nearest its normal, from outside; z is the vertex."""
        axis = np.where(self.kinds == "wall", np.abs(self.normals[:, :2]).argmax(axis=1), 2)
        facing = np.sign(self.normals[np.arange(len(axis)), axis])[self.face]
        rows, axis = np.arange(len(self.face)), axis[self.face]
        across, up = self.corners[rows, (axis + 1) % 3], self.corners[rows, (axis + 2) % 3]
        rings = shapely.linearrings(across * facing, up, self.vertex, indices=self.ring)
        return shapely.polygons(rings, indices=self.face_of_ring)
