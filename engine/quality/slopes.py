"""The faces of roofs, with their area, slope and azimuth."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from engine.model.building import Building
from engine.model.part import Part

LEVEL_BELOW = 0.5  # degrees; such a face looks no way


@dataclass(frozen=True, eq=False)
class RoofFace:
    rings: list[np.ndarray]  # (n, 3), exterior first
    normal: np.ndarray  # as long as the face's area

    @classmethod
    def of(cls, rings: list[np.ndarray]) -> "RoofFace":
        return cls(rings, np.sum([_area_vector(ring) for ring in rings], axis=0))

    @property
    def polygon(self) -> shapely.Polygon:
        return shapely.Polygon(self.rings[0], self.rings[1:])

    @property
    def area(self) -> float:
        """On the slope, not in plan."""
        return math.hypot(*self.normal)

    @property
    def slope(self) -> float:
        """In degrees from level."""
        east, north, up = self.normal
        return math.degrees(math.atan2(math.hypot(east, north), up))

    @property
    def azimuth(self) -> float | None:
        """The way downhill, in degrees clockwise from grid north."""
        east, north, _ = self.normal
        return None if self.slope < LEVEL_BELOW else math.degrees(math.atan2(east, north)) % 360

    def heights(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        (x0, y0, z0), (east, north, up) = self.rings[0].mean(axis=0), self.normal
        return z0 - (east * (x - x0) + north * (y - y0)) / up


def roof_faces(owner: Part | Building) -> list[RoofFace]:
    """Those that can be seen from above."""
    if isinstance(owner, Part):
        faces = [[ring] for ring in owner.roof.faces(owner.rect)] if owner.roof else []
    else:
        roofs = (face for face in owner.faces if face.kind == "roof")
        faces = [[owner.vertices[list(ring)] for ring in face.rings] for face in roofs]
    return [face for face in map(RoofFace.of, faces) if face.normal[2] > 1e-9]


def _area_vector(ring: np.ndarray) -> np.ndarray:
    spokes = ring[1:] - ring[0]
    products = spokes[:-1].T @ spokes[1:]
    return (products - products.T)[(1, 2, 0), (2, 0, 1)] / 2
