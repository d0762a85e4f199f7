"""From the cells to pieces of ground, each with the few planes that it might take."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import sparse

from engine.faces.cells import OPEN, CellGrid, cells_at
from engine.faces.chain import Choices, misfits_of
from engine.faces.energy import FORBIDDEN, Roofscape
from engine.faces.lines import WallFinder, drawn_across
from engine.faces.partition import OUTSIDE, Cutter, Partition, partition
from engine.faces.planes import LEAST_EVIDENCE, segment
from engine.faces.prior import ShapePrior
from engine.faces.regularity import regularise
from engine.faces.site import SearchArea
from engine.model.part import Part
from engine.progress import Progress
from engine.surface.survey import Surface

_CLEARANCE = 0.5  # metres between the ground and a roof's lowest corner
_HEADROOM = 1.5  # and between a plot's highest cell and a roof's highest corner
_UNSEEN_HEIGHT = 2.5
_UNDER_A_CROWN = 0.05  # the quantile of the heights
_LEAK = (
    25.0  # m² of cells that disagree with the rest of their piece; a line has failed to close it
)
_SMALL_PIECE = 3.0  # m²; it has too few cells to tell, so its neighbours' neighbours speak too


def cut_into_pieces(
    grid: CellGrid,
    surface: Surface,
    area: SearchArea,
    catalogue: Sequence[Part],
    prior: ShapePrior,
    progress: Progress,
    cores: int = 1,
) -> tuple[Roofscape, np.ndarray, np.ndarray]:
    """The pieces with the planes, the pieces' polygons, and the label that each cell took."""
    progress("planes", 0.0)
    found = segment(grid, surface, catalogue, prior)
    progress("planes", 0.3)
    lines, directions = np.empty((0, 2, 2)), np.zeros(len(found.planes))
    if (found.labels != OPEN).any():
        walls = WallFinder(grid, area, catalogue, prior, surface.blur)
        found, directions = regularise(found, walls.directions(found), grid, prior)
        lines = walls.lines(found, directions)
    progress("planes", 0.6)
    cutter = Cutter(area.plots, cores)
    graph, polygons = partition(cutter, lines, grid)
    if len(leaking := polygons[_misplaced_cells(graph, found.labels) * grid.pixel**2 > _LEAK]):
        graph, polygons = partition(cutter, drawn_across(lines, leaking), grid)
    limits, levels = _limits(graph, grid, surface, len(area.plots))
    # The tip of a steep plane lies between cells, and well above them.
    limits[:, 1] += grid.pixel * np.hypot(*found.planes[:, 1:].T).max(initial=0)
    # The last planes are level ones, one to a plot, for ground that must be roofed and fits none.
    planes = np.vstack([found.planes, levels[:, None] * (1, 0, 0)])
    directions = np.append(directions, np.zeros(len(levels)))
    planes = np.column_stack([planes, np.cos(directions), np.sin(directions)])
    return Roofscape(grid, graph, planes, limits, not area.is_given), polygons, found.labels


def choices_of(
    scape: Roofscape,
    polygons: np.ndarray,
    cell_labels: np.ndarray,
    area: SearchArea,
    prior: ShapePrior,
) -> Choices:
    """For each piece the labels of its cells and its neighbours', but for the hopeless ones."""
    graph, grid, count = scape.graph, scape.grid, len(polygons)
    shape, every = (count, len(scape.planes) + 1), np.arange(count)
    x, y = shapely.get_coordinates(shapely.point_on_surface(polygons)).T
    labels = np.append(cell_labels[*graph.cells.T], cell_labels[cells_at(grid, x, y)]) + 1
    owners = np.append(np.repeat(every, np.diff(graph.cells_offsets)), every)
    present = sparse.csr_array((np.ones(len(labels)), (owners, labels)), shape)
    main = sparse.csr_array((np.ones(count), (every, present.argmax(axis=1))), shape)
    one, other = graph.edges["sides"][(graph.edges["sides"] != OUTSIDE).all(axis=1)].T
    beside = sparse.csr_array((np.ones(len(one)), (one, other)), (count, count))
    beside = beside + beside.T
    is_small = sparse.diags_array((shapely.area(polygons) < _SMALL_PIECE).astype(float))
    resort = graph.plot + shape[1] - len(area.plots) if area.is_given else np.zeros(count, int)
    last_resort = sparse.csr_array((np.ones(count), (every, resort)), shape)
    offered = (
        present + last_resort + beside @ main + is_small @ (beside @ (beside @ main + present))
    )
    offered.sort_indices()
    pieces, labels = np.repeat(every, np.diff(offered.indptr)), offered.indices.astype(int) - 1
    misfits = misfits_of(scape, pieces, labels)
    least = np.minimum.reduceat(misfits, offered.indptr[:-1])
    most_saved = prior.edge * shapely.length(polygons) + prior.corner * np.diff(graph.rims_offsets)
    kept = misfits <= (least + np.minimum(most_saved, FORBIDDEN / 2))[pieces]
    offsets = np.searchsorted(pieces[kept], np.arange(count + 1))
    return Choices(labels[kept], misfits[kept], offsets, np.flatnonzero(np.diff(offsets) > 1))


def _misplaced_cells(graph: Partition, labels: np.ndarray) -> np.ndarray:
    """For each piece, the number of its cells that lack its commonest label."""
    sizes = np.diff(graph.cells_offsets)
    pieces, own = np.repeat(np.arange(len(sizes)), sizes), labels[*graph.cells.T] + 1
    tally = sparse.csr_array((np.ones(len(own)), (pieces, own)), (len(sizes), labels.max() + 2))
    return sizes - tally.max(axis=1).toarray().ravel()


def _limits(
    graph: Partition, grid: CellGrid, surface: Surface, plot_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest roof of each piece, and the middling height of each plot."""
    ground = surface.ground[surface.dem.nearest_cells(graph.edges["x"], graph.edges["y"])]
    under_edges = ground.min(axis=1)[graph.rims]
    lowest = np.minimum.reduceat(under_edges, graph.rims_offsets[:-1]).astype(float) + _CLEARANCE
    floors = np.full(plot_count, -np.inf)
    np.maximum.at(floors, graph.plot, lowest)
    plot_of_cell = np.repeat(graph.plot, np.diff(graph.cells_offsets))
    heights, trust = grid.height[*graph.cells.T], grid.trust[*graph.cells.T]
    evidence = surface.evidence[*graph.cells.T]
    order = np.lexsort((heights, plot_of_cell))
    offsets = np.searchsorted(plot_of_cell[order], np.arange(plot_count + 1))
    levels = np.where(np.isfinite(floors), floors, 0) + _UNSEEN_HEIGHT - _CLEARANCE
    tops = levels.copy()
    for plot in range(plot_count):
        own = order[offsets[plot] : offsets[plot + 1]]
        if trust[own].any():
            weights = np.cumsum(trust[own] ** 2)
            # Under a crown, the roof lies at the lowest that the DEM sees.
            share = 0.5 if evidence[own].mean() > LEAST_EVIDENCE else _UNDER_A_CROWN
            middle = heights[own[np.searchsorted(weights, weights[-1] * share)]]
            levels[plot] = max(middle, floors[plot])
            tops[plot] = max(heights[own[-1]], levels[plot])
    return np.column_stack([lowest, tops[graph.plot] + _HEADROOM]), levels
