"""The settings as the kernels see them: the energy's weights, and the space of rectangles."""

import math
from typing import NamedTuple

import numpy as np

from engine.settings.footprints import ENERGIES, MOVES, FootprintSettings

ROOF, FLUX, VOLUME = (ENERGIES.index(name) for name in ("roof", "flux", "volume"))

# A rectangle's own terms, and then the one between pairs.
TERMS = ("cost", "evidence", "flux", "misfit", "volume", "overlap")
COST, EVIDENCE, FLUX_TERM, MISFIT, VOLUME_TERM, OVERLAP = range(len(TERMS))
TERMS_OF = {
    "roof": ("cost", "evidence", "flux", "misfit", "overlap"),
    "flux": ("cost", "flux", "overlap"),
    "volume": ("cost", "volume", "overlap"),
}

_DEFAULT_W_DATA = {"roof": 7.0, "flux": 50.0, "volume": 0.0}
_DEFAULT_BETA = {"roof": 1.6, "flux": 10.0, "volume": 10.0}
_MOVE_SHARES = {
    "birth_death": 3,
    "edge": 34,
    "corner": 12,
    "translate": 4,
    "rotate": 5,
    "dilate": 2,
    "guided_birth_death": 20,
    "split_merge": 12,
    "shared_edge": 8,
}
AREA_PER_RECTANGLE = 1.0  # m², under the reference Poisson process


class Weights(NamedTuple):
    energy: int
    cost: float
    overlap: float
    flux: float
    evidence: float
    evidence_threshold: float
    misfit: float
    misfit_cap: float
    misfit_tail: float
    volume: float
    h_min: float
    sigma: float
    v_min: float
    largest_area: float


class Space(NamedTuple):
    """The reference law: Poisson centres, with angle, length and width uniform within limits."""

    min_side: float
    max_side: float
    max_aspect: float
    intensity: float  # rectangles per m²
    log_density: float  # of the intensity over centre, angle, length and width together


def weights_for(settings: FootprintSettings) -> Weights:
    energy = settings.energy_in_use
    beta = _DEFAULT_BETA[energy] if settings.beta is None else settings.beta
    prior_share = 1 - settings.rho if energy == "volume" else 1.0
    return Weights(
        energy=ENERGIES.index(energy),
        cost=_DEFAULT_W_DATA[energy] if settings.w_data is None else settings.w_data,
        overlap=beta * prior_share * settings.overlap_prior,
        flux=1.0 if energy == "flux" else 0.15,
        evidence=2.0 if energy == "roof" else 0.0,
        evidence_threshold=0.2,
        misfit=settings.misfit_weight if energy == "roof" else 0.0,
        misfit_cap=2.5,
        misfit_tail=0.5,
        volume=settings.rho,
        h_min=settings.h_min,
        sigma=settings.sigma,
        v_min=settings.v_min,
        largest_area=settings.max_side**2,
    )


def space_for(settings: FootprintSettings) -> Space:
    low, high, aspect = settings.min_side, settings.max_side, settings.max_aspect
    too_slender = max(high - aspect * low, 0) ** 2 / (2 * aspect)
    marks = math.pi * ((high - low) ** 2 / 2 - too_slender)
    intensity = 1 / AREA_PER_RECTANGLE
    return Space(low, high, aspect, intensity, math.log(intensity / marks))


def move_thresholds(settings: FootprintSettings) -> np.ndarray:
    """The moves' cumulative probabilities, in the order of MOVES."""
    shares = np.cumsum([_MOVE_SHARES[move] * (move in settings.moves_in_use) for move in MOVES])
    return shares / shares[-1]
