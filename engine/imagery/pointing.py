"""A satellite's pointing error: over a small area, a constant shift of its image.

Only the part across the epipolar lines can be seen in a pair. The part along them shifts every
height alike, and is left as it is.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.imagery.camera import Camera

FEWEST_TIES = 6
_AGREEMENT = 0.6  # pixels
_LEAST_AGREEING_SHARE = 0.35


@dataclass(frozen=True, eq=False)
class RepointedCamera:
    """A `Camera` whose predicted (column, row) are moved by `shift`."""

    camera: Camera
    shift: tuple[float, float]

    @property
    def shape(self) -> tuple[int, int]:
        return self.camera.shape

    def project(self, points: ArrayLike) -> np.ndarray:
        return self.camera.project(points) + self.shift

    def locate(self, pixels: ArrayLike, z: ArrayLike) -> np.ndarray:
        return self.camera.locate(np.asarray(pixels) - self.shift, z)


def agreeing_ties(misses: np.ndarray) -> np.ndarray:
    """The largest set of tie points that miss their epipolar lines by the same number of pixels.

    It is empty if chance could explain it, as between images of different places.
    """
    near = np.abs(misses[:, None] - misses) <= _AGREEMENT
    counts = near.sum(axis=1)
    if counts.max(initial=0) < max(FEWEST_TIES, _LEAST_AGREEING_SHARE * len(misses)):
        return np.zeros(len(misses), bool)
    return np.abs(misses - np.median(misses[near[counts.argmax()]])) <= _AGREEMENT
