"""The rasters that the energies and the guided births read, prepared once."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from engine.geometry.line_integrals import VectorSums, density_sums, vector_sums
from engine.parallel import side_by_side
from engine.surface.survey import Surface

TALLEST_WALL_COUNTED = 6.0  # metres; keeps towers from outbidding sheds under the roof energy
FINEST_MISFIT_CELL = 0.4


class EnergyRasters(NamedTuple):
    """What the energies read of the DEM. Coordinates are metres from its lower left corner."""

    pixel: float
    gradient: VectorSums  # in metres per cell
    evidence: np.ndarray  # as `density_sums`
    height_pixel: float
    heights: np.ndarray
    trust: np.ndarray  # the weight of a height in a roof fit; zero for nodata


class BirthMap(NamedTuple):
    """Where walls are likely, and which way they face."""

    pixel: float
    cumulative: np.ndarray  # summed-area table of a positive weight for each cell
    uphill: np.ndarray  # radians
    slopes: np.ndarray  # (rows, columns, 2): uphill again, as long as the root of the weight


def prepare(
    surface: Surface, energy: str, excluded: np.ndarray, cores: int = 1
) -> tuple[EnergyRasters, BirthMap]:
    """The rasters of the energy, and the map of births.

    No energy finds anything in the `excluded` cells.
    """
    pixel = surface.dem.pixel
    evidence = np.where(excluded, np.float32(0), surface.evidence)
    kept = ~ndimage.binary_dilation(excluded, iterations=2)
    slope_x, slope_y = _gradient(surface.filled, 1.0)
    strength = np.hypot(slope_x, slope_y) * kept
    nearby = ndimage.maximum_filter(evidence, 3)
    if energy != "flux":
        strength = np.minimum(strength, 1.0) * nearby

    def rasters() -> EnergyRasters:
        wall_x, wall_y = slope_x * kept, slope_y * kept
        if energy != "flux":
            walls = np.clip(surface.above_ground, 0, TALLEST_WALL_COUNTED)
            wall_x, wall_y = (slope * nearby for slope in _gradient(walls, 1.0))
        step = max(1, int(FINEST_MISFIT_CELL / pixel + 0.5))
        thinned = np.s_[step // 2 :: step, step // 2 :: step]
        heights = np.where(excluded, surface.ground, surface.filled) - np.median(surface.ground)
        trust = np.where(np.isnan(surface.dem.heights), 0, 0.02 + evidence)
        return EnergyRasters(
            float(pixel),
            vector_sums(wall_x, wall_y),
            density_sums(evidence),
            float(pixel * step),
            np.ascontiguousarray(heights[thinned], np.float32),
            np.ascontiguousarray(trust[thinned], np.float32),
        )

    return side_by_side(rasters, lambda: _guide(pixel, strength, slope_x, slope_y), cores)


def _gradient(heights: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    along_x, along_y = (
        ndimage.gaussian_filter(heights, sigma, order, mode="nearest", truncate=3)
        for order in ((0, 1), (1, 0))
    )
    return along_x, along_y


def _guide(
    pixel: float, strength: np.ndarray, slope_x: np.ndarray, slope_y: np.ndarray
) -> BirthMap:
    # Averaging four times the angle lets the walls round a corner agree on one pair of axes.
    angle = np.arctan2(slope_y, slope_x)
    cos, sin = (ndimage.gaussian_filter(strength * f(4 * angle), 3.0) for f in (np.cos, np.sin))
    axis = np.arctan2(sin, cos) / 4
    uphill = axis + np.round((angle - axis) / (np.pi / 2)) * (np.pi / 2)
    weight = strength.astype(float) ** 2
    weight /= weight.mean() or 1.0
    cumulative = np.pad((weight + 0.01).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    slopes = np.sqrt(weight, dtype=np.float32)[..., None] * np.dstack(
        [np.cos(angle), np.sin(angle)]
    )
    return BirthMap(float(pixel), cumulative, uphill.astype(np.float32), slopes.astype(np.float32))
