"""Small DEM files, and a scene whose height is known at every point."""

import warnings
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning
from rasterio.transform import Affine

from engine.files.rasters import open_dem
from engine.settings import Settings

WEST, NORTH = 500_100.0, 5_700_040.0
UTM = "EPSG:32631"
GRID = Affine(0.5, 0, WEST, 0, -0.5, NORTH)
SHAPE = 80, 100


def scene(x, y):
    """Sloping ground, with a shed roof of 37 degrees on a 20 x 12 m house; x and y in UTM."""
    east, south = np.asarray(x) - WEST, NORTH - np.asarray(y)
    house = (east > 10) & (east < 30) & (south > 8) & (south < 20)
    return 30 + 0.05 * east + 0.02 * south + house * (6 + 0.75 * (south - 8))


def middles(shape=SHAPE, transform=GRID):
    rows, columns = np.indices(shape) + 0.5
    a, b, c, d, e, f = transform[:6]
    return a * columns + b * rows + c, d * columns + e * rows + f


def scene_heights():
    """On `GRID`, north up, in whole centimetres, with a small void."""
    heights = scene(*middles()).round(2).astype(np.float32)
    heights[60:64, 70:75] = np.nan
    return heights


def write_raster(path, values, transform=GRID, crs=UTM, driver="GTiff", band=None, **profile):
    """`band` sets dataset attributes such as units and scales."""
    values = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = values.shape
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with (
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        rasterio.open(
            path, "w", driver, width, height, count, crs, transform, values.dtype, **profile
        ) as raster,
    ):
        raster.write(values)
        for name, value in (band or {}).items():
            setattr(raster, name, value)
    return path


def read_dem(*paths, **settings):
    return open_dem(paths, Settings(**settings)).read()


def world_middles(dem):
    points = dem.frame.to_world(np.stack(dem.centres(*np.indices(dem.heights.shape)), axis=-1))
    return points[..., 0], points[..., 1]


def assert_is_the_scene(dem, tolerance=1e-4):
    """The same heights on the same cells as `scene_heights`."""
    np.testing.assert_allclose(dem.heights[::-1], scene_heights(), atol=tolerance)
    np.testing.assert_allclose(np.flip(world_middles(dem), 1), middles(), rtol=0, atol=1e-4)


def has_note(read, words):
    return any(words in note for note in read.notes)
