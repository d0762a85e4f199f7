"""One planar face of a roof."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

LEVEL_BELOW = 0.5  # degrees; such a face looks no way
_SLIVER_AREA, _SLIVER_WIDTH = 0.5, 0.25  # m²; metres

Plane = tuple[float, float, float]
"""(k, a, b) of z = k + a x + b y, in local metres."""


@dataclass(frozen=True)
class RoofFace:
    """A polygon on the map, lifted onto a plane."""

    polygon: shapely.Polygon
    plane: Plane

    @classmethod
    def through(cls, exterior: ArrayLike, *holes: ArrayLike) -> RoofFace:
        """The face with these (n, 3) rings, which must not be vertical."""
        rings = [np.asarray(ring, dtype=float) for ring in (exterior, *holes)]
        centre = rings[0].mean(axis=0)
        offsets = np.vstack(rings) - centre
        a, b = np.linalg.lstsq(offsets[:, :2], offsets[:, 2])[0].tolist()
        polygon = shapely.Polygon(rings[0][:, :2], [ring[:, :2] for ring in rings[1:]])
        return cls(polygon, (float(centre @ (-a, -b, 1)), a, b))

    def heights(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The plane's heights over points, inside the polygon or not."""
        k, a, b = self.plane
        return k + a * np.asarray(x) + b * np.asarray(y)

    @property
    def rings(self) -> list[np.ndarray]:
        """Open (n, 3) rings: the exterior, counter-clockwise from above, and then the holes."""
        rings = shapely.get_rings(shapely.orient_polygons(self.polygon))
        flat = (shapely.get_coordinates(ring)[:-1] for ring in rings)
        return [np.column_stack([xy, self.heights(*xy.T)]) for xy in flat]

    @property
    def polygon_3d(self) -> shapely.Polygon:
        exterior, *holes = self.rings
        return shapely.Polygon(exterior, holes)

    @property
    def area(self) -> float:
        """The area on the slope, not in plan."""
        return self.polygon.area * math.hypot(1, *self.plane[1:])

    @property
    def is_sliver(self) -> bool:
        area = self.polygon.area
        return area < _SLIVER_AREA or 2 * area < _SLIVER_WIDTH * self.polygon.length

    @property
    def slope(self) -> float:
        """The angle from level, in degrees."""
        return math.degrees(math.atan(math.hypot(*self.plane[1:])))

    @property
    def azimuth(self) -> float | None:
        """The way downhill, in degrees clockwise from the frame's y axis; None if it is level."""
        _, a, b = self.plane
        return None if self.slope < LEVEL_BELOW else math.degrees(math.atan2(-a, -b)) % 360

    def transformed(self, matrix: np.ndarray) -> RoofFace:
        """The face moved on the map by a 3 x 3 matrix on (1, x, y), at the same heights."""
        k, a, b = np.linalg.solve(matrix.T, self.plane).tolist()
        return RoofFace(transformed(self.polygon, matrix), (k, a, b))


def mean_height(faces: Sequence[RoofFace]) -> float:
    """The mean over their area in plan."""
    polygons, planes = [face.polygon for face in faces], np.array([face.plane for face in faces])
    middles, areas = shapely.get_coordinates(shapely.centroid(polygons)), shapely.area(polygons)
    return float((planes[:, 0] + (planes[:, 1:] * middles).sum(axis=1)) @ areas / areas.sum())


def transformed(polygon: shapely.Polygon, matrix: np.ndarray) -> shapely.Polygon:
    """A polygon moved by a 3 x 3 matrix that acts on (1, x, y)."""
    return shapely.transform(polygon, lambda xy: matrix[1:, 0] + xy @ matrix[1:, 1:].T)
