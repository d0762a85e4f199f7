"""A satellite image's camera: rational polynomial coefficients (RPC00B), in local metres."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Transformer

from engine.surface.frame import Frame

# The factors of each of the 20 terms, in the standard's order: Longitude, latitude (P), Height.
_TERMS = "- L P H LP LH PH LL PP HH PLH LLL LPP LHH LLP PPP PHH LLH PPH HHH"
_POWERS = np.array([[term.count(axis) for axis in "LPH"] for term in _TERMS.split()])
_TRUSTED = 3.0  # normalised; farther out the cubics fold back into the image
_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class Rpc:
    """Maps (longitude, latitude, ellipsoidal height) to (column, row), centres at integers."""

    ground_offset: np.ndarray  # (3,)
    ground_scale: np.ndarray
    pixel_offset: np.ndarray  # (2,)
    pixel_scale: np.ndarray
    numerators: np.ndarray  # (2, 20)
    denominators: np.ndarray

    def project(self, geographic: np.ndarray) -> np.ndarray:
        """The pixels of points; NaN far outside the ground that the coefficients describe."""
        offsets = geographic - self.ground_offset
        offsets[..., 0] = (offsets[..., 0] + 180) % 360 - 180
        normalised = offsets / self.ground_scale
        normalised[np.any(np.abs(normalised[..., :2]) > _TRUSTED, axis=-1)] = np.nan
        return self._ratios(normalised) * self.pixel_scale + self.pixel_offset

    def locate(self, pixels: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """(..., 2) longitudes and latitudes by Newton's method; NaN where it finds none."""
        target = (pixels - self.pixel_offset) / self.pixel_scale
        ground = np.zeros((*heights.shape, 3))
        ground[..., 2] = (heights - self.ground_offset[2]) / self.ground_scale[2]
        nudge = 1e-6
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                here = self._ratios(ground)
                miss = target - here
                found = np.abs(miss * self.pixel_scale).max(axis=-1) < 1e-5
                if found.all():
                    break
                east = (self._ratios(ground + np.array([nudge, 0, 0])) - here) / nudge
                north = (self._ratios(ground + np.array([0, nudge, 0])) - here) / nudge
                ground[..., 0] += _cross(miss, north) / _cross(east, north)
                ground[..., 1] += _cross(east, miss) / _cross(east, north)
        degrees = (ground * self.ground_scale + self.ground_offset)[..., :2]
        return np.where(found[..., None], degrees, np.nan)

    def _ratios(self, normalised: np.ndarray) -> np.ndarray:
        powers = normalised[..., None] ** np.arange(4)
        terms = powers[..., np.arange(3), _POWERS].prod(axis=-1)
        return (terms @ self.numerators.T) / (terms @ self.denominators.T)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


@dataclass(frozen=True, eq=False)
class RpcCamera:
    """A `Camera`. The frame needs a CRS, and heights are above the WGS 84 ellipsoid."""

    rpc: Rpc
    shape: tuple[int, int]
    frame: Frame

    def project(self, points: ArrayLike) -> np.ndarray:
        local = np.asarray(points, dtype=float)
        x, y = np.moveaxis(self.frame.to_world(local[..., :2]), -1, 0)
        with np.errstate(invalid="ignore"):
            return self.rpc.project(np.stack([*self._degrees.transform(x, y), local[..., 2]], -1))

    def locate(self, pixels: ArrayLike, z: ArrayLike) -> np.ndarray:
        columns, rows = np.moveaxis(np.asarray(pixels, dtype=float), -1, 0)
        columns, rows, heights = np.broadcast_arrays(columns, rows, np.asarray(z, dtype=float))
        east, north = np.moveaxis(self.rpc.locate(np.stack([columns, rows], -1), heights), -1, 0)
        world = np.stack(self._degrees.transform(east, north, direction="INVERSE"), -1)
        local = self.frame.to_local(np.where(np.isfinite(world), world, np.nan))
        return np.concatenate([local, heights[..., None]], axis=-1)

    @cached_property
    def _degrees(self) -> Transformer:
        return Transformer.from_crs(self.frame.crs, "EPSG:4326", always_xy=True)
