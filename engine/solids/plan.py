"""A block seen from above: which roof plane is highest where. Coordinates here are in ticks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from engine.solids.linework import TICKS_PER_METRE, cells_between, indexed
from engine.solids.rings import Ring, edges_of, patches

OPEN_AIR = -1
COPLANAR_WITHIN = 20  # ticks


class RoofPiece(NamedTuple):
    """A planar piece of roof, in metres: z = plane @ (1, x, y) over `area`."""

    area: shapely.Geometry
    plane: np.ndarray


class Notch(NamedTuple):
    """A small square that is given to one plane, or to the open air."""

    area: shapely.Polygon
    plane: int


@dataclass(frozen=True)
class Plan:
    """Cells that tile one connected footprint, each under one of the planes."""

    points: np.ndarray
    planes: np.ndarray
    cells: list[list[Ring]]
    plane_of_cell: list[int]


class Envelope:
    """The upper envelope of facets that may overlap."""

    def __init__(self, facets: Sequence[RoofPiece]) -> None:
        pieces, facet = shapely.get_parts([facet.area for facet in facets], return_index=True)
        solid = shapely.area(pieces) > 0
        self._areas = shapely.transform(pieces[solid], lambda xy: xy * TICKS_PER_METRE)
        self._planes = np.array([f.plane for f in facets])[facet[solid]] * (TICKS_PER_METRE, 1, 1)
        self._tree = shapely.STRtree(self._areas)
        self._plane_of_area = self._first_coplanar()
        self._lines = np.concatenate([_outlines(self._areas), self._valleys()])

    def plans(self, weld: float, notches: Sequence[Notch] = ()) -> list[Plan]:
        """One plan for each group of cells that hang together by more than a corner."""
        lines = np.concatenate([self._lines, _outlines([notch.area for notch in notches])])
        cells = cells_between(lines, weld)
        inner_points = _inner_points(cells)
        plane = self._highest_at(inner_points, 1)
        # Welding may seal the mouth of a crack between two walls; then all of it closes.
        cracks = (plane == OPEN_AIR) & (shapely.area(cells) < weld * shapely.length(cells))
        plane[cracks] = self._highest_at(inner_points[cracks], 2 * weld)
        for notch in notches:
            plane[shapely.contains(notch.area, inner_points)] = notch.plane
        cells, plane = cells[plane != OPEN_AIR], plane[plane != OPEN_AIR]
        points, rings = _as_rings(cells)
        return [
            Plan(points, self._planes, [rings[cell] for cell in patch], plane[patch].tolist())
            for patch in patches(rings)
        ]

    def _first_coplanar(self) -> np.ndarray:
        """For each area, the first plane that carries it, so that coplanar roofs become one."""
        corners, area = shapely.get_coordinates(self._areas, return_index=True)
        starts = np.searchsorted(area, np.arange(len(self._areas) + 1))
        first = np.arange(len(self._areas))
        for index, plane in enumerate(self._planes):
            apart = self._planes[:index] - plane
            own = corners[starts[index] : starts[index + 1]]
            near = np.abs(apart[:, 0] + own @ apart[:, 1:].T).max(axis=0) < COPLANAR_WITHIN
            if near.any():
                first[index] = near.argmax()
                self._planes[index] = self._planes[first[index]]
        return first

    def _valleys(self) -> np.ndarray:
        """The lines along which two overlapping facets are equally high."""
        one, other = self._tree.query(self._areas, "intersects")
        apart = self._planes[one] - self._planes[other]
        cross = (one < other) & (np.hypot(apart[:, 1], apart[:, 2]) > 1e-9)
        one, other, apart = one[cross], other[cross], apart[cross]
        overlap = shapely.intersection(self._areas[one], self._areas[other])
        wide = shapely.area(overlap) > shapely.length(overlap)
        overlap, apart = overlap[wide], apart[wide]
        apart /= np.hypot(apart[:, 1], apart[:, 2])[:, None]
        low, high = shapely.bounds(overlap).reshape(-1, 2, 2).transpose(1, 0, 2)
        middle, normal = (low + high) / 2, apart[:, 1:]
        foot = middle - normal * (apart[:, 0] + (normal * middle).sum(axis=1))[:, None]
        reach = normal[:, ::-1] * (1, -1) * np.linalg.norm(high - low, axis=1)[:, None]
        lines = shapely.linestrings(np.stack([foot - reach, foot + reach], axis=1))
        pieces = shapely.get_parts(shapely.intersection(lines, overlap))
        return pieces[shapely.length(pieces) > 0]

    def _highest_at(self, points: np.ndarray, reach: float) -> np.ndarray:
        point, area = self._tree.query(points, "dwithin", reach)
        planes, xy = self._planes[area], shapely.get_coordinates(points)[point]
        lowest_first = np.argsort(planes[:, 0] + (planes[:, 1:] * xy).sum(axis=1), kind="stable")
        highest = np.full(len(points), OPEN_AIR)
        highest[point[lowest_first]] = self._plane_of_area[area[lowest_first]]
        return highest


def borders_of(plan: Plan) -> dict[tuple[int, int], int]:
    """Each directed edge of the plan, with the plane on its left."""
    cells = zip(plan.cells, plan.plane_of_cell, strict=True)
    return {edge: plane for rings, plane in cells for edge in edges_of(rings)}


def _inner_points(cells: np.ndarray) -> np.ndarray:
    """A point of each cell, clear of its rim, which welding may have moved across a line."""
    points = shapely.point_on_surface(cells)
    close = shapely.dwithin(points, shapely.boundary(cells), 50)
    radii = shapely.maximum_inscribed_circle(cells[close], np.sqrt(shapely.area(cells[close])) / 20)
    points[close] = shapely.get_point(radii, 0)
    return points


def _outlines(areas: Sequence[shapely.Polygon] | np.ndarray) -> np.ndarray:
    return shapely.get_parts(shapely.boundary(np.asarray(areas, dtype=object)))


def _as_rings(cells: np.ndarray) -> tuple[np.ndarray, list[list[Ring]]]:
    loops, cell_of_loop = shapely.get_rings(cells, return_index=True)
    points, index = indexed(shapely.get_coordinates(loops))
    numbers, start = index.tolist(), 0
    rings: list[list[Ring]] = [[] for _ in cells]
    for cell, count in zip(cell_of_loop, shapely.get_num_coordinates(loops), strict=True):
        rings[cell].append(tuple(numbers[start : start + count - 1]))
        start += count
    return points, rings
