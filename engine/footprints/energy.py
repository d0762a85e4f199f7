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
from engine.geometry.line_integrals import walk
from engine.geometry.overlap import overlap_area
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

TOLERATED_OVERLAP = 0.1  # of the smaller rectangle, under Ortner's soft core


@inlined
def edge_integrals(terrain: Terrain, rect: Rect, edge: int) -> tuple[float, float]:
    """The inward flux through an edge, and its share of the evidence inside; both in m²."""
    pixel = terrain.pixel
    (x0, y0), (x1, y1) = corner(rect, edge), corner(rect, edge + 1)
    flux, evidence = walk(terrain.field, x0 / pixel, y0 / pixel, x1 / pixel, y1 / pixel)
    return flux * pixel, evidence * pixel**2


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
        inside = -weights.evidence_threshold * area_of(rect)
        for edge in range(4):
            flux, evidence = edge_integrals(terrain, rect, edge)
            terms[FLUX_TERM] -= weights.flux * max(flux, 0.0)
            inside += evidence
        terms[EVIDENCE] = -weights.evidence * inside
    return terms[COST] + terms[EVIDENCE] + terms[FLUX_TERM] + terms[VOLUME_TERM]


@inlined
def price_misfit(
    terrain: Terrain, weights: Weights, rect: Rect, terms: np.ndarray, scratch: np.ndarray
) -> float:
    """Fill in the misfit and return it. It is never negative."""
    if weights.misfit > 0:
        residual = mean_misfit(terrain, rect, weights.misfit_cap, scratch)
        terms[MISFIT] = weights.misfit * area_of(rect) * residual
    return terms[MISFIT]


@inlined
def pair_energy(weights: Weights, a: Rect, b: Rect) -> float:
    """Never negative."""
    shared = overlap_area(a, b)
    if weights.energy == VOLUME:
        return weights.overlap * (shared > TOLERATED_OVERLAP * min(area_of(a), area_of(b)))
    return weights.overlap * shared
