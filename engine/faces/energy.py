"""The energy of a plane for each piece: misfit, edges and corners. It is in m².

A shape costs what it takes to describe: an edge along the house's direction, a square corner and a
ridge that two planes imply are cheap. A wall that is shorter than the DEM can show is dear.
"""

from typing import NamedTuple

import numpy as np

from engine.faces.cells import OPEN, CellGrid, cell_cost
from engine.faces.partition import GRID, OUTSIDE, Partition
from engine.kernels import hot, kernel

TERMS = ("misfit", "edges", "corners")
MEETING = 0.004  # metres; two planes this close along an edge form a ridge or a valley there
LOW_STEP = 0.3  # metres
FORBIDDEN = 1e4
NO_EDGE, CREASE, WALL = range(3)
RIDGE_SHARE, _OBLIQUE_SHARE, _LOW_STEP_SHARE = 0.25, 2.0, 4.0  # of the cost of a square step
CREASE_CORNER = 0.4  # of a corner of walls
_FIN, _FIN_SHARE = 1.5, 4.0  # metres; a slanted step under this is a hip or a valley gone wrong
_SKEW, _SHARP, _SHORT = 1.5, 8.0, 8.0  # corners' worth, on top of the corner itself
_NEAR_MISS = 0.2  # of that, for a wall of next to no length, which the adjustment will remove
_SQUARE_WITHIN = 0.03  # radians
_SHARP_FROM = 0.68  # the cosine of 47 degrees
_LEVEL_WITHIN = 0.05  # rise over run


class Roofscape(NamedTuple):
    """All that stays fixed while the labels change."""

    grid: CellGrid
    graph: Partition
    planes: np.ndarray  # (n, 5): k, a and b, and the cosine and sine of the face's direction
    limits: np.ndarray  # (pieces, 2): the lowest and the highest that a roof may be
    may_be_open: bool


@kernel
def misfit(scape: Roofscape, piece: int, label: int) -> float:
    """The cost of a piece's cells under a label; more if the plane leaves the allowed heights."""
    graph, total = scape.graph, 0.0
    if label == OPEN and not scape.may_be_open:
        return 10 * FORBIDDEN
    if label != OPEN:
        k, a, b = scape.planes[label, 0], scape.planes[label, 1], scape.planes[label, 2]
        for index in range(graph.rims_offsets[piece], graph.rims_offsets[piece + 1]):
            edge = graph.edges[graph.rims[index]]
            height = k + a * edge.x[0] + b * edge.y[0], k + a * edge.x[1] + b * edge.y[1]
            if min(height) < scape.limits[piece, 0] or max(height) > scape.limits[piece, 1]:
                return FORBIDDEN
    for index in range(graph.cells_offsets[piece], graph.cells_offsets[piece + 1]):
        row, column = graph.cells[index, 0], graph.cells[index, 1]
        total += cell_cost(scape.grid, scape.planes, row, column, label)
    return total * scape.grid.pixel**2


@kernel
def price_edges(
    edges: np.ndarray, spokes: np.ndarray, planes: np.ndarray, may_be_open: bool, detail: float
) -> tuple[np.ndarray, np.ndarray]:
    """The metres of each edge and the corners of each point, where each piece has its own plane."""
    kinds, metres, corners = (
        np.zeros(len(edges), np.int8),
        np.zeros(len(edges)),
        np.zeros(len(spokes)),
    )
    labels = np.arange(len(planes))
    for index in range(len(edges)):
        kinds[index], metres[index] = edge_cost(edges[index], labels, planes, may_be_open)
    for point in range(len(spokes)):
        corners[point] = corner_cost(edges, spokes, kinds, point, detail)
    return metres, corners


@hot
def edge_cost(
    edge: np.record, labels: np.ndarray, planes: np.ndarray, may_be_open: bool
) -> tuple[int, float]:
    """What kind of edge the labels beside it make, and the metres of step that it counts for."""
    left, right = edge.sides[0], edge.sides[1]
    if left == OUTSIDE or right == OUTSIDE or edge.parts_plots:
        if not may_be_open:
            return WALL, 0.0
        left, right = labels[max(left, right)], OPEN
    else:
        left, right = labels[left], labels[right]
    if left == right:
        return NO_EDGE, 0.0
    is_square = _runs_along(edge, planes, left) or _runs_along(edge, planes, right)
    share = 1.0 if is_square else _OBLIQUE_SHARE
    if left != OPEN and right != OPEN:
        k = planes[left, 0] - planes[right, 0]
        a, b = planes[left, 1] - planes[right, 1], planes[left, 2] - planes[right, 2]
        first, last = abs(k + a * edge.x[0] + b * edge.y[0]), abs(k + a * edge.x[1] + b * edge.y[1])
        if max(first, last) <= MEETING:
            # A level valley is the gutter between two houses, and so the top of their party wall.
            is_valley = b * edge.east - a * edge.north > 0
            climb = planes[left, 1] * edge.east + planes[left, 2] * edge.north
            kind = WALL if is_valley and abs(climb) < _LEVEL_WITHIN else CREASE
            return kind, RIDGE_SHARE * edge.length
        share += _FIN_SHARE * (not is_square and first + last < 2 * _FIN)
        if first + last < 2 * LOW_STEP:
            share += _LOW_STEP_SHARE
    return WALL, share * edge.length


