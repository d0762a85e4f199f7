"""Whole roofs compete: the catalogue's is taken where it explains the cells about as well."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from engine.faces.cells import CellGrid, cell_costs
from engine.faces.forms import catalogue_twins, under_roof
from engine.faces.prior import ShapePrior, coarseness
from engine.geometry.graphs import touching_groups
from engine.geometry.overlay import joined, polygons_of
from engine.geometry.rectangle import Rect
from engine.houses.contacts import contacts_of
from engine.model.house import TOUCHING
from engine.model.part import Part, polygons_of_parts
from engine.model.roof import FreeRoof, family_of
from engine.processes import SERIAL, ProcessPool
from engine.roofs.fit import best_roof
from engine.surface.survey import Surface

LEEWAY = 0.025  # of a roof's area; the misfit that a catalogue roof may add
_LEEWAY_AREA = 300.0  # m²; a larger roof gets no more, or it would lose its dormers
_LEAST_FILLED = 0.75  # of its rectangle, by a polygon on which a catalogue roof is fitted afresh
_MOST_PARTS = 5  # of a block that may be one house under one roof
_CRACK = 1e-3  # metres
_WEAK_FROM = 2.0  # the coarseness from which faces may have missed a ridge


def with_one_roof_a_block(
    parts: Sequence[Part], grid: CellGrid, surface: Surface, prior: ShapePrior
) -> list[Part]:
    """Each small block as one part under a catalogue roof, if that will do. Else its parts."""
    simpler: list[Part] = []
    for group in touching_groups(polygons_of_parts(parts), TOUCHING):
        own = [parts[index] for index in group]
        if 1 < len(own) <= _MOST_PARTS:
            pieces = polygons_of(
                joined(polygons_of_parts(own), _CRACK).buffer(-_CRACK, join_style="mitre")
            )
            faces = tuple(face for part in own for face in part.faces)
            whole = own[0].with_roof(
                FreeRoof(faces, "faces", family_of(faces)), pieces[0].simplify(1e-3)
            )
            roofed = len(pieces) == 1 and _first_that_will_do(
                whole, _fitted(whole, surface), grid, surface, prior
            )
            own = [roofed] if roofed else own
        simpler += own
    return simpler


def with_catalogue_roofs(
    parts: Sequence[Part],
    grid: CellGrid,
    surface: Surface,
    prior: ShapePrior,
    pool: ProcessPool = SERIAL,
) -> list[Part]:
    """Each part under the simplest catalogue roof that will do, if there is one.

    A part that meets another in a valley keeps its faces, so that the valley stays exact.
    """
    simplest = pool.map(lambda part: _simpler_form(part, grid, surface, prior), parts)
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


def simplest_form(part: Part, grid: CellGrid, surface: Surface, prior: ShapePrior) -> Part:
    """The part under the first of its catalogue twins that fits about as well, or as it is."""
    return _simpler_form(part, grid, surface, prior) or part


def _simpler_form(part: Part, grid: CellGrid, surface: Surface, prior: ShapePrior) -> Part | None:
    if part.catalogue_roof:
        return None
    rivals: Iterator[Part] = catalogue_twins(part)
    if coarseness(grid.tolerance) > _WEAK_FROM:
        order = (_fitted(part, surface), rivals)
        rivals = chain(*order if part.family == "shed" else order[::-1])
    return _first_that_will_do(part, rivals, grid, surface, prior)


def _fitted(part: Part, surface: Surface) -> Iterator[Part]:
    """The part under the catalogue roof that best fits its rectangle, if it fills that."""
    rect = Rect.around(part.polygon)
    if part.polygon.area > _LEAST_FILLED * rect.area:
        yield under_roof(part, rect, best_roof(rect, surface))


def _first_that_will_do(
    part: Part, rivals: Iterator[Part], grid: CellGrid, surface: Surface, prior: ShapePrior
) -> Part | None:
    cells, allowed = None, 0.0
    for rival in rivals:
        if cells is None:
            cells = surface.dem.cells_in(part.polygon)
            leeway = LEEWAY * coarseness(grid.tolerance) * min(part.polygon.area, _LEEWAY_AREA)
            allowed = _misfit(part, cells, grid) + prior.strength * leeway
        assert rival.roof and part.roof
        saved = prior.face * max(len(part.faces) - (sum(run > 0 for run in _runs(rival)) or 1), 0)
        is_in_the_air = rival.roof.gutter > part.roof.gutter - 2
        fits = is_in_the_air and _misfit(rival, cells, grid) <= allowed + saved
        if fits and not any(face.is_sliver for face in rival.faces):
            return rival
    return None


def _runs(part: Part) -> tuple[float, ...]:
    roof = part.catalogue_roof
    return (roof.a, roof.b, roof.c, roof.d) if roof else ()


def _misfit(part: Part, cells: tuple[np.ndarray, np.ndarray], grid: CellGrid) -> float:
    rows, columns = cells
    heights = part.heights(grid.x[columns], grid.y[rows])
    return float(cell_costs(grid, rows, columns, heights).sum()) * grid.pixel**2
