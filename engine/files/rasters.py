"""Opening a DEM, and the rasters that go with it."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rasterio
from rasterio import warp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine

from engine.errors import InputError, MissingSettingError
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem
from engine.surface.frame import Frame


@dataclass(frozen=True, eq=False)
class DemSource:
    """An opened DEM. Bounds are local metres from its lower-left corner."""

    _dem: Dem
    name: str
    frame: Frame
    pixel: float
    bounds: Bounds
    shape: tuple[int, ...]
    notes: tuple[str, ...]
    fits_in_memory: bool = True

    def read(self, bounds: Bounds | None = None, pixel: float | None = None) -> Dem:
        """The cells that a box touches; with `pixel`, on cells of about that size."""
        dem = self._dem.crop(bounds or self.bounds)
        step = max(int((pixel or 0) / self.pixel), 1)
        heights = np.ascontiguousarray(dem.heights[::step, ::step])
        return replace(dem, heights=heights, pixel=step * self.pixel)


def open_dem(
    paths: Sequence[Path], settings: Settings, progress: Progress = no_progress
) -> DemSource:
    path = Path(paths[0])
    with _opened(path) as raster:
        heights = raster.read(1, masked=True).astype(np.float32).filled(np.nan)
        grid, crs = raster.transform, raster.crs
    if grid.is_identity and settings.pixel_size is None:
        remedy = "Give the metres per pixel with --pixel-size."
        raise MissingSettingError(path, "It states no pixel size.", remedy, "pixel_size")
    pixel = settings.pixel_size or grid.a
    frame = Frame(crs.to_wkt() if crs else None, grid.c, grid.f - len(heights) * pixel)
    heights = np.ascontiguousarray(heights[::-1]) * np.float32(settings.z_scale or 1)
    dem = Dem(heights, pixel, frame, name=path.name)
    return DemSource(dem, dem.name, frame, pixel, dem.bounds, heights.shape, ())


def read_layer(path: Path, dem: Dem) -> np.ndarray:
    """Another raster as float32 on the DEM's grid, NaN where it has no data."""
    x, y = dem.frame.to_world((dem.left, dem.bottom))
    layer = np.full(dem.heights.shape, np.nan, np.float32)
    with _opened(Path(path)) as raster:
        warp.reproject(
            raster.read(1, masked=True).astype(np.float32).filled(np.nan),
            layer,
            src_transform=raster.transform,
            src_crs=raster.crs or dem.frame.crs or "EPSG:3857",
            dst_transform=Affine(dem.pixel, 0, x, 0, dem.pixel, y),
            dst_crs=dem.frame.crs or raster.crs or "EPSG:3857",
            src_nodata=np.nan,
            dst_nodata=np.nan,
        )
    return layer


@contextmanager
def _opened(path: Path) -> Iterator[rasterio.DatasetReader]:
    if not path.exists():
        raise InputError(path, "There is no such file.", "Check the path.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            raster = rasterio.open(path, driver="GTiff")
    except RasterioError as error:
        raise InputError(path, "It is not a raster.", "Give a GeoTIFF.") from error
    try:
        with raster:
            yield raster
    except RasterioError as error:
        raise InputError(path, "It is damaged or cut short.", "Copy it again.") from error
