"""The fitted roof, as a value."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import LEAST_RISE, roof_on_rectangle

_NO_AREA = 1e-9


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """Figure 1 of the paper. The roof is the lowest of its planes."""

    vertices: np.ndarray  # A, B, C, D and, for several facets, the ridge's ends M (by AD) and N
    planes: np.ndarray  # (1 to 4, 3): z = k + a x + b y

    def __post_init__(self) -> None:
        self.vertices.flags.writeable = self.planes.flags.writeable = False

    @property
    def model(self) -> str:
        return "one-facet" if len(self.planes) == 1 else "multi-facet"

    @property
    def family(self) -> str:
        if len(self.planes) == 1:
            return "flat" if np.ptp(self.vertices[:, 2]) < LEAST_RISE else "shed"
        return ("gable", "half-hipped", "hipped")[len(self.planes) - 2]

    @property
    def crease(self) -> float:
        """How far the ridge stands above the plane of the corners; 0 for one facet."""
        design = np.column_stack([np.ones(len(self.vertices)), self.vertices[:, :2]])
        plane = np.linalg.lstsq(design[:4], self.vertices[:4, 2])[0]
        return float(np.sum((self.vertices[:, 2] - design @ plane)[4:]) / 2)

    def edges(self) -> np.ndarray:
        """(n, 2, 3) segments, to draw the roof."""
        names = "AB BC CD DA" if len(self.planes) == 1 else "AB CD MN AM DM BN CN DA BC"
        return self.vertices[[["ABCDMN".index(end) for end in edge] for edge in names.split()]]

    def heights(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        return np.min([k + a * np.asarray(x) + b * np.asarray(y) for k, a, b in self.planes], 0)

    def part(self, part_id: int, rect: Rect | None = None) -> Part:
        """The roof carried over a rectangle, by default the smallest around the corners."""
        rect = rect or rect_around(self.vertices[:4, :2])
        origin, end, _, side = rect.corners()
        to_map = np.vstack([(1, 0, 0), np.column_stack([origin, end - origin, side - origin])])
        planes = self.planes @ to_map
        facets = (_facet(plane, planes) for plane in planes)
        return Part(
            part_id, rect, roof_on_rectangle(rect, filter(None, facets), "images", self.family)
        )


def rect_around(points: np.ndarray) -> Rect:
    """The smallest rectangle that holds (n, 2) points."""
    return Rect.around(shapely.MultiPoint(points))


def _facet(plane: np.ndarray, planes: np.ndarray) -> tuple[tuple[float, float, float], ...]:
    """The piece of the unit square over which `plane` is the lowest; empty if there is none."""
    piece = shapely.box(0, 0, 1, 1)
    for k, *slope in planes - plane:
        if steepness := math.hypot(*slope):
            inward = np.array(slope) / steepness
            reach, foot = abs(k) / steepness + 2, -k / steepness * inward
            side, depth = reach * inward[::-1] * (1, -1), reach * inward
            piece &= shapely.Polygon(foot + np.array([side, -side, depth - side, depth + side]))
    if piece.area < _NO_AREA:
        return ()
    ring = shapely.get_coordinates(shapely.orient_polygons(piece))[:-1].round(12).clip(0, 1)
    return tuple((s, t, float(plane @ (1, s, t))) for s, t in ring.tolist())
