"""The energy of a plane for each piece: misfit, length of edges, and corners. It is in m²."""

import math
from typing import NamedTuple

import numpy as np

from engine.faces.cells import OPEN, CellGrid, cell_cost
from engine.faces.partition import OUTSIDE, Partition
from engine.kernels import hot

TERMS = ("misfit", "edges", "corners")
MEETING = 0.004  # metres; two planes this close along an edge form a ridge or a valley there
FORBIDDEN = 1e4
RIDGE_SHARE = 0.25  # of the cost of a step
_BEYOND_PLOT = -2  # a label for what lies across a given footprint's wall


class FaceWeights(NamedTuple):
    edge: float  # for each metre of step or wall
    corner: float
    face: float


class Roofscape(NamedTuple):
    """All that stays fixed while the labels change."""

    grid: CellGrid
    graph: Partition
    planes: np.ndarray
    limits: np.ndarray  # (pieces, 2): the lowest and the highest that a roof may be
    may_be_open: bool


@hot
def misfit(scape: Roofscape, piece: int, label: int) -> float:
    """The cost of a piece's cells under a label; more if the plane leaves the allowed heights."""
    graph, total = scape.graph, 0.0
    if label == OPEN and not scape.may_be_open:
        return 10 * FORBIDDEN
    for index in range(graph.cells_offsets[piece], graph.cells_offsets[piece + 1]):
        row, column = graph.cells[index, 0], graph.cells[index, 1]
        total += cell_cost(scape.grid, scape.planes, row, column, label)
    total *= scape.grid.pixel**2
    if label != OPEN:
        for index in range(graph.edges_offsets[piece], graph.edges_offsets[piece + 1]):
            for end in range(2):
                height = _height(scape, label, graph.ends[graph.edges[index], end])
                if not scape.limits[piece, 0] <= height <= scape.limits[piece, 1]:
                    return total + FORBIDDEN
    return total


@hot
def edge_cost(scape: Roofscape, labels: np.ndarray, edge: int) -> float:
    """The metres of step that an edge counts for."""
    left, right = _labels_beside(scape, labels, edge)
    if left == right or min(left, right) == _BEYOND_PLOT:
        return 0.0
    share = RIDGE_SHARE if planes_meet(scape, left, right, edge) else 1.0
    return share * scape.graph.lengths[edge]


@hot
def corner_cost(scape: Roofscape, labels: np.ndarray, point: int) -> float:
    """The corners that a point counts for: none where one edge runs straight through."""
    graph = scape.graph
    count, east, north, shortest = 0, 0.0, 0.0, 1e9
    for index in range(graph.spokes_offsets[point], graph.spokes_offsets[point + 1]):
        edge = graph.spokes[index]
        left, right = _labels_beside(scape, labels, edge)
        if left != right:
            far, length = graph.ends[edge, 0] + graph.ends[edge, 1] - point, graph.lengths[edge]
            east += (graph.points[far, 0] - graph.points[point, 0]) / length
            north += (graph.points[far, 1] - graph.points[point, 1]) / length
            count, shortest = count + 1, min(shortest, length)
    if count == 2:
        # Rounding to the grid bends a short edge, and a sharp tip looks worse than a corner.
        bend = math.sqrt(east * east + north * north)
        return 0.0 if bend < 3e-4 / shortest + 1e-4 else 1.0 + 8 * max(bend - 1.6, 0.0)
    return count / 2


@hot
def shape_around(scape: Roofscape, labels: np.ndarray, piece: int) -> tuple[float, float]:
    """The metres of step and the corners along the rim of a piece."""
    graph, metres, corners = scape.graph, 0.0, 0.0
    for index in range(graph.edges_offsets[piece], graph.edges_offsets[piece + 1]):
        edge = graph.edges[index]
        metres += edge_cost(scape, labels, edge)
        start = graph.ends[edge, 0 if graph.sides[edge, 0] == piece else 1]
        corners += corner_cost(scape, labels, start)
    return metres, corners


@hot
def planes_meet(scape: Roofscape, one: int, other: int, edge: int) -> bool:
    """Whether two labels are equally high all along an edge."""
    if one == OPEN or other == OPEN:
        return False
    for end in range(2):
        point = scape.graph.ends[edge, end]
        if abs(_height(scape, one, point) - _height(scape, other, point)) > MEETING:
            return False
    return True


@hot
def _height(scape: Roofscape, label: int, point: int) -> float:
    planes, points = scape.planes, scape.graph.points
    return (
        planes[label, 0] + planes[label, 1] * points[point, 0] + planes[label, 2] * points[point, 1]
    )


@hot
def _labels_beside(scape: Roofscape, labels: np.ndarray, edge: int) -> tuple[int, int]:
    left, right = scape.graph.sides[edge, 0], scape.graph.sides[edge, 1]
    if left == OUTSIDE or right == OUTSIDE:
        return labels[max(left, right)], OPEN if scape.may_be_open else _BEYOND_PLOT
    if scape.graph.plot[left] != scape.graph.plot[right]:
        return labels[left], _BEYOND_PLOT
    return labels[left], labels[right]
