"""Where the DEM says nothing, and no roof may reach."""

import math

import numpy as np
import shapely
from scipy import ndimage

from engine.surface.dem import Dem

NARROWEST_VOID = 3.0  # metres; narrower nodata is a wall's shadow or a dropout
WIDEST_BRIDGE = 15.0  # a roof spans nodata that it surrounds, up to this width
SMALLEST_CUT = 2.0  # m²


def unmeasured(footprint: shapely.Geometry, dem: Dem) -> shapely.Geometry:
    """What to cut from a footprint: all beyond the DEM, and nodata that its roof cannot bridge."""
    cuts = []
    extent = shapely.box(*dem.bounds)
    if not extent.covers(footprint):
        cuts.append(footprint.envelope.buffer(1, join_style="mitre").difference(extent))
    margin = NARROWEST_VOID + 2 * dem.pixel
    left, bottom, right, top = footprint.bounds
    near = dem.crop((left - margin, bottom - margin, right + margin, top + margin))
    for void in _voids(near):
        if void.intersection(footprint).area < SMALLEST_CUT:
            continue
        if not footprint.covers(void) or not void.buffer(-WIDEST_BRIDGE / 2).is_empty:
            cuts.append(void)
    return shapely.union_all(cuts)


def _voids(dem: Dem) -> np.ndarray:
    missing = np.isnan(dem.heights)
    size = max(math.ceil(NARROWEST_VOID / dem.pixel), 2)
    if missing.sum() < size**2:
        return np.array([])
    wide = ndimage.grey_opening(missing, size, mode="nearest")
    steps = np.diff(wide.astype(np.int8), axis=1, prepend=0, append=0)
    (rows, starts), (_, stops) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    cells = shapely.union_all(shapely.box(starts, rows, stops, rows + 1)).simplify(0.99)
    corner = np.array([dem.left, dem.bottom])
    return shapely.get_parts(shapely.transform(cells, lambda xy: corner + xy * dem.pixel))
