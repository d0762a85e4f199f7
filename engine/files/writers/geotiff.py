"""Heights on the DEM's grid as GeoTIFF."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from engine.files.atomic import write_whole
from engine.files.writers.world import output_crs
from engine.surface.dem import Dem

_UNIT_NAMES = {1.0: "metre", 0.3048: "foot", 0.3048006: "US survey foot"}


def write_heights(heights: np.ndarray, dem: Dem, path: Path) -> None:
    """Metres become the CRS's unit, as in every geometry, and the band names that unit."""
    metres = dem.frame.metres_per_unit
    layout = {"count": 1, "dtype": "float32", "nodata": np.nan, "predictor": 3}
    _write(
        (heights[None] / metres).astype(np.float32),
        dem,
        path,
        layout,
        _UNIT_NAMES.get(round(metres, 7)),
    )


def write_picture(rgba: np.ndarray, dem: Dem, path: Path) -> None:
    layout = {"count": 4, "dtype": "uint8", "photometric": "RGB", "alpha": "YES"}
    _write(np.moveaxis(rgba, -1, 0), dem, path, layout)


def _write(
    bands: np.ndarray, dem: Dem, path: Path, layout: dict[str, Any], unit: str | None = None
) -> None:
    left, _, _, top = dem.bounds
    west, north = dem.frame.to_world([left, top])
    pixel, crs = dem.pixel / dem.frame.metres_per_unit, output_crs(dem.frame)
    # In memory first, because GDAL may only log that a disk is full.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=bands.shape[1],
            width=bands.shape[2],
            crs=crs.to_wkt() if crs else None,
            transform=rasterio.Affine(pixel, 0, west, 0, -pixel, north),
            compress="deflate",
            tiled=True,
            **layout,
        ) as raster:
            raster.write(bands[:, ::-1])
            if unit:
                raster.units = [unit]
        write_whole(path, memory.read())