@hot
def _runs_along(edge: np.record, planes: np.ndarray, label: int) -> bool:
    if label == OPEN:
        return False
    along = abs(edge.east * planes[label, 3] + edge.north * planes[label, 4])
    across = abs(edge.east * planes[label, 4] - edge.north * planes[label, 3])
    return min(along, across) < _SQUARE_WITHIN + 3 * GRID / edge.length


@hot
def corner_cost(
    edges: np.ndarray, spokes: np.ndarray, kinds: np.ndarray, point: int, detail: float
) -> float:
    """The corners that a point counts for: none where one edge runs straight through."""
    cost, is_skew = 0.0, False
    for kind, share in (CREASE, CREASE_CORNER), (WALL, 1.0):
        count, onward, is_straight = 0, OUTSIDE, False
        for index in range(1, spokes[point, 0] + 1):
            own = spokes[point, index]
            if kinds[own] == kind:
                count, is_straight = count + 1, own == onward
                onward = edges[own].onward[int(edges[own].ends[1] == point)]
        if count != 2 or not is_straight:
            cost += share * count / 2
    if cost == 0:
        return cost
    for index in range(1, spokes[point, 0] + 1):
        own = spokes[point, index]
        if kinds[own] != WALL:
            continue
        edge = edges[own]
        outward = 1 if edge.ends[0] == point else -1
        for later in range(index + 1, spokes[point, 0] + 1):
            other = edges[spokes[point, later]]
            if (
                kinds[spokes[point, later]] == WALL
                and edge.onward[int(outward < 0)] != spokes[point, later]
            ):
                cosine = edge.east * other.east + edge.north * other.north
                cosine *= outward if other.ends[0] == point else -outward
                slack = 3 * GRID / min(edge.length, other.length)
                is_skew = is_skew or abs(cosine) > _SQUARE_WITHIN + slack
                cost += _SHARP * (cosine > _SHARP_FROM)
        for side in -1, 1:
            if _turns(edges, spokes, kinds, own, point, side):
                length = _wall_length(edges, spokes, kinds, own, point, side, detail)
                if length < detail:  # a wall has two ends and two sides
                    share = length / detail
                    cost += _SHORT / 4 * min(1 - 0.5 * share, _NEAR_MISS + 2 * share)
    return cost + _SKEW * is_skew


@hot
def _turns(
    edges: np.ndarray, spokes: np.ndarray, kinds: np.ndarray, own: int, point: int, side: int
) -> bool:
    """Whether the face to the left of an edge (side 1) or to its right has a corner at a point."""
    edge = edges[own]
    onward = edge.onward[int(edge.ends[1] == point)]
    if onward == OUTSIDE or kinds[onward] != WALL:
        return True
    for index in range(1, spokes[point, 0] + 1):
        spoke = spokes[point, index]
        if kinds[spoke] == WALL and spoke != own and spoke != onward:
            other = edges[spoke]
            leftward = edge.east * other.north - edge.north * other.east
            if side * leftward * (1 if other.ends[0] == point else -1) > 0:
                return True
    return False


@hot
def _wall_length(
    edges: np.ndarray,
    spokes: np.ndarray,
    kinds: np.ndarray,
    own: int,
    point: int,
    side: int,
    enough: float,
) -> float:
    """From a point along an edge to the next corner of the face on one side of it."""
    length = 0.0
    for _ in range(64):
        edge = edges[own]
        far = int(edge.ends[0] == point)
        length, point = length + edge.length, edge.ends[far]
        if length >= enough or _turns(edges, spokes, kinds, own, point, side):
            break
        own = edge.onward[far]
        side *= 1 if edge.east * edges[own].east + edge.north * edges[own].north > 0 else -1
    return length
