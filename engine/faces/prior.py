"""The prior on shape: what each feature of a house costs, on a DEM of a given quality."""

import math
from typing import NamedTuple

from engine.settings import Settings

LEAST_TOLERANCE = 0.11  # metres; that of clean lidar
_CORNER = 6.0  # metres of edge
_LEAST_DETAIL, _DETAIL_IN_CELLS = 1.0, 1.5  # metres; cells
_EDGE_POWER, _FACE_POWER, _DETAIL_POWER = 0.8, 1.4, 0.65  # of the coarseness


class ShapePrior(NamedTuple):
    """Costs in m² of misfit. A coarse DEM has fewer independent heights, so they are greater."""

    edge: float  # for each metre of step or wall
    corner: float
    face: float
    detail: float  # metres; the shortest wall that the DEM can show
    strength: float  # the setting, which also widens each leeway for making a thing regular

    @classmethod
    def of(cls, settings: Settings, pixel: float, tolerance: float) -> ShapePrior:
        scale, strength = coarseness(tolerance), settings.regularity
        edge = strength * settings.w_edge * scale**_EDGE_POWER
        detail = max(_LEAST_DETAIL * scale**_DETAIL_POWER, _DETAIL_IN_CELLS * pixel)
        return cls(
            edge,
            _CORNER * edge * max(2 * pixel, 1),
            strength * settings.w_face * scale**_FACE_POWER,
            detail * math.cbrt(strength),
            float(strength),
        )


def coarseness(tolerance: float) -> float:
    """The tolerance as a multiple of clean lidar's. The costs of detail grow with it."""
    return tolerance / LEAST_TOLERANCE
