"""Heights and pictures on the DEM's grid as GeoTIFF."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.windows import Window

from engine.files.atomic import replacing
from engine.files.grids.projection import with_coded_parts
from engine.files.writers.world import output_crs
from engine.surface.dem import Dem
from engine.surface.frame import Frame

_HEIGHTS = {"count": 1, "dtype": "float32", "nodata": np.nan, "predictor": 3}
_PICTURE = {"count": 4, "dtype": "uint8", "photometric": "RGB", "alpha": "YES"}
_UNIT_NAMES = {1.0: "metre", 0.3048: "foot", 0.3048006: "US survey foot"}


def write_heights(heights: np.ndarray, dem: Dem, path: Path) -> None:
    """Metres become the CRS's unit, as in every geometry, and the band names that unit."""
    with _whole_raster(path, dem, _HEIGHTS) as raster:
        _put_heights(raster, heights, dem.frame)


def write_picture(rgba: np.ndarray, dem: Dem, path: Path) -> None:
    with _whole_raster(path, dem, _PICTURE) as raster:
        raster.write(np.moveaxis(rgba[::-1], -1, 0))


@contextmanager
def heights_in_pieces(
    path: Path, frame: Frame, pixel: float, shape: tuple[int, int]
) -> Iterator[Callable[[np.ndarray, int, int], None]]:
    """Open a GeoTIFF for a grid at the frame's origin that is too large to hold.

    What is not written is nodata. It yields a function of a piece's heights, and of its top row and
    left column in the file.
    """
    profile = _profile(frame, pixel, shape, 0, 0) | _HEIGHTS
    with (
        _replacing_raster(path) as draft,
        rasterio.open(draft, "w", bigtiff="IF_SAFER", sparse_ok=True, **profile) as raster,
    ):
        yield lambda heights, top, left: _put_heights(raster, heights, frame, top, left)


@contextmanager
def _whole_raster(
    path: Path, dem: Dem, layout: dict[str, Any]
) -> Iterator[rasterio.io.DatasetWriter]:
    profile = _profile(dem.frame, dem.pixel, dem.heights.shape, dem.left, dem.bottom)
    # In memory first, because GDAL may only log that a disk is full.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile, **layout) as raster:
            yield raster
        with _replacing_raster(path) as draft:
            draft.write_bytes(memory.read())


@contextmanager
def _replacing_raster(path: Path) -> Iterator[Path]:
    """The overviews and statistics that a GIS left beside the old raster would show it still."""
    with replacing(path) as draft:
        yield draft
        for suffix in ".ovr", ".aux.xml":
            path.with_name(path.name + suffix).unlink(missing_ok=True)


def _profile(
    frame: Frame, pixel: float, shape: tuple[int, ...], left: float, bottom: float
) -> dict[str, Any]:
    west, north = frame.to_world([left, bottom + shape[0] * pixel])
    size, crs = pixel / frame.metres_per_unit, output_crs(frame)
    return {
        "driver": "GTiff",
        "height": shape[0],
        "width": shape[1],
        "crs": with_coded_parts(crs).to_wkt() if crs else None,  # GeoKeys hold each part's code
        "transform": rasterio.Affine(size, 0, west, 0, -size, north),
        "compress": "deflate",
        "zlevel": 1,
        "tiled": True,
    }


def _put_heights(
    raster: rasterio.io.DatasetWriter,
    heights: np.ndarray,
    frame: Frame,
    top: int = 0,
    left: int = 0,
) -> None:
    stored = (heights[::-1] / frame.metres_per_unit).astype(np.float32)
    raster.write(stored, 1, window=Window(left, top, *stored.shape[::-1]))
    raster.units = [_UNIT_NAMES.get(round(frame.metres_per_unit, 7), "")]
