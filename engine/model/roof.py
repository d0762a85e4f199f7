"""The two kinds of roof: a catalogue form on a rectangle, and free planar faces."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.geometry.overlay import common, polygons_of
from engine.geometry.rectangle import Rect
from engine.model.face import RoofFace

FAMILIES = ("flat", "shed", "gable", "half-hipped", "hipped")
LEAST_RISE = 0.3  # a smaller rise or offset counts as none when a roof is named
LEAST_OFFSET = 0.5
_LEAST_SLOPE, _LEAST_SHARE = 0.08, 0.06  # of free faces, likewise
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
    model: int = 0  # its number in the catalogue; 0 when all six parameters are free
    upper_rise: float = 0.0  # of a mansard: the gentle slopes, from the offsets to the ridge

    source: ClassVar[str] = "catalogue"

    def heights(self, rect: Rect, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The roof over points of the rectangle, in map coordinates."""
        along, across = rect.from_map(x, y)
        return reduce(np.minimum, (k + s * along + t * across for k, s, t in self._planes(rect)))

    def faces(self, rect: Rect) -> list[np.ndarray]:
        """Planar (n, 3) polygons that tile the rectangle, counter-clockwise from above."""
        return [face.rings[0] for face in self.faces_over(rect, None)]

    def faces_over(self, rect: Rect, boundary: shapely.Polygon | None) -> tuple[RoofFace, ...]:
        """The faces over the rectangle, or over a polygon in it."""
        planes, length, width = (
            [plane.tolist() for plane in self._planes(rect)],
            rect.length,
            rect.width,
        )
        cos, sin = 2 * rect.vx / length, 2 * rect.vy / length
        x, y = rect.x - rect.vx + rect.ratio * rect.vy, rect.y - rect.vy - rect.ratio * rect.vx
        faces = []
        for index, (k, s, t) in enumerate(planes):
            ring = [(0.0, 0.0), (length, 0.0), (length, width), (0.0, width)]
            for other in planes[:index] + planes[index + 1 :]:
                ring = _clip(ring, other[0] - k, other[1] - s, other[2] - t)
            corners = [(x + u * cos - v * sin, y + u * sin + v * cos) for u, v in ring]
            if len(ring) >= 3 and (polygon := shapely.polygons(corners)).area > _NO_LENGTH:
                a, b = s * cos - t * sin, s * sin + t * cos
                faces.append(RoofFace(polygon, (k - a * x - b * y, a, b)))
        if boundary is not None and len(faces) == 1:
            return (RoofFace(boundary, faces[0].plane),)
        return tuple(faces) if boundary is None else faces_within(faces, boundary)

    def family(self, rect: Rect) -> str:
        a, b, c, d = (bool(offset >= LEAST_OFFSET) for offset in (self.a, self.b, self.c, self.d))
        slopes = a + b + c + d
        if self.ridge - self.gutter < LEAST_RISE:
            return "flat"
        # Two slopes that meet at a corner are half of a hipped roof.
        return "half-hipped" if slopes == 2 and a != b else FAMILIES[slopes]

    def _planes(self, rect: Rect) -> list[np.ndarray]:
        """The roof is the lowest of these planes, z = k + s along + t across."""
        kerb = self.ridge - self.upper_rise
        rise = kerb - self.gutter
        run = min(rect.width - self.a - self.b, rect.length - self.c - self.d) / 2
        upper = self.upper_rise / run if run > _NO_LENGTH else 0.0
        planes = [np.array([self.ridge, 0.0, 0.0])]
        if rise > _NO_LENGTH:
            distances = (0, 0, 1), (rect.width, 0, -1), (0, 1, 0), (rect.length, -1, 0)
            for offset, distance in zip((self.a, self.b, self.c, self.d), distances, strict=True):
                if offset > _NO_LENGTH:
                    planes.append(rise / offset * np.array(distance) + (self.gutter, 0, 0))
                    if _NO_LENGTH < upper < rise / offset - _NO_LENGTH:
                        planes.append(upper * np.array(distance) + (kerb - upper * offset, 0, 0))
        return planes


