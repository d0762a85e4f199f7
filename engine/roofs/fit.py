"""Roofs for one rectangle at once, without annealing: for editing, and for mended parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.geometry.rectangle import Rect
from engine.model.roof import LEAST_OFFSET, LEAST_RISE, Roof
from engine.roofs.catalogue import DECK, MANSARD
from engine.roofs.cells import RoofSites, survey_roofs
from engine.roofs.decks import fit_deck
from engine.roofs.descent import fit_every_model, fit_heights
from engine.roofs.energy import Weights, complexity, misfit, symmetry
from engine.roofs.forms import FLAT, FORMS, FREE, MODEL_COUNT, without_hips
from engine.roofs.shape import SHAPE, Shape, from_roof, to_roof
from engine.settings.roofs import RoofSettings
from engine.surface.survey import Surface

_WEIGHTS = Weights.of(RoofSettings())


def best_roof(
    rect: Rect, surface: Surface, model: int | None = None, others: Sequence[Rect] = ()
) -> Roof:
    """The best roof of one model, or else the simplest of all that fits well.

    `others` are parts that may overlap this one, and hide some of its roof.
    """
    survey = survey_roofs([rect], surface, [others])
    if model in (DECK, MANSARD):
        return fit_deck(model, rect, survey.cells)
    fits = _fits(survey)
    if model:
        return to_roof(fits[model - 1], rect)
    site = survey.sites[0]

    def energy(shape: Shape) -> float:
        return (
            misfit(shape, site, survey.cells)
            + _WEIGHTS.complexity * complexity(shape, site)
            + _WEIGHTS.symmetry * symmetry(shape, site)
        )

    best = min(fits, key=energy) if site["well_seen"] else fits[FLAT - 1]
    return tidied(to_roof(best, rect), rect, surface, others)


def roofs_of_every_model(rect: Rect, surface: Surface) -> dict[int, Roof]:
    """Lafarge's 13, as `best_roof` gives them one by one, for the price of one."""
    return {fit.model: to_roof(fit, rect) for fit in _fits(survey_roofs([rect], surface))}


def refitted(roof: Roof, rect: Rect, surface: Surface, others: Sequence[Rect] = ()) -> Roof:
    """The same form, with the gutter and the ridge that fit best."""
    shapes = np.array([from_roof(roof, rect)], SHAPE)
    fit_heights(shapes, *survey_roofs([rect], surface, [others]), 0)
    return replace(roof, gutter=float(shapes["gutter"][0]), ridge=float(shapes["ridge"][0]))


def tidied(roof: Roof, rect: Rect, surface: Surface, others: Sequence[Rect] = ()) -> Roof:
    """The roof without a rise too small to count, or faces too narrow to be seen."""
    # No cell speaks for a face that lies within the rim along the walls.
    narrowest = max(LEAST_OFFSET, min(LEAST_OFFSET + surface.dem.pixel, 0.2 * rect.width))
    while (simpler := _without_slivers(roof, rect, narrowest)) != roof:
        roof = refitted(simpler, rect, surface, others)
    return roof


def _without_slivers(roof: Roof, rect: Rect, narrowest: float) -> Roof:
    flat = Roof(roof.gutter, roof.gutter, model=FLAT)
    if roof.ridge - roof.gutter < LEAST_RISE:
        return flat
    shape = from_roof(roof, rect)
    span = rect.length if shape.turned else rect.width
    nearer_eaves = min(shape.offset, span - shape.offset)
    hips = [hip if hip >= narrowest else 0.0 for hip in (shape.hip_start, shape.hip_end)]
    simpler = shape._replace(hip_start=hips[0], hip_end=hips[1])
    if not any(hips):
        simpler = simpler._replace(model=without_hips(shape.model))
    if 1e-9 < nearer_eaves < narrowest:
        if shape.model != FREE and not FORMS[shape.model].off_centre:
            return flat
        simpler = simpler._replace(offset=span * round(shape.offset / span))
    return roof if simpler == shape else to_roof(simpler, rect)


def _fits(survey: RoofSites) -> list[Shape]:
    """Each model's best shape on the first site."""
    fits = np.zeros((1, MODEL_COUNT), SHAPE)
    fit_every_model(fits, *survey, 0)
    return [Shape(*fit) for fit in fits[0].tolist()]
