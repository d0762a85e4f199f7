"""The link between local metres, in which all work is done, and the CRS of the outputs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Frame:
    """Local x runs east and y north from the origin. Heights keep their datum, in metres."""

    crs: str | None = None  # WKT of a projected CRS, used easting first
    origin_x: float = 0.0  # in the CRS's unit
    origin_y: float = 0.0
    metres_per_unit: float = 1.0

    def to_world(self, points: ArrayLike) -> np.ndarray:
        """Local (..., 2) or (..., 3) points in the CRS, with its unit on every axis."""
        world = np.asarray(points, dtype=float) / self.metres_per_unit
        world[..., :2] += (self.origin_x, self.origin_y)
        return world

    def to_local(self, points: ArrayLike) -> np.ndarray:
        local = np.array(points, dtype=float)
        local[..., :2] -= (self.origin_x, self.origin_y)
        return local * self.metres_per_unit
