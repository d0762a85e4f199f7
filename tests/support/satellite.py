"""The demo town's satellite pair as a vendor would deliver it: GeoTIFFs with RPCs."""

import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.errors import NotGeoreferencedWarning
from rasterio.rpc import RPC
from rasterio.transform import from_origin

from engine.demo.photographs import satellite_pair
from engine.demo.town import Town, demo_town
from engine.imagery.view import View
from engine.surface.dem import Dem

CRS = "EPSG:32631"
ORIGIN = np.array([431_000.0, 4_830_000.0])  # of the town in that CRS
GUIDE_ERROR = 3.0


@cache
def photographed_town() -> tuple[Town, View, View]:
    town = demo_town(noise="none", size=100, trees=False)
    first, second = (replace(view, image=view.image[:, :]) for view in satellite_pair(town))
    return town, first, second


def rough_guide(town: Town, error: float = GUIDE_ERROR) -> Dem:
    """Averaged to 4 m and raised, so that it shows no roof's shape or height."""
    side = len(town.dem.heights) // 8
    heights = town.dem.heights.reshape(side, 8, side, 8).mean((1, 3)) + np.float32(error)
    return replace(town.dem, heights=heights, pixel=8 * town.dem.pixel, name="guide")


def write_dem(path: Path, dem: Dem, crs: str | None = CRS, origin=ORIGIN) -> Path:
    grid = from_origin(origin[0], origin[1] + dem.bounds[3], dem.pixel, dem.pixel)
    rows, columns = dem.heights.shape
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, grid, "float32") as raster:
        raster.write(dem.heights[::-1], 1)
    return path


def fitted_rpcs(view: View, town: Town, error=(0.0, 0.0)) -> RPC:
    """A camera in orbit is linear over a town. `error` is added to its (column, row)."""
    points = np.random.default_rng(0).uniform((0, 0, -30), (100, 100, 30), (200, 3))
    points[:, 2] += town.ground.mean()
    to_degrees = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
    ground = np.column_stack([*to_degrees.transform(*(points[:, :2] + ORIGIN).T), points[:, 2]])
    offset, scale = ground.mean(axis=0), np.array([0.1, 0.1, 500])
    terms = np.column_stack([np.ones(len(ground)), (ground - offset) / scale])
    columns, rows = np.linalg.lstsq(terms, (view.camera.project(points) + error) / 1000)[0].T
    one = [1.0] + [0.0] * 19
    return RPC(
        long_off=offset[0],
        lat_off=offset[1],
        height_off=offset[2],
        long_scale=scale[0],
        lat_scale=scale[1],
        height_scale=scale[2],
        samp_off=0,
        line_off=0,
        samp_scale=1000,
        line_scale=1000,
        samp_num_coeff=[*columns.tolist(), *[0.0] * 16],
        line_num_coeff=[*rows.tolist(), *[0.0] * 16],
        samp_den_coeff=one,
        line_den_coeff=one,
    )


def write_image(path: Path, pixels: np.ndarray, rpcs: RPC | None, **options) -> Path:
    shape = pixels.shape[::-1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with rasterio.open(
            path, "w", "GTiff", *shape, 1, dtype=pixels.dtype, rpcs=rpcs, **options
        ) as image:
            image.write(pixels, 1)
    return path
