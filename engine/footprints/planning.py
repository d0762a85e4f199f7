"""The temperatures and the length of a run, from the data."""

import math

import numpy as np

from engine.annealing.sampler import Schedule
from engine.footprints.rasters import EnergyRasters
from engine.geometry.line_integrals import SUMS
from engine.settings import Settings

PROPOSALS_PER_BUILT_M2 = {"roof": 50, "flux": 100, "volume": 100}
FEWEST_PROPOSALS = 100_000
# The faces stage redraws the outlines, so before it rough rectangles will do.
ROUGH_PROPOSALS_PER_BUILT_M2, FEWEST_ROUGH_PROPOSALS = 6, 30_000
# From the first temperature to the last. Rows of small gables come apart only in the cold.
COOLING_RATIO = {"roof": 45, "flux": 18, "volume": 18}
_SOFT_START = 0.8  # of the usual temperatures, since soft rectangles need less heat
_FIRM_BELOW = 1.15  # times the last temperature


def plan_for(rasters: EnergyRasters, scale: float, settings: Settings) -> Schedule:
    energy = settings.energy_in_use
    built_area = float(rasters.evidence[SUMS, :, -1, 0].sum()) * rasters.pixel**2
    iterations = max(int(PROPOSALS_PER_BUILT_M2[energy] * built_area), FEWEST_PROPOSALS)
    if energy == "roof" and settings.finds_faces and settings.until != "footprints":
        iterations = max(int(ROUGH_PROPOSALS_PER_BUILT_M2 * built_area), FEWEST_ROUGH_PROPOSALS)
    scale *= _SOFT_START if _is_soft(settings) else 1
    start = settings.start_temperature or scale
    end = settings.end_temperature or min(scale / COOLING_RATIO[energy], start)
    return Schedule(settings.iterations or iterations, start, end, settings.cooling)


def firm_below(plan: Schedule, settings: Settings) -> float:
    """The temperature under which overlap has its full weight. Above it, the weight falls.

    Under the flux energy a wrong rectangle bars the right ones from its ground, unless they can
    pass through each other for a while. The paper's own method has one weight throughout.
    """
    return _FIRM_BELOW * plan.end_temperature if _is_soft(settings) else math.inf


def _is_soft(settings: Settings) -> bool:
    return settings.energy_in_use == "flux" and settings.preset is None


def wall_energy(rasters: EnergyRasters, settings: Settings) -> float:
    """What misplacing a typical wall costs: the barrier that the chain must cross at first."""
    if settings.energy_in_use == "volume":
        return 100 / settings.max_side**2
    sums = rasters.gradient.along_rows[SUMS]
    slope = np.hypot(np.diff(sums[:, ::2]), np.diff(sums[:, 1::2]), dtype=float)
    typical_wall = max(float((slope**2).sum() / max(slope.sum(), 1e-9)), 0.1)
    if settings.energy_in_use == "flux":
        return 10 * typical_wall
    return 2.0 + 1.5 * typical_wall
