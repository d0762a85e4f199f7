"""A pinhole camera with Brown's lens distortion, in OpenCV's conventions."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_UNDISTORTION_STEPS = 30
_UNDISTORTION_TOLERANCE = 1e-9


class Distortion(NamedTuple):
    """Radial (k) and tangential (p) terms, which act on (x/z, y/z)."""

    k1: float = 0.0
    k2: float = 0.0
    p1: float = 0.0
    p2: float = 0.0
    k3: float = 0.0

    def apply(self, ideal: np.ndarray) -> np.ndarray:
        x, y = ideal[..., 0], ideal[..., 1]
        r2 = x * x + y * y
        radial = 1 + r2 * (self.k1 + r2 * (self.k2 + r2 * self.k3))
        bent_x = x * radial + 2 * self.p1 * x * y + self.p2 * (r2 + 2 * x * x)
        bent_y = y * radial + 2 * self.p2 * x * y + self.p1 * (r2 + 2 * y * y)
        return np.stack([bent_x, bent_y], axis=-1)

    def remove(self, bent: np.ndarray) -> np.ndarray:
        """The inverse of `apply`, by Newton's method on the radial part; NaN if there is none."""
        ideal = bent.copy()
        with np.errstate(all="ignore"):
            for _ in range(_UNDISTORTION_STEPS):
                miss = self.apply(ideal) - bent
                unsettled = np.abs(miss).max(axis=-1, keepdims=True) > _UNDISTORTION_TOLERANCE
                if not unsettled.any():
                    break
                r2 = np.sum(ideal * ideal, axis=-1, keepdims=True)
                radial = 1 + r2 * (self.k1 + r2 * (self.k2 + r2 * self.k3))
                growth = 2 * self.k1 + r2 * (4 * self.k2 + r2 * 6 * self.k3)
                outward = np.sum(ideal * miss, axis=-1, keepdims=True)
                ideal -= (miss - ideal * outward * growth / (radial + growth * r2)) / radial
        return np.where(unsettled, np.nan, ideal)

    def fold(self) -> float:
        """The squared radius beyond which the polynomial turns back into the image."""
        roots = np.roots([7 * self.k3, 5 * self.k2, 3 * self.k1, 1])
        return float(min(roots.real[(roots.imag == 0) & (roots.real > 0)], default=np.inf))


_NO_DISTORTION = Distortion()


@dataclass(frozen=True, eq=False)
class FrameCamera:
    """A pinhole camera with a distorting lens.

    A point X is at `rotation @ (X - centre)` for the camera: x right, y down, z forward.
    """

    shape: tuple[int, int]
    calibration: np.ndarray  # K, 3x3, in pixels
    rotation: np.ndarray  # with the change of scale, if the camera came from another CRS
    centre: np.ndarray
    distortion: Distortion = _NO_DISTORTION

    def project(self, points: ArrayLike) -> np.ndarray:
        seen = (np.asarray(points, dtype=float) - self.centre) @ self.rotation.T
        ideal = seen[..., :2] / np.where(seen[..., 2:] > 0, seen[..., 2:], np.nan)
        if any(self.distortion):
            ideal = self.distortion.apply(self._within_field(ideal))
        return ideal @ self.calibration[:2, :2].T + self.calibration[:2, 2]

    def locate(self, pixels: ArrayLike, z: ArrayLike) -> np.ndarray:
        from_axis = np.asarray(pixels, dtype=float) - self.calibration[:2, 2]
        ideal = from_axis @ np.linalg.inv(self.calibration[:2, :2]).T
        if any(self.distortion):
            ideal = self._within_field(self.distortion.remove(ideal))
        axes = np.linalg.inv(self.rotation).T
        ray = ideal @ axes[:2] + axes[2]
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = (np.asarray(z) - self.centre[2]) / ray[..., 2]
        ahead = np.isfinite(depth) & (depth > 0)
        return self.centre + np.where(ahead, depth, np.nan)[..., None] * ray

    @cached_property
    def _fold(self) -> float:
        return self.distortion.fold()

    def _within_field(self, ideal: np.ndarray) -> np.ndarray:
        return np.where(np.sum(ideal * ideal, axis=-1, keepdims=True) < self._fold, ideal, np.nan)
