"""The shape of a roof on a rectangle."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.geometry.rectangle import Rect

FAMILIES = ("flat", "shed", "gable", "half-hipped", "hipped")
LEAST_RISE = 0.3  # a smaller rise or offset counts as none when a roof is named
LEAST_OFFSET = 0.5
_NO_LENGTH = 1e-6


@dataclass(frozen=True)
class Roof:
    """Lafarge's six-parameter roof. Heights are absolute.

    The slopes reach the ridge `a` and `b` metres from the long sides (across = 0 and the width),
    and `c` and `d` from the short ones (along = 0 and the length). A zero offset makes a gable end.
    """

    gutter: float
    ridge: float
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0
    model: int = 0  # 1 to 13 in the catalogue; 0 when all six parameters are free

    def heights(self, rect: Rect, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The roof over points of the rectangle, in map coordinates."""
        along, across = rect.from_map(x, y)
        return np.min([k + s * along + t * across for k, s, t in self._planes(rect)], axis=0)

    def faces(self, rect: Rect) -> list[np.ndarray]:
        """Planar (n, 3) polygons that tile the rectangle, counter-clockwise from above."""
        planes = self._planes(rect)
        outline = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * (rect.length, rect.width)
        faces = []
        for index, plane in enumerate(planes):
            ring = outline
            for other in planes[:index] + planes[index + 1 :]:
                ring = _clip(ring, other - plane)
            if len(ring) >= 3 and shapely.Polygon(ring).area > _NO_LENGTH:
                faces.append(np.column_stack([*rect.to_map(*ring.T), plane[0] + ring @ plane[1:]]))
        return faces

    def family(self, rect: Rect) -> str:
        a, b, c, d = (bool(offset >= LEAST_OFFSET) for offset in (self.a, self.b, self.c, self.d))
        slopes = a + b + c + d
        if self.ridge - self.gutter < LEAST_RISE:
            return "flat"
        # Two slopes that meet at a corner are half of a hipped roof.
        return "half-hipped" if slopes == 2 and a != b else FAMILIES[slopes]

    def _planes(self, rect: Rect) -> list[np.ndarray]:
        """The roof is the lowest of these planes, z = k + s along + t across."""
        rise = self.ridge - self.gutter
        planes = [np.array([self.ridge, 0.0, 0.0])]
        if rise > _NO_LENGTH:
            distances = (0, 0, 1), (rect.width, 0, -1), (0, 1, 0), (rect.length, -1, 0)
            for offset, distance in zip((self.a, self.b, self.c, self.d), distances, strict=True):
                if offset > _NO_LENGTH:
                    planes.append(rise / offset * np.array(distance) + (self.gutter, 0, 0))
        return planes


@dataclass(frozen=True)
class FacetRoof:
    """Any roof given by its faces: Ortner's profile, or a fit to images.

    A vertex is (share of the length, share of the width, height), so the roof follows an edited
    rectangle. The faces are planar, counter-clockwise from above, and tile the unit square.
    """

    facets: tuple[tuple[tuple[float, float, float], ...], ...]
    source: str  # "profile" or "images"
    shape: str  # one of FAMILIES

    @property
    def gutter(self) -> float:
        return min(z for facet in self.facets for _, _, z in facet)

    @property
    def ridge(self) -> float:
        return max(z for facet in self.facets for _, _, z in facet)

    def heights(self, rect: Rect, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        along, across = rect.from_map(x, y)
        s, t = np.clip(along / rect.length, 0, 1), np.clip(across / rect.width, 0, 1)
        heights = np.full(np.shape(s), self.gutter)
        for area, (k, per_s, per_t) in _areas_and_planes(self.facets):
            heights = np.where(
                shapely.intersects_xy(area, s, t), k + per_s * s + per_t * t, heights
            )
        return heights

    def faces(self, rect: Rect) -> list[np.ndarray]:
        rings = (np.array(facet).T for facet in self.facets)
        return [
            np.column_stack([*rect.to_map(s * rect.length, t * rect.width), z]) for s, t, z in rings
        ]

    def family(self, rect: Rect) -> str:
        return self.shape


@lru_cache(maxsize=1024)
def _areas_and_planes(facets: tuple) -> list[tuple[shapely.Polygon, np.ndarray]]:
    """Mending asks for the heights of one roof on many rectangles."""
    found = []
    for facet in map(np.array, facets):
        design = np.column_stack([np.ones(len(facet)), facet[:, :2]])
        area = shapely.Polygon(facet[:, :2]).buffer(_NO_LENGTH, join_style="mitre")
        found.append((area, np.linalg.lstsq(design, facet[:, 2])[0]))
    return found


def _clip(ring: np.ndarray, line: np.ndarray) -> np.ndarray:
    """The part of a convex ring where k + s along + t across is not negative."""
    side = line[0] + ring @ line[1:]
    side[np.abs(side) < 1e-9] = 0
    kept = []
    for here in range(len(ring)):
        after = (here + 1) % len(ring)
        if side[here] >= 0:
            kept.append(ring[here])
        if side[here] * side[after] < 0:
            share = side[here] / (side[here] - side[after])
            kept.append(ring[here] + share * (ring[after] - ring[here]))
    return np.array(kept).reshape(-1, 2)
