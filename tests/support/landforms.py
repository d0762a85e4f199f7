"""A plane and a cone as DEM files, in metres or in feet, with their closed forms."""

from pathlib import Path

import numpy as np
import rasterio

SIDE, PIXEL = 80.0, 0.5  # metres
FOOT = 1200 / 3937  # the US survey foot
RISE = 0.3, -0.4  # of the plane, eastward and northward
APEX, FALL = (40.0, 40.0, 50.0), 0.75  # of the cone
CORNERS = {"m": (85_000.0, 446_000.0), "ft": (985_000.0, 200_000.0)}


def plane(x, y):
    return 40 + RISE[0] * x + RISE[1] * y


def cone(x, y):
    return APEX[2] - FALL * np.hypot(x - APEX[0], y - APEX[1])


def write_landform(path: Path, form, unit: str = "m") -> Path:
    """In feet, the CRS and the heights both are."""
    metres, crs = (1.0, "EPSG:28992") if unit == "m" else (FOOT, "EPSG:2263+6360")
    centres, (west, south) = np.arange(PIXEL / 2, SIDE, PIXEL), CORNERS[unit]
    heights = form(*np.meshgrid(centres, centres[::-1])) / metres
    grid = rasterio.Affine(PIXEL / metres, 0, west, 0, -PIXEL / metres, south + SIDE / metres)
    size = {"width": len(centres), "height": len(centres), "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=grid, **size) as raster:
        raster.write(heights.astype(np.float32), 1)
    return path
