"""A simple roof stays simple: the catalogue's is kept where it explains the cells about as well."""

from collections.abc import Sequence

import numpy as np
import shapely

from engine.faces.cells import CellGrid, cell_costs
from engine.faces.energy import FaceWeights
from engine.faces.forms import catalogue_twins
from engine.faces.tolerance import coarseness
from engine.geometry.graphs import touching_groups
from engine.houses.contacts import contacts_of
from engine.model.house import TOUCHING
from engine.model.part import Part, polygons_of_parts
from engine.processes import SERIAL, ProcessPool
from engine.surface.dem import Dem

LEEWAY = 0.025  # of a roof's area; the misfit that a catalogue roof may add
MOST_RECTANGLES = 3  # a block of more is never left to them
_LEEWAY_AREA = 300.0  # m²; a larger roof gets no more, or it would lose its dormers


def blocks_left_to_rectangles(
    found: Sequence[Part], catalogue: Sequence[Part], grid: CellGrid, dem: Dem, weights: FaceWeights
) -> list[tuple[list[Part], list[Part]]]:
    """The small blocks that their rectangles explain about as well: the faces, and those."""
    every = [*found, *catalogue]
    blocks = []
    for group in touching_groups(polygons_of_parts(every), TOUCHING):
        faces = [every[index] for index in group if index < len(found)]
        rectangles = [every[index] for index in group if index >= len(found)]
        if not faces or not 0 < len(rectangles) <= MOST_RECTANGLES:
            continue
        free, simple = _energies([faces, rectangles], grid, dem, weights)
        is_simpler = len(rectangles) <= len(faces) or not all(p.catalogue_roof for p in faces)
        if simple <= free + is_simpler * _leeway(faces, grid):
            blocks.append((faces, rectangles))
    return blocks


def with_catalogue_roofs(
    parts: Sequence[Part],
    grid: CellGrid,
    dem: Dem,
    weights: FaceWeights,
    pool: ProcessPool = SERIAL,
) -> list[Part]:
    """Each part under the simplest catalogue roof that will do, if there is one.

    A part that meets another in a valley keeps its faces, so that the valley stays exact.
    """
    simplest = pool.map(lambda part: _simpler_form(part, grid, dem, weights), parts)
    changed = {index for index, twin in enumerate(simplest) if twin}
    sloping = [
        i for i, part in enumerate(parts) if part.roof and part.roof.ridge > part.roof.gutter
    ]
    contacts = contacts_of(
        [parts[index] for index in sloping],
        among=lambda one, other: sloping[one] in changed or sloping[other] in changed,
    )
    changed -= {sloping[index] for c in contacts if c.valley > 1 for index in (c.one, c.other)}
    return [(index in changed and simplest[index]) or part for index, part in enumerate(parts)]


def simplest_form(part: Part, grid: CellGrid, dem: Dem, weights: FaceWeights) -> Part:
    """The part under the first of its catalogue twins that fits about as well, or as it is."""
    return _simpler_form(part, grid, dem, weights) or part


def _simpler_form(part: Part, grid: CellGrid, dem: Dem, weights: FaceWeights) -> Part | None:
    cells, allowed = None, 0.0
    for twin in catalogue_twins(part):
        if cells is None:
            cells = dem.cells_in(part.polygon)
            allowed = (
                _misfit(part, cells, grid) + _leeway([part], grid) + weights.face * len(part.faces)
            )
        assert twin.roof and part.roof
        faces = sum(run > 0 for run in _runs(twin)) or 1
        is_in_the_air = twin.roof.gutter > part.roof.gutter - 2
        if (
            is_in_the_air
            and _misfit(twin, cells, grid) + weights.face * min(faces, len(part.faces)) <= allowed
        ):
            return twin
    return None


def _runs(part: Part) -> tuple[float, ...]:
    roof = part.catalogue_roof
    return (roof.a, roof.b, roof.c, roof.d) if roof else ()


def _leeway(parts: Sequence[Part], grid: CellGrid) -> float:
    return (
        LEEWAY
        * coarseness(grid.tolerance)
        * min(sum(part.polygon.area for part in parts), _LEEWAY_AREA)
    )


def _misfit(part: Part, cells: tuple[np.ndarray, np.ndarray], grid: CellGrid) -> float:
    rows, columns = cells
    heights = part.heights(grid.x[columns], grid.y[rows])
    return float(cell_costs(grid, rows, columns, heights).sum()) * grid.pixel**2


def _energies(
    rivals: Sequence[Sequence[Part]], grid: CellGrid, dem: Dem, weights: FaceWeights
) -> list[float]:
    """The energy of each set of parts, counted from bare ground."""
    energies = []
    for parts in rivals:
        polygons = polygons_of_parts(parts)
        rows, columns = dem.cells_in(shapely.union_all(polygons))
        x, y = grid.x[columns], grid.y[rows]
        heights = np.full(len(x), -np.inf)
        for part in parts:
            under = shapely.intersects_xy(part.polygon, x, y)
            heights[under] = np.maximum(heights[under], part.heights(x[under], y[under]))
        costs = cell_costs(grid, rows, columns, heights) - grid.open_cost[rows, columns]
        faces = [face.polygon for part in parts for face in part.faces]
        corners = (
            shapely.get_num_coordinates(faces).sum() + shapely.get_num_coordinates(polygons).sum()
        ) / 2
        energies.append(
            float(costs.sum()) * grid.pixel**2
            + weights.face * len(faces)
            + weights.corner * corners
        )
    return energies
