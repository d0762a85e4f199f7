"""What one rectangle costs under each energy, and what a pair adds."""

import numpy as np

from engine.footprints.roof_misfit import mean_misfit
from engine.footprints.rules import (
    COST,
    EVIDENCE,
    FLUX_TERM,
    MISFIT,
    OVERLAP,
    VOLUME,
    VOLUME_TERM,
    Weights,
)
from engine.footprints.terrain import Terrain
from engine.footprints.volume import volume_energy
from engine.geometry.box import area_of, corner
from engine.geometry.line_integrals import enclosed, flux
from engine.geometry.overlap import overlap_area
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

TOLERATED_OVERLAP = 0.1  # of the smaller rectangle, under Ortner's soft core


@inlined
def edge_flux(terrain: Terrain, rect: Rect, edge: int) -> float:
    """The gradient's flux into the rectangle through one edge: a measure of facade, in m²."""
    x0, y0, x1, y1 = _edge_in_cells(terrain, rect, edge)
    return flux(terrain.gradient, x0, y0, x1, y1) * terrain.pixel


@inlined
def evidence_inside(terrain: Terrain, rect: Rect) -> float:
    """The area of building that the evidence expects in the rectangle, in m²."""
    total = 0.0
    for edge in range(4):
        x0, y0, x1, y1 = _edge_in_cells(terrain, rect, edge)
        total += enclosed(terrain.evidence, x0, y0, x1, y1)
    return total * terrain.pixel**2


@inlined
def _edge_in_cells(terrain: Terrain, rect: Rect, edge: int) -> tuple[float, float, float, float]:
    (x0, y0), (x1, y1) = corner(rect, edge), corner(rect, edge + 1)
    return x0 / terrain.pixel, y0 / terrain.pixel, x1 / terrain.pixel, y1 / terrain.pixel


@hot
def price_outline(
    terrain: Terrain, weights: Weights, rect: Rect, terms: np.ndarray, scratch: np.ndarray
) -> float:
    """Fill in a rectangle's own terms, with the dear misfit left at zero, and return their sum."""
    for term in range(OVERLAP):
        terms[term] = 0.0
    terms[COST] = weights.cost
    if weights.energy == VOLUME:
        terms[VOLUME_TERM] = weights.volume * volume_energy(terrain, weights, rect, scratch)
    else:
        for edge in range(4):
            terms[FLUX_TERM] -= weights.flux * max(edge_flux(terrain, rect, edge), 0.0)
    if weights.evidence > 0:
        surplus = evidence_inside(terrain, rect) - weights.evidence_threshold * area_of(rect)
        terms[EVIDENCE] = -weights.evidence * surplus
    return terms[COST] + terms[EVIDENCE] + terms[FLUX_TERM] + terms[VOLUME_TERM]


@inlined
def price_misfit(
    terrain: Terrain, weights: Weights, rect: Rect, terms: np.ndarray, scratch: np.ndarray
) -> float:
    """Fill in the misfit and return it. It is never negative."""
    if weights.misfit > 0:
        residual = mean_misfit(terrain, weights, rect, scratch)
        terms[MISFIT] = weights.misfit * area_of(rect) * residual
    return terms[MISFIT]


@inlined
def pair_energy(weights: Weights, a: Rect, b: Rect) -> float:
    """Never negative."""
    shared = overlap_area(a, b)
    if weights.energy == VOLUME:
        return weights.overlap * (shared > TOLERATED_OVERLAP * min(area_of(a), area_of(b)))
    return weights.overlap * shared
