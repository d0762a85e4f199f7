"""The bare ground under a DEM.

Growing openings remove ever wider objects. A building goes all at once, at the opening that spans
it, whereas a hill is shaved a little at a time: only the sudden drops count. The openings work on
heights above the last estimate, so that slopes are level to them, and after low blunders are gone.
What is too wide to be judged so, a hall, a plateau or a harbour, is judged by its border.
"""

import numpy as np
from scipy import ndimage

from engine.parallel import side_by_side
from engine.surface.dem import Dem
from engine.surface.filling import blocks_of, enlarge, fill_smoothly, low_quantile
from engine.surface.stretches import Stretches

COARSE_CELL = 2.0  # metres, as all that follows
WIDEST_HOUSE = 40.0
WIDEST_THICKET = 50.0
WIDEST_BUILDING = 320.0
LOWEST_WIDE_BUILDING = 3.0  # a smaller drop of a wide area is a quay or a terrace
BLUNDER_DEPTH = 2.5
LARGEST_BLUNDER = 400.0  # m²
SMALLEST_CLEARING = 150.0  # m²
_TREND_SCALES = (20.0, 8.0)


def estimate_ground(dem: Dem, cores: int = 1) -> np.ndarray:
    """Float32 heights for every cell, nodata included."""
    if is_above_ground(dem):
        return np.zeros(dem.heights.shape, np.float32)
    side = max(1, round(COARSE_CELL / dem.pixel))
    cell = side * dem.pixel
    plane = _mean_plane(dem.heights)
    heights = dem.heights - plane
    lows = low_quantile(heights, side, 0.2)
    level = Stretches(low_quantile(dem.heights, side, 0.2), cell)
    water = level.water()
    lows[water] = np.nan

    ground = _bare(lows, cell, level, cores)
    for scale in _TREND_SCALES:
        trend = _smooth(ground, scale / cell)
        ground = trend + _bare(lows - trend, cell, level, cores)

    ground = enlarge(_smooth(ground, 0.7), side, heights.shape)
    ground += plane + _detail(heights - ground, dem.pixel)
    afloat = enlarge(ndimage.binary_dilation(water).astype(np.float32), side, heights.shape) > 0
    return np.where(afloat, np.fmin(ground, dem.heights), ground).astype(np.float32)


def is_above_ground(dem: Dem) -> bool:
    """Whether the heights count from the ground: exact zeros lie beside all that is raised."""
    if np.mean(dem.heights < -0.5) > 0.002:
        return False
    blocks = blocks_of(dem.heights, max(2, round(30 / dem.pixel)), np.nan)
    raised, zeros = (blocks > 2).any(axis=-1), (blocks == 0).mean(axis=-1) > 0.005
    return bool(raised.any() and zeros[raised].mean() > 0.8)


def _bare(relief: np.ndarray, cell: float, level: Stretches, cores: int) -> np.ndarray:
    """The relief without its blunders and objects, and with a membrane in their place."""
    relief = np.where(_blunders(relief, cell), np.nan, relief)
    stretches = Stretches(relief, cell)
    found, land = side_by_side(lambda: _objects(relief, cell), stretches.land, cores)
    drops, houses = found
    objects = houses | level.halls() | (stretches.mostly(drops) & ~level.land() & ~land)
    # The foot of a blurred wall is too low for the openings, and would lift the whole membrane.
    above_neighbours = relief - ndimage.minimum_filter(np.nan_to_num(relief, nan=np.inf), 3)
    feet = ndimage.maximum_filter(objects, 5) & (above_neighbours > 0.3 * cell) & ~level.land()
    feet |= ndimage.maximum_filter(level.halls(), 5) & (above_neighbours > 0.1 * cell)
    bare = np.where(objects | feet, np.nan, relief)
    thickets = _thickets(bare, stretches.areas > SMALLEST_CLEARING, cell)
    return fill_smoothly(np.where(thickets, np.nan, bare))


