"""How noisy and how blurred a DEM is."""

import numpy as np
from scipy import ndimage

from engine.surface.filling import blocks_of

_LOW_PATCH_OF_UNIT_NOISE = 0.74
_LOWEST_WALL = 2.5  # metres
_ACROSS_A_WALL = 3.0  # metres to each side
_FEWEST_WALL_CELLS = 20
_LEAST_CANOPY, _CANOPY_SHARE = 300.0, 0.05  # m², and of all that is raised; less may be one rock
_SMOOTH_CROWN = 0.55  # metres of Laplacian; lidar has 0.85 to 6


def measure_noise(above_ground: np.ndarray, known: np.ndarray, pixel: float) -> float:
    """The heights' standard deviation, as the smoothest 3 m patches show it.

    Differences span 1.5 m, since the errors of a stereo matcher are alike from cell to cell.
    """
    lag = max(1, round(1.5 / pixel))
    if min(known.shape) <= 2 * lag:
        return 0.0
    heights = np.where(known, above_ground, np.nan)
    patches = []
    for z in (heights, heights.T):
        bends = z[2 * lag :] - 2 * z[lag:-lag] + z[: -2 * lag]
        patches.append(np.sqrt(blocks_of(bends**2, 2 * lag, np.nan).mean(axis=-1) / 6).ravel())
    spreads = np.concatenate(patches)
    spreads = spreads[np.isfinite(spreads)]
    return float(np.quantile(spreads, 0.03) / _LOW_PATCH_OF_UNIT_NOISE) if len(spreads) else 0.0


def measure_blur(height: np.ndarray, built: np.ndarray, pixel: float) -> float:
    """Metres over which a wall's step is smeared, beyond one cell; 0 where there is no wall.

    A wall's width is its step over its steepest slope, along the rows and columns that cross the
    outline of `built`. Sloping roofs and slanting crossings add to it, so the narrow ones count.
    """
    span = 2 * max(2, round(_ACROSS_A_WALL / pixel))
    widths = []
    for z, inside in ((height, built), (height.T, built.T)):
        rows, columns = np.nonzero(np.diff(inside, axis=1))
        across = (columns[:, None] + np.arange(1 - span // 2, 1 + span // 2)).clip(0, len(z.T) - 1)
        profiles = z[rows[:, None], across]
        rises = np.diff(profiles, axis=1) * np.where(inside[rows, columns], -1, 1)[:, None]
        steepest = rises.max(axis=1, initial=0)
        # The step ends where the slope has fallen to a quarter of the steepest.
        steps = np.where(rises > steepest[:, None] / 4, rises, 0).sum(axis=1)
        walls = (steps > _LOWEST_WALL) & (rises.sum(axis=1) > _LOWEST_WALL)
        widths.append(steps[walls] / steepest[walls])
    cells = np.concatenate(widths)
    if len(cells) < _FEWEST_WALL_CELLS:
        return 0.0
    return float(pixel * np.sqrt(max(np.quantile(cells, 0.35) ** 2 - 1, 0)))


def has_smooth_crowns(height: np.ndarray, not_built: np.ndarray, pixel: float) -> bool:
    """Whether what is raised and no building is smooth, as in a matched DSM and never in lidar."""
    crowns = ndimage.minimum_filter((height > _LOWEST_WALL) & not_built, 3)
    if crowns.sum() < max(_LEAST_CANOPY / pixel**2, _CANOPY_SHARE * (height > _LOWEST_WALL).sum()):
        return False
    return bool(np.median(np.abs(ndimage.laplace(height)[crowns])) < _SMOOTH_CROWN)
