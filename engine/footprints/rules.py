"""The settings as the kernels see them: the energy's weights, and the space of rectangles."""

import math
from typing import NamedTuple

import numpy as np

from engine.settings.footprints import ENERGIES, MOVES, FootprintSettings

ROOF, VOLUME = ENERGIES.index("roof"), ENERGIES.index("volume")

# A rectangle's own terms, and then the one between pairs.
TERMS = ("cost", "evidence", "flux", "misfit", "volume", "overlap")
COST, EVIDENCE, FLUX_TERM, MISFIT, VOLUME_TERM, OVERLAP = range(len(TERMS))
TERMS_OF = {
    "roof": ("cost", "evidence", "flux", "misfit", "overlap"),
    "flux": ("cost", "flux", "overlap"),
    "volume": ("cost", "volume", "overlap"),
}

_DEFAULT_W_DATA = {"roof": 5.5, "flux": 50.0, "volume": 0.0}
# Under the roof energy, overlap must cost more than the evidence and flux that it counts twice.
_DEFAULT_BETA = {"roof": 2.0, "flux": 10.0, "volume": 10.0}
_WORST_NOISE = 0.35
_MOVE_SHARES = {
    "birth_death": 2,
    "edge": 36,
    "corner": 12,
    "translate": 3,
    "rotate": 3,
    "dilate": 1,
    "guided_birth_death": 36,
    "split_merge": 9,
    "shared_edge": 7,
}
# Only the roof energy cares where a block is cut, and it has many more cuts to find.
_ROOF_MOVE_SHARES = _MOVE_SHARES | {
    "edge": 30,
    "corner": 8,
    "guided_birth_death": 45,
    "split_merge": 28,
    "shared_edge": 12,
}
_OUR_MOVE_SHARES = {
    "roof": _ROOF_MOVE_SHARES,
    "flux": _MOVE_SHARES | {"birth_death": 1, "guided_birth_death": 17, "split_merge": 12},
}


class FootprintWeights(NamedTuple):
    energy: int
    cost: float
    overlap: float
    flux: float
    evidence: float
    evidence_threshold: float
    misfit: float
    misfit_tolerance: float  # metres of residual that are free
    shed_handicap: float  # metres of misfit that a shed of 45 degrees starts with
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


def automatic_weights(energy: str, noise: float) -> dict[str, float]:
    """The values of the settings that are left open."""
    for_noise = 50 * min(noise, _WORST_NOISE) if energy == "roof" else 0.0
    return {"w_data": _DEFAULT_W_DATA[energy] + for_noise, "beta": _DEFAULT_BETA[energy]}


def weights_for(settings: FootprintSettings, noise: float) -> FootprintWeights:
    """The weights of the energy in use. `noise` is the DEM's, in metres."""
    noise = min(noise, _WORST_NOISE)
    energy = settings.energy_in_use
    automatic = automatic_weights(energy, noise)
    beta = automatic["beta"] if settings.beta is None else settings.beta
    prior_share = 1 - settings.rho if energy == "volume" else 1.0
    return FootprintWeights(
        energy=ENERGIES.index(energy),
        cost=automatic["w_data"] if settings.w_data is None else settings.w_data,
        overlap=beta * prior_share * settings.overlap_prior,
        flux=1.0 if energy == "flux" else 0.15,
        evidence=2.0 if energy == "roof" else 0.0,
        evidence_threshold=0.2,
        misfit=settings.misfit_weight if energy == "roof" else 0.0,
        misfit_tolerance=2.5 * noise,
        shed_handicap=0.15 + 3 * noise,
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
    return Space(low, high, aspect, settings.intensity, math.log(settings.intensity / marks))


def move_thresholds(settings: FootprintSettings) -> np.ndarray:
    """The moves' cumulative probabilities, in the order of MOVES."""
    usual = (
        _MOVE_SHARES
        if settings.preset
        else _OUR_MOVE_SHARES.get(settings.energy_in_use, _MOVE_SHARES)
    )
    wanted = {move: usual[move] for move in settings.moves_in_use}
    if "guided_birth_death" not in wanted and "birth_death" in wanted:
        wanted["birth_death"] += usual["guided_birth_death"]
    shares = np.cumsum([wanted.get(move, 0) for move in MOVES])
    return shares / shares[-1]