def _objects(relief: np.ndarray, cell: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells that some opening drops suddenly, and those that a narrow one drops by a storey."""
    surface = fill_smoothly(relief)
    drops, houses = np.zeros((2, *relief.shape), bool)
    radius, widest = 1, min(WIDEST_BUILDING / 2 / cell, min(relief.shape) / 2)
    while radius <= widest:
        opened = ndimage.grey_opening(surface, 2 * radius + 1)
        drops |= surface - opened > min(0.4 + 0.08 * radius * cell, LOWEST_WIDE_BUILDING)
        if 2 * radius * cell <= WIDEST_HOUSE:
            houses |= surface - opened > 2
        surface, radius = opened, radius + min(1 + radius // 8, 5)
    return drops, houses


def _thickets(bare: np.ndarray, gentle: np.ndarray, cell: float) -> np.ndarray:
    """Rough cells that rise above the smooth ground around them, too gradually for an opening."""
    bends = sum(np.abs(ndimage.correlate1d(bare, [1, -2, 1], axis)) for axis in (0, 1))
    clearings = (gentle & np.isfinite(bare)) | ndimage.binary_opening(bends < 0.5, np.ones((2, 2)))
    if not clearings.any():
        return clearings
    distance = ndimage.distance_transform_edt(~clearings) * cell
    # Far from any clearing, a rise may as well be a wooded hill.
    certain = np.where(clearings | (distance > WIDEST_THICKET / 2), bare, np.nan)
    return bare - fill_smoothly(certain) > 0.5 + 0.05 * distance


def _mean_plane(heights: np.ndarray) -> np.ndarray:
    """Fitted to the low side of the heights, so that a tall quarter does not tilt it."""
    side = max(1, min(heights.shape) // 8)
    lows = low_quantile(heights, side, 0.1)
    rows, columns = np.nonzero(np.isfinite(lows))
    design = np.column_stack([np.ones(len(rows)), (rows + 0.5) * side, (columns + 0.5) * side])
    values, weights = lows[rows, columns], np.ones(len(rows))
    for _ in range(10):
        fit = np.linalg.lstsq(design * weights[:, None], values * weights)[0]
        weights = np.maximum(np.abs(values - design @ fit), 0.3) ** -0.5
    y, x = np.ogrid[: heights.shape[0], : heights.shape[1]]
    return (fit[0] + fit[1] * y + fit[2] * x).astype(np.float32)


def _smooth(values: np.ndarray, sigma: float) -> np.ndarray:
    """Mirrored through the border, so that a slope keeps its course up to the edge."""
    margin = int(3 * sigma) + 1
    calm = ndimage.uniform_filter(values, margin // 3 + 1, mode="nearest")
    padded = np.pad(calm, margin, mode="reflect", reflect_type="odd")
    return ndimage.gaussian_filter(padded, sigma)[margin:-margin, margin:-margin]


def _blunders(relief: np.ndarray, cell: float) -> np.ndarray:
    """Small patches far below the low ground around them."""
    reach = max(1, round(40 / cell))
    low_around = ndimage.median_filter(fill_smoothly(low_quantile(relief, reach, 0.08)), 3)
    floor = np.minimum(enlarge(low_around, reach, relief.shape), 0)
    patches, _ = ndimage.label(relief < floor - BLUNDER_DEPTH)
    small = np.bincount(patches.ravel()) * cell**2 < LARGEST_BLUNDER
    return (patches > 0) & small[patches]


def _detail(above: np.ndarray, pixel: float) -> np.ndarray:
    """The mean offset of the cells near the coarse estimate, which runs through their low side."""
    near = np.abs(above) < 0.6
    sums, counts = (
        ndimage.gaussian_filter(layer.astype(np.float32), 1.5 / pixel)
        for layer in (np.where(near, above, 0), near)
    )
    return sums / (counts + 0.05)
