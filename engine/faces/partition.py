"""The ground cut into pieces by the lines, with who borders on whom."""

from typing import NamedTuple

import numpy as np
import shapely

from engine.faces.cells import CellGrid
from engine.geometry.graphs import touching_groups
from engine.geometry.scanlines import runs
from engine.parallel import in_threads

GRID = 1e-4  # metres; that of the solids
OUTSIDE = -1


class Partition(NamedTuple):
    """A planar graph. `x_offsets[i]` to `x_offsets[i + 1]` are the rows of `x` that belong to i."""

    points: np.ndarray  # (n, 2)
    ends: np.ndarray  # (m, 2) points of each edge
    sides: np.ndarray  # (m, 2) pieces to its left and right, or OUTSIDE
    lengths: np.ndarray
    edges: np.ndarray  # by piece
    edges_offsets: np.ndarray
    spokes: np.ndarray  # the edges, by point
    spokes_offsets: np.ndarray
    cells: np.ndarray  # (k, 2) rows and columns, by piece
    cells_offsets: np.ndarray
    plot: np.ndarray  # of each piece: the index of the area that it lies in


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
    graph = Partition(
        points,
        ends,
        sides,
        np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1),
        *grouped(edge, piece, len(pieces)),
        *grouped(np.arange(ends.size) // 2, ends.ravel(), len(points)),
        *grouped(cells, owner[owner != OUTSIDE], len(pieces)),
        plot,
    )
    return graph, pieces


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
