"""The bare ground under a DEM.

Growing openings remove ever wider objects. A building goes all at once, at the opening that spans
it, whereas a hill is shaved a little at a time: only the sudden drops count. The openings work on
heights above the last estimate, so that slopes are level to them, and after low blunders are gone.
"""

import numpy as np
from scipy import ndimage

from engine.surface.dem import Dem
from engine.surface.filling import blocks_of, enlarge, fill_smoothly

COARSE_CELL = 2.0  # metres, as all that follows
WIDEST_BUILDING = 200.0
LOWEST_WIDE_BUILDING = 3.0  # a smaller drop of a wide area is a quay or a terrace
GENTLE_SLOPE = 0.22
SMALLEST_HALL = 600.0  # m²
BLUNDER_DEPTH = 2.5
LARGEST_BLUNDER = 400.0  # m²
_TREND_SCALES = (24.0, 12.0, 8.0)


def estimate_ground(dem: Dem) -> np.ndarray:
    """Float32 heights for every cell, nodata included."""
    side = max(1, round(COARSE_CELL / dem.pixel))
    cell = side * dem.pixel
    plane = _mean_plane(dem.heights)
    heights = dem.heights - plane
    lows = _low_quantile(heights, side, 0.2)
    lows[_halls(lows + _low_quantile(plane, side, 0.5), cell)] = np.nan

    reach = max(1, round(40 / cell))
    lowlands = fill_smoothly(_low_quantile(lows, reach, 0.15))
    # A roof taken into the first trend would stay there. The padding spares a rise at the border.
    lowlands = ndimage.grey_opening(np.pad(lowlands, 2, mode="edge"), 3)[2:-2, 2:-2]
    ground = enlarge(lowlands, reach, lows.shape)
    for scale in _TREND_SCALES:
        trend = _smooth(ground, scale / cell)
        relief = np.where(_blunders(lows - trend, cell), np.nan, lows - trend)
        objects = _by_majority(np.where(_objects(relief, cell), 1, -1), _stretches(relief, cell))
        ground = trend + fill_smoothly(np.where(objects, np.nan, relief))

    ground = enlarge(_smooth(ground, 0.7), side, heights.shape)
    return (plane + ground + _detail(heights - ground, dem.pixel)).astype(np.float32)


def _mean_plane(heights: np.ndarray) -> np.ndarray:
    """Fitted to the low side of the heights, so that a tall quarter does not tilt it."""
    side = max(1, min(heights.shape) // 8)
    lows = _low_quantile(heights, side, 0.1)
    rows, columns = np.nonzero(np.isfinite(lows))
    design = np.column_stack([np.ones(len(rows)), (rows + 0.5) * side, (columns + 0.5) * side])
    values, weights = lows[rows, columns], np.ones(len(rows))
    for _ in range(10):
        fit = np.linalg.lstsq(design * weights[:, None], values * weights)[0]
        weights = np.maximum(np.abs(values - design @ fit), 0.3) ** -0.5
    y, x = np.ogrid[: heights.shape[0], : heights.shape[1]]
    return (fit[0] + fit[1] * y + fit[2] * x).astype(np.float32)


def _low_quantile(values: np.ndarray, side: int, share: float) -> np.ndarray:
    """Of each block's known values."""
    ordered = np.sort(blocks_of(values, side, np.nan), axis=-1)
    rank = (share * np.isfinite(ordered).sum(axis=-1, keepdims=True)).astype(int)
    return np.take_along_axis(ordered, rank, axis=-1)[..., 0]


def _smooth(values: np.ndarray, sigma: float) -> np.ndarray:
    """Mirrored through the border, so that a slope keeps its course up to the edge."""
    margin = int(3 * sigma) + 1
    calm = ndimage.uniform_filter(values, margin // 3 + 1, mode="nearest")
    padded = np.pad(calm, margin, mode="reflect", reflect_type="odd")
    return ndimage.gaussian_filter(padded, sigma)[margin:-margin, margin:-margin]


def _blunders(relief: np.ndarray, cell: float) -> np.ndarray:
    """Small patches far below the low ground around them."""
    reach = max(1, round(40 / cell))
    low_around = ndimage.median_filter(fill_smoothly(_low_quantile(relief, reach, 0.08)), 3)
    floor = np.minimum(enlarge(low_around, reach, relief.shape), 0)
    patches, _ = ndimage.label(relief < floor - BLUNDER_DEPTH)
    small = np.bincount(patches.ravel()) * cell**2 < LARGEST_BLUNDER
    return (patches > 0) & small[patches]


def _objects(relief: np.ndarray, cell: float) -> np.ndarray:
    surface = fill_smoothly(relief)
    objects = np.zeros(relief.shape, bool)
    for radius in range(1, round(min(WIDEST_BUILDING / 2 / cell, min(relief.shape) / 2)) + 1):
        opened = ndimage.grey_opening(surface, 2 * radius + 1)
        objects |= surface - opened > min(0.4 + 0.08 * radius * cell, LOWEST_WIDE_BUILDING)
        surface = opened
    return objects


def _stretches(heights: np.ndarray, cell: float) -> np.ndarray:
    """Label the areas that no step interrupts: a whole flat roof, or a street going uphill."""
    rows, columns = heights.shape
    linked = np.zeros((2 * rows - 1, 2 * columns - 1), bool)  # cells, with their links between
    linked[::2, ::2] = True
    linked[1::2, ::2] = np.abs(np.diff(heights, axis=0)) < GENTLE_SLOPE * cell
    linked[::2, 1::2] = np.abs(np.diff(heights, axis=1)) < GENTLE_SLOPE * cell
    return ndimage.label(linked)[0][::2, ::2]


def _by_majority(votes: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """True on each stretch whose votes add up to more than zero."""
    return (np.bincount(stretches.ravel(), votes.ravel()) > 0)[stretches]


def _halls(heights: np.ndarray, cell: float) -> np.ndarray:
    """Large stretches whose border is mostly a wall going down. They would pass for the trend."""
    stretches = _stretches(heights, cell)
    # The tile's edge is a border with no wall, and pits are closed: a plain is no hall for them.
    border = ndimage.maximum_filter(stretches, 3) != ndimage.minimum_filter(
        stretches, 3, mode="constant"
    )
    lowest_near = ndimage.minimum_filter(
        ndimage.grey_closing(np.nan_to_num(heights, nan=np.inf), 4), 5
    )
    wall = heights - lowest_near > LOWEST_WIDE_BUILDING
    large = np.bincount(stretches.ravel())[stretches] * cell**2 > SMALLEST_HALL
    return large & _by_majority(border * np.where(wall, 1, -1), stretches)


def _detail(above: np.ndarray, pixel: float) -> np.ndarray:
    """The mean offset of the cells near the coarse estimate, which runs through their low side."""
    near = np.abs(above) < 0.6
    sums, counts = (
        ndimage.gaussian_filter(layer.astype(np.float32), 1.5 / pixel)
        for layer in (np.where(near, above, 0), near)
    )
    return sums / (counts + 0.05)
