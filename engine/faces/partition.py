"""The ground cut into pieces by the lines, with who borders on whom."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from engine.faces.cells import CellGrid
from engine.geometry.graphs import components, touching_groups
from engine.geometry.scanlines import runs
from engine.kernels import kernel
from engine.parallel import in_threads

GRID = 1e-4  # metres; that of the solids
OUTSIDE = -1


EDGE = np.dtype(
    [
        ("ends", int, 2),  # points
        ("sides", int, 2),  # the pieces to its left and right, or OUTSIDE
        ("onward", int, 2),  # the edge that carries straight on from each end, or OUTSIDE
        ("line", int),  # shared by all edges that carry on from each other
        ("x", float, 2),
        ("y", float, 2),
        *((name, float) for name in ("length", "east", "north")),
        ("parts_plots", bool),  # whether it has two plots beside it
    ],
    align=True,
)


class Partition(NamedTuple):
    """A planar graph. `x_offsets[i]` to `x_offsets[i + 1]` are the rows of `x` that belong to i."""

    edges: np.ndarray  # EDGE
    spokes: np.ndarray  # for each point: the number of its edges, and then those
    rims: np.ndarray  # the edges, by piece
    rims_offsets: np.ndarray
    cells: np.ndarray  # (k, 2) rows and columns, by piece
    cells_offsets: np.ndarray
    plot: np.ndarray  # of each piece: the index of the area that it lies in

    @property
    def inner(self) -> np.ndarray:
        """Which edges have pieces of one plot on both sides."""
        return (self.edges["sides"] != OUTSIDE).all(axis=1) & ~self.edges["parts_plots"]


class Cutter:
    """Cuts polygons by lines. Cutting again costs only where the lines have changed."""

    def __init__(self, plots: np.ndarray, cores: int = 1) -> None:
        self._plots, self._cores = plots, cores
        self._groups = touching_groups(plots, 10 * GRID)
        self._cut: dict[tuple[int, bytes], tuple[np.ndarray, np.ndarray]] = {}

    def pieces(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The polygons that (n, 2, 2) lines leave, and the index of the plot of each."""
        tree = shapely.STRtree(shapely.linestrings(lines))
        met = [np.unique(tree.query(self._plots[each], "intersects")[1]) for each in self._groups]
        keys = [(group, lines[own].tobytes()) for group, own in enumerate(met)]

        def cut(group: int) -> None:
            if keys[group] not in self._cut:
                self._cut[keys[group]] = self._pieces_of(group, tree.geometries[met[group]])

        in_threads(cut, sorted(range(len(met)), key=lambda group: -len(met[group])), self._cores)
        pieces, plot = map(np.concatenate, zip(*(self._cut[key] for key in keys), strict=True))
        return pieces, plot

    def _pieces_of(self, group: int, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        members = np.array(self._groups[group])
        linework = np.append(shapely.get_rings(self._plots[members]), lines)
        noded = shapely.union_all(shapely.multilinestrings(linework), grid_size=GRID)
        pieces = shapely.get_parts(shapely.polygonize([noded]))
        middles = shapely.STRtree(shapely.point_on_surface(pieces))
        plot, inside = middles.query(self._plots[members], "contains")
        inside, first = np.unique(inside, return_index=True)
        return shapely.orient_polygons(pieces[inside]), members[plot[first]]


def partition(cutter: Cutter, lines: np.ndarray, grid: CellGrid) -> tuple[Partition, np.ndarray]:
    """The plots cut by (n, 2, 2) lines. Also gives the pieces as polygons."""
    pieces, plot = cutter.pieces(lines)
    rings, piece_of_ring = shapely.get_rings(pieces, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    distinct, point = np.unique(corners @ (1, 1j), return_inverse=True)
    points = np.column_stack([distinct.real, distinct.imag])
    follows = ring[:-1] == ring[1:]
    start, end, piece = point[:-1][follows], point[1:][follows], piece_of_ring[ring[1:][follows]]
    low, high = np.minimum(start, end), np.maximum(start, end)
    codes, edge = np.unique(low * len(points) + high, return_inverse=True)
    ends = np.column_stack(np.divmod(codes, max(len(points), 1)))
    sides = np.full(ends.shape, OUTSIDE)
    sides[edge, (start > end).astype(int)] = piece
    owner = _piece_of_cells(points, ends, sides, grid)
    cells = np.argwhere(owner != OUTSIDE)
    edges, spokes = edge_table(points, ends, sides)
    edges["parts_plots"] = (sides != OUTSIDE).all(axis=1) & np.not_equal(*plot[sides].T)
    rims = grouped(edge, piece, len(pieces))
    cells_by_piece = grouped(cells, owner[owner != OUTSIDE], len(pieces))
    return Partition(edges, spokes, *rims, *cells_by_piece, plot), pieces


def edge_table(
    points: np.ndarray, ends: np.ndarray, sides: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `edges` and the `spokes` of a planar graph."""
    edges = np.zeros(len(ends), EDGE)
    edges["ends"], edges["sides"] = ends, sides
    edges["x"], edges["y"] = points[ends].transpose(2, 0, 1)
    ways = points[ends[:, 1]] - points[ends[:, 0]]
    edges["length"] = np.hypot(*ways.T)
    edges["east"], edges["north"] = ways.T / edges["length"]
    spokes = _spokes(ends, len(points))
    _link_straight_on(edges, spokes)
    own, end = np.nonzero(edges["onward"] != OUTSIDE)
    edges["line"] = components(own, edges["onward"][own, end], len(edges))
    return edges, spokes


def _spokes(ends: np.ndarray, count: int) -> np.ndarray:
    edges, offsets = grouped(np.arange(ends.size) // 2, ends.ravel(), count)
    degrees = np.diff(offsets)
    spokes = np.zeros((count, degrees.max(initial=0) + 1), int)
    spokes[:, 0] = degrees
    spokes[:, 1:][np.arange(spokes.shape[1] - 1) < degrees[:, None]] = edges
    return spokes


@kernel
def _link_straight_on(edges: np.ndarray, spokes: np.ndarray) -> None:
    """Pair the edges at each point, the straightest first. The grid bends a short one a little."""
    for edge in edges:
        edge.onward[0] = edge.onward[1] = OUTSIDE
    for point in range(len(spokes)):
        for _ in range(spokes[point, 0] // 2):
            least, first, second = 1.0, 0, 0
            for i in range(1, spokes[point, 0]):
                for j in range(i + 1, spokes[point, 0] + 1):
                    one, other = edges[spokes[point, i]], edges[spokes[point, j]]
                    ours, theirs = int(one.ends[1] == point), int(other.ends[1] == point)
                    sign = 1 if ours == theirs else -1
                    bend = math.hypot(one.east + sign * other.east, one.north + sign * other.north)
                    is_free = one.onward[ours] == other.onward[theirs] == OUTSIDE
                    is_straight = bend < 3 * GRID / min(one.length, other.length) + 1e-4
                    if is_free and is_straight and bend < least:
                        least, first, second = bend, spokes[point, i], spokes[point, j]
            if least < 1:
                edges[first].onward[int(edges[first].ends[1] == point)] = second
                edges[second].onward[int(edges[second].ends[1] == point)] = first


def grouped(values: np.ndarray, keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Values sorted by their keys, and the (count + 1) offsets of the keys' runs."""
    order = np.argsort(keys, kind="stable")
    return np.ascontiguousarray(values[order]), np.searchsorted(keys[order], np.arange(count + 1))


def _piece_of_cells(
    points: np.ndarray, ends: np.ndarray, sides: np.ndarray, grid: CellGrid
) -> np.ndarray:
    """A scanline fill: each cell takes the piece east of the last edge to its west."""
    (x0, y0), (x1, y1) = points[ends].transpose(1, 2, 0)
    first, last = (np.searchsorted(grid.y, y) for y in (np.minimum(y0, y1), np.maximum(y0, y1)))
    edge, row = runs(first, last)
    lean = (x1 - x0)[edge] / (y1 - y0)[edge]
    x = x0[edge] + (grid.y[row] - y0[edge]) * lean
    order = np.lexsort((lean, x.round(7), row))
    east = np.where(y1 > y0, sides[:, 1], sides[:, 0])[edge[order]]
    latest = np.zeros((len(grid.y), len(grid.x) + 1), int)
    np.maximum.at(
        latest, (row[order], np.searchsorted(grid.x, x[order].round(7))), np.arange(len(order)) + 1
    )
    return np.append(OUTSIDE, east)[np.maximum.accumulate(latest, axis=1)[:, :-1]]
