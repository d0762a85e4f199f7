"""What one rectangle costs under each energy, and what a pair adds."""

import numpy as np

from engine.footprints.rasters import EnergyRasters
from engine.footprints.roof_misfit import mean_misfit
from engine.footprints.rules import (
    COST,
    EVIDENCE,
    FLUX_TERM,
    MISFIT,
    OVERLAP,
    VOLUME,
    VOLUME_TERM,
    FootprintWeights,
)
from engine.footprints.volume import volume_energy
from engine.geometry.box import area_of, corner
from engine.geometry.line_integrals import enclosed, flux, prefetch_flux
from engine.geometry.overlap import overlap_area
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

TOLERATED_OVERLAP = 0.1  # of the smaller rectangle, under Ortner's soft core


@inlined
def edge_flux(rasters: EnergyRasters, rect: Rect, edge: int) -> float:
    """The gradient's flux into the rectangle through one edge: a measure of facade, in m²."""
    x0, y0, x1, y1 = _edge_in_cells(rasters, rect, edge)
    return flux(rasters.gradient, x0, y0, x1, y1) * rasters.pixel


@inlined
def evidence_inside(rasters: EnergyRasters, rect: Rect) -> float:
    """The area of building that the evidence expects in the rectangle, in m²."""
    total = 0.0
    for edge in range(4):
        x0, y0, x1, y1 = _edge_in_cells(rasters, rect, edge)
        total += enclosed(rasters.evidence, x0, y0, x1, y1)
    return total * rasters.pixel**2


@inlined
def _edge_in_cells(
    rasters: EnergyRasters, rect: Rect, edge: int
) -> tuple[float, float, float, float]:
    (x0, y0), (x1, y1) = corner(rect, edge), corner(rect, edge + 1)
    return x0 / rasters.pixel, y0 / rasters.pixel, x1 / rasters.pixel, y1 / rasters.pixel


@hot
def outline_energy(
    rasters: EnergyRasters,
    weights: FootprintWeights,
    rect: Rect,
    terms: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """Fill in a rectangle's own terms, with the dear misfit left at zero, and return their sum."""
    for term in range(OVERLAP):
        terms[term] = 0.0
    terms[COST] = weights.cost
    if weights.energy == VOLUME:
        terms[VOLUME_TERM] = weights.volume * volume_energy(rasters, weights, rect, scratch)
    else:
        for edge in range(4):
            x0, y0, x1, y1 = _edge_in_cells(rasters, rect, edge)
            prefetch_flux(rasters.gradient, x0, y0, x1, y1)
        for edge in range(4):
            terms[FLUX_TERM] -= weights.flux * max(edge_flux(rasters, rect, edge), 0.0)
    if weights.evidence > 0:
        surplus = evidence_inside(rasters, rect) - weights.evidence_threshold * area_of(rect)
        terms[EVIDENCE] = -weights.evidence * surplus
    return terms[COST] + terms[EVIDENCE] + terms[FLUX_TERM] + terms[VOLUME_TERM]


@inlined
def misfit_energy(
    rasters: EnergyRasters,
    weights: FootprintWeights,
    rect: Rect,
    terms: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """Fill in the misfit and return it. It is never negative."""
    if weights.misfit > 0:
        residual = mean_misfit(rasters, weights, rect, scratch)
        terms[MISFIT] = weights.misfit * area_of(rect) * residual
    return terms[MISFIT]


@inlined
def pair_energy(weights: FootprintWeights, a: Rect, b: Rect) -> float:
    """The energy of two rectangles' overlap. Never negative."""
    shared = overlap_area(a, b)
    if weights.energy == VOLUME:
        return weights.overlap * (shared > TOLERATED_OVERLAP * min(area_of(a), area_of(b)))
    return weights.overlap * shared
