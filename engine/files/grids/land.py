"""Whether the heights of a raster include the ground, and so what its zeros mean.

The cells that have a height fall into connected patches. Round a clipped town they form land: a
wide patch with open ground in it. In a model of heights above the ground, or one that was cut to
its roofs, each patch is a building or a tree.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import ndimage

_SMALLEST_GAP = 12.0  # m²; smaller holes do not divide a patch
_WINDOW = 40.0  # metres, as all lengths here; what an opening of this size removes stands on it
_STANDING, _WALL = 2.5, 2.0
_NARROWEST_LAND = 20.0  # twice the area over the perimeter
_NARROWEST_BARE_LAND = 40.0
_LARGEST_BUILDING = 100_000.0  # m²
_HIGHEST_LOW_ROOF = 150.0
_LEAST_GROUND_SHARE = 0.04
_LEAST_LAND_SHARE = 0.8
_WINDING = 2.0  # times the raster's own perimeter; the rim of a collar is shorter
_SMALLEST_STREET, _LEAST_STREET_SHARE = 900.0, 0.04  # m²; of the cells with a height
_GAP_SHARE = 0.3  # of a falling wall, since a street may run along a canal


def land_share(views: Iterable[np.ndarray], pixel: float) -> float:
    """Of the cells with a height, the share that is land. Each view is metres, NaN elsewhere."""
    land = total = 0
    for view in views:
        known = np.isfinite(view)
        if known.any():
            land += int((_land_cells(view, known, pixel) & known).sum())
            total += int(known.sum())
    return land / total if total else 0.0


def zeros_are_voids(
    views: Sequence[np.ndarray], pixel: float, step: float, declared: bool, bare: bool = False
) -> bool:
    """Whether the zeros in views of a raster stand for nodata.

    `step` is the resolution of the stored heights, `declared` says that the file calls 0 its
    nodata, and `bare` that it is a terrain model.
    """
    level = max(0.5, 1.5 * step)  # heights within this of zero pass for it
    cells = np.concatenate([view[np.isfinite(view)] for view in views])
    others = cells[cells != 0]
    if not len(others):
        return declared
    if declared:
        if bare or len(others) > (1 - _LEAST_GROUND_SHARE) * len(cells):
            return True
    else:
        beside = np.concatenate([_beside_zeros(view) for view in views])
        if not len(beside):  # too few to show in the views
            return bool(np.abs(others).min() > level)
        if np.median(np.abs(beside)) <= level:
            return False
    lowest = np.percentile(others, 2)
    if bare or not -2 * level < lowest < _HIGHEST_LOW_ROOF:
        return True
    raised = [np.where(np.abs(view) > level, view, np.nan) for view in views]
    return land_share(raised, pixel) >= _LEAST_LAND_SHARE and not _is_dense_town(raised, pixel)


def _is_dense_town(views: Sequence[np.ndarray], pixel: float) -> bool:
    """Whether roofs only pass for land: the gaps wind between them, and they hold no street."""
    rim = streets = cells = sides = 0
    for view in views:
        known = np.isfinite(view)
        rim += (known & ~ndimage.binary_erosion(known, border_value=1)).sum()
        streets += _street_cells(view, known, pixel)
        cells, sides = cells + known.sum(), sides + 2 * sum(view.shape)
    return bool(rim > _WINDING * sides and streets < _LEAST_STREET_SHARE * cells)


def _street_cells(view: np.ndarray, known: np.ndarray, pixel: float) -> int:
    """How many cells lie in wide, even stretches round which more walls rise than fall."""
    floor, roof = np.where(known, view, np.inf), np.where(known, view, -np.inf)
    even = known & (ndimage.maximum_filter(roof, 3) - ndimage.minimum_filter(floor, 3) < pixel)
    rising = ndimage.maximum_filter(roof, 5) > view + _WALL
    falling = ndimage.minimum_filter(floor, 5) < view - _WALL
    beside_gap = ~ndimage.minimum_filter(known, 5)
    stretches = ndimage.label(even)[0][even]
    balance = np.bincount(stretches, (1.0 * rising - falling - _GAP_SHARE * beside_gap)[even])
    sizes = np.bincount(stretches)
    return int(sizes[(balance > 0) & (sizes * pixel**2 > _SMALLEST_STREET)].sum())


def _beside_zeros(view: np.ndarray) -> np.ndarray:
    zero = view == 0
    return view[ndimage.binary_dilation(zero) & ~zero & np.isfinite(view)]


def _land_cells(view: np.ndarray, known: np.ndarray, pixel: float) -> np.ndarray:
    solid = ndimage.minimum_filter(ndimage.maximum_filter(known, 3), 3)
    gaps, _ = ndimage.label(~solid)
    solid |= np.bincount(gaps.ravel())[gaps] * pixel**2 < _SMALLEST_GAP
    patches, count = ndimage.label(solid)

    def cells_of(chosen: np.ndarray) -> np.ndarray:
        return np.bincount(patches[chosen], minlength=count + 1)

    floor, roof = np.where(known, view, np.inf), np.where(known, view, -np.inf)
    side = round(_WINDOW / pixel) | 1
    lows = np.where(known, ndimage.minimum_filter(floor, side), -np.inf)
    low = known & (view < ndimage.maximum_filter(lows, side) + _STANDING)
    wall = ndimage.maximum_filter(roof, 3) - ndimage.minimum_filter(floor, 3) > _WALL * pixel
    rim = solid & ~ndimage.binary_erosion(solid, border_value=1)
    inner = ndimage.binary_erosion(solid, iterations=3, border_value=1)

    area, perimeter = cells_of(solid), cells_of(rim)
    width = 2 * pixel * area / np.maximum(perimeter, 1e-9)
    open_ground = cells_of(low & ~wall) >= _LEAST_GROUND_SHARE * cells_of(known)
    built_on = cells_of(wall & inner) > 0.01 * area
    vast = area * pixel**2 > _LARGEST_BUILDING
    for first, last in (patches[0], patches[-1]), (patches[:, 0], patches[:, -1]):
        vast[np.intersect1d(first, last)] = True
    land = open_ground & np.where(
        built_on, width >= _NARROWEST_LAND, vast & (width >= _NARROWEST_BARE_LAND)
    )
    return land[patches] & solid
