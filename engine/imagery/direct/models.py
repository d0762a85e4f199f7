"""The paper's two polyhedra, as functions of a parameter vector w. They take whole populations."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.imagery.direct.polyhedron import Polyhedron
from engine.imagery.direct.quad import Quad

STEEPEST = 1.9  # rise over run: 62 degrees
_SHORTEST_HIP = 0.9  # a ridge that ends nearer to the outline ends on it, and makes a gable
_ENDS = (-0.2, 0.495)  # shares of the length; all short of a hip mean a gable
# Weak texture leaves some parameters loose. These shares of the score settle them.
_HIP_COST = 0.01
_COST_PER_METRE = 0.01  # of a ridge's tilt or skew, uneven gutters, or a shed's sideways slope


class Model(Protocol):
    """A roof's shape as a vector of parameters. Populations are (n, parameters)."""

    def bounds(self, low: float, high: float) -> np.ndarray:
        """(parameters, 2), for a roof between two heights."""

    def around_flat(self, z: float) -> np.ndarray:
        """(parameters, 2): the box in which the first generation is drawn."""

    def around(self, w: np.ndarray) -> np.ndarray:
        """The same, to refine a solution."""

    def planes(self, population: np.ndarray) -> np.ndarray:
        """(n, planes, 3). The roof is the lowest of them; a plane may be repeated."""

    def cost(self, population: np.ndarray) -> np.ndarray:
        """The share by which each roof's oddities raise its score."""

    def polyhedron(self, w: np.ndarray) -> Polyhedron: ...


@dataclass(frozen=True, eq=False)
class OneFacet:
    """Three heights, as that of the place `middle` and the rises along and across."""

    quad: Quad
    middle: tuple[float, float] = (0.5, 0.5)

    def bounds(self, low: float, high: float) -> np.ndarray:
        rises = STEEPEST * np.array(self.quad.sides)
        return np.vstack([(low, high), np.column_stack([-rises, rises])])

    def around_flat(self, z: float) -> np.ndarray:
        reach = 0.3 * min(self.quad.sides)
        return self.bounds(z - reach, z + reach) * [[1], [0.4], [0.4]]

    def around(self, w: np.ndarray) -> np.ndarray:
        return w[:, None] + np.outer((0.4, 0.8, 0.8), (-1, 1))

    def planes(self, population: np.ndarray) -> np.ndarray:
        along, across = np.array([(0, 0.25, 0), (0, 0, 0.25)])
        z = population @ [np.ones(3), along, across]
        points = self.quad.points(self.middle[0] + along, self.middle[1] + across, z)
        return _plane_through(*points.swapaxes(0, 1))[:, None]

    def cost(self, population: np.ndarray) -> np.ndarray:
        return _COST_PER_METRE * np.abs(population[:, 1:]).min(axis=1)

    def polyhedron(self, w: np.ndarray) -> Polyhedron:
        planes = self.planes(w[None])[0]
        return Polyhedron(self.quad.corners_on(planes), planes)


@dataclass(frozen=True, eq=False)
class MultiFacet:
    """Equation (1), or with `ridge_plane` equation (2), in terms that vary independently.

    w holds the ridge's height and tilt, the drops to sides AB and DC, the shares of the length at
    which M and N lie from their ends, then the ridge's place across and its skew.
    """

    quad: Quad
    ridge_plane: np.ndarray | None = (
        None  # the image's ridge line in space: plane . (x, y, z, 1) = 0
    )

    def bounds(self, low: float, high: float) -> np.ndarray:
        length, width = self.quad.sides
        tilt, drop = (-0.1 * length, 0.1 * length), (0.01, STEEPEST * width / 2)
        place = [(0.15, 0.85), (-0.2, 0.2)] if self.ridge_plane is None else []
        return np.array([(low, high), tilt, drop, drop, _ENDS, _ENDS, *place])

    def around_flat(self, z: float) -> np.ndarray:
        width = min(self.quad.sides)
        box = self.bounds(z - 0.1 * width, z + 0.45 * width)
        box[1] *= 0.2
        box[2:4, 1] = 0.55 * width
        box[6:] = np.array([(0.35, 0.65), (-0.04, 0.04)])[: len(box) - 6]
        return box

    def around(self, w: np.ndarray) -> np.ndarray:
        reach = np.array([0.4, 0.4, 0.6, 0.6, 0, 0, 0.04, 0.03])[: len(w)]
        box = w[:, None] + np.outer(reach, (-1, 1))
        box[4:6] = _ENDS  # hips are small, and easily missed at a coarse resolution
        return box

    def planes(self, population: np.ndarray) -> np.ndarray:
        return self._shape(population)[1]

    def cost(self, population: np.ndarray) -> np.ndarray:
        skew = np.abs(population[:, 7:]).sum(axis=1) * self.quad.sides[1]
        uneven = np.abs(population[:, 2] - population[:, 3]) / 2
        hips = np.count_nonzero(self._hips(population), axis=1)
        return _COST_PER_METRE * (np.abs(population[:, 1]) + skew + uneven) + _HIP_COST * hips

    def polyhedron(self, w: np.ndarray) -> Polyhedron:
        vertices, planes = self._shape(w[None])
        return Polyhedron(vertices[0], planes[0, [True, True, *(self._hips(w[None])[0] > 0)]])

    def _hips(self, population: np.ndarray) -> np.ndarray:
        shares = population[:, 4:6]
        shortest = np.maximum(population[:, 2:4].mean(axis=1) / STEEPEST, _SHORTEST_HIP)
        return np.where(shares * self.quad.sides[0] < shortest[:, None], 0.0, shares)

    def _shape(self, population: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(n, 6, 3) vertices, and (n, 4, 3) planes: the two sides, then the ends at M and N."""
        ridge, ends = population[:, :1], np.array([0.0, 1.0])
        z = ridge + population[:, 1:2] * (ends - 0.5)
        if self.ridge_plane is None:
            across = population[:, 6:7] + population[:, 7:8] * (ends - 0.5)
        else:
            normal, offset = self.ridge_plane[:3], self.ridge_plane[3]
            on_ab, on_dc = (self.quad.points(ends, side, z) @ normal + offset for side in ends)
            across = (on_ab / (on_ab - on_dc)).clip(0.05, 0.95)
        line = self.quad.points(ends, across, z)
        eaves = self.quad.points(0.5, ends, ridge - population[:, 2:4])
        sides = _plane_through(line[:, :1], line[:, 1:], eaves)
        corners = self.quad.corners_on(sides[:, [0, 0, 1, 1]])
        shares = self._hips(population)[..., None]
        tips = line + shares * (line[:, ::-1] - line)
        hips = _plane_through(corners[:, [0, 1]], corners[:, [3, 2]], tips)
        planes = np.hstack([sides, np.where(shares > 0, hips, sides)])
        return np.hstack([corners, tips]), planes


def _plane_through(p: np.ndarray, q: np.ndarray, r: np.ndarray) -> np.ndarray:
    """(k, a, b) of z = k + a x + b y."""
    (ux, uy, uz), (vx, vy, vz) = (np.moveaxis(side, -1, 0) for side in (q - p, r - p))
    upward = ux * vy - uy * vx
    upward = np.where(upward == 0, 1e-12, upward)
    a, b = (uz * vy - uy * vz) / upward, (ux * vz - uz * vx) / upward
    return np.stack([p[..., 2] - a * p[..., 0] - b * p[..., 1], a, b], axis=-1)