@dataclass(frozen=True)
class FreeRoof:
    """Any roof, given by planar faces that tile its part's polygon, with or without steps."""

    faces: tuple[RoofFace, ...]
    source: str  # "faces" (found in the DEM), "profile" (Ortner's) or "images"
    shape: str  # one of FAMILIES

    @property
    def gutter(self) -> float:
        return self._height_range[0]

    @property
    def ridge(self) -> float:
        return self._height_range[1]

    def heights(self, rect: Rect, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The roof over points of the map. Beyond the faces, the nearest one carries on."""
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        if len(self.faces) == 1:
            return self.faces[0].heights(x, y)
        shape, x, y = x.shape, x.ravel(), y.ravel()
        polygons = [face.polygon for face in self.faces]
        owner = np.full(len(x), -1)
        for index, (left, bottom, right, top) in enumerate(shapely.bounds(polygons).tolist()):
            near = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
            owner[near[shapely.intersects_xy(polygons[index], x[near], y[near])]] = index
        if len(beyond := np.flatnonzero(owner < 0)):
            owner[beyond] = shapely.STRtree(polygons).nearest(shapely.points(x[beyond], y[beyond]))
        k, a, b = np.array([face.plane for face in self.faces])[owner].T
        return (k + a * x + b * y).reshape(shape)

    def faces_over(self, rect: Rect, boundary: shapely.Polygon | None) -> tuple[RoofFace, ...]:
        return self.faces

    def family(self, rect: Rect) -> str:
        return self.shape

    @cached_property
    def _height_range(self) -> tuple[float, float]:
        corners, face = shapely.get_coordinates([f.polygon for f in self.faces], return_index=True)
        planes = np.array([f.plane for f in self.faces])[face]
        heights = planes[:, 0] + (planes[:, 1:] * corners).sum(axis=1)
        return float(heights.min()), float(heights.max())


def family_of(faces: Iterable[RoofFace]) -> str:
    """The nearest of `FAMILIES`, from how many ways the larger slopes look."""
    by_quarter, level, heading = [0.0] * 4, 0.0, None
    for face in sorted(faces, key=lambda face: -face.polygon.area):
        _, a, b = face.plane
        if math.hypot(a, b) < _LEAST_SLOPE:
            level += face.polygon.area
        else:
            heading = math.atan2(b, a) if heading is None else heading
            by_quarter[round((math.atan2(b, a) - heading) / (math.pi / 2)) % 4] += face.polygon.area
    if level >= 2 * sum(by_quarter):
        return "flat"
    ways = [area > _LEAST_SHARE * sum(by_quarter) for area in by_quarter]
    return "half-hipped" if sum(ways) == 2 and ways[0] != ways[2] else FAMILIES[sum(ways)]


def faces_within(faces: Iterable[RoofFace], area: shapely.Geometry) -> tuple[RoofFace, ...]:
    """The pieces of faces that lie in an area."""
    return tuple(
        RoofFace(piece, face.plane)
        for face in faces
        for piece in polygons_of(common(face.polygon, area), _NO_LENGTH)
    )


def roof_on_rectangle(rect: Rect, rings: Iterable[ArrayLike], source: str, shape: str) -> FreeRoof:
    """Free faces from rings of (share of the length, share of the width, height)."""
    faces = []
    for ring in rings:
        s, t, z = np.asarray(ring, dtype=float).T
        corners = np.column_stack([*rect.to_map(s * rect.length, t * rect.width), z])
        faces.append(RoofFace.through(corners))
    return FreeRoof(tuple(faces), source, shape)


def _clip(
    ring: list[tuple[float, float]], k: float, s: float, t: float
) -> list[tuple[float, float]]:
    """The part of a convex ring where k + s along + t across is not negative."""
    sides = [0.0 if abs(side := k + s * u + t * v) < 1e-9 else side for u, v in ring]
    kept = []
    for here, (u, v) in enumerate(ring):
        after = (here + 1) % len(ring)
        if sides[here] >= 0:
            kept.append((u, v))
        if sides[here] * sides[after] < 0:
            share = sides[here] / (sides[here] - sides[after])
            kept.append((u + share * (ring[after][0] - u), v + share * (ring[after][1] - v)))
    return kept
