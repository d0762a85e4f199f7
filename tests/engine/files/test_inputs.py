"""Layers and orthophotos on the DEM's grid."""

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import Affine

from engine.errors import InputError
from engine.files.inputs import read_inputs
from engine.files.orthophoto import read_orthophoto
from engine.files.rasters import open_layer
from engine.model.inputs import Sources
from engine.settings import Settings
from tests.support.dem_files import (
    NORTH,
    UTM,
    WEST,
    middles,
    read_dem,
    scene,
    scene_heights,
    world_middles,
    write_raster,
)

TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)


def terrain(x, y):
    return 30 + 0.05 * (x - WEST) + 0.02 * (NORTH - y)


def in_degrees(path, values_at, step, count):
    west, north = TO_DEGREES.transform(WEST - 10, NORTH + 10)
    transform = Affine(step, 0, west, 0, -step, north)
    x, y = TO_DEGREES.transform(*middles((count, count), transform), direction="INVERSE")
    return write_raster(path, values_at(x, y), transform, "EPSG:4326")


@pytest.fixture
def dsm(tmp_path):
    return write_raster(tmp_path / "dsm.tif", scene_heights())


def test_layers_in_another_crs_land_on_the_dem(tmp_path, dsm):
    dtm = in_degrees(tmp_path / "dtm.tif", terrain, 5e-5, 30)
    mask = in_degrees(tmp_path / "m.tif", lambda x, y: np.uint8(x > WEST + 40) * 255, 3e-6, 400)
    inputs = read_inputs(Sources((dsm,), dtm, mask), Settings(), (5, 5, 45, 30))
    x, y = world_middles(inputs.dem)
    assert inputs.dem.bounds == (5, 5, 45, 30) and inputs.notes == ()
    np.testing.assert_allclose(inputs.dtm, terrain(x, y), atol=1e-3)
    assert np.array_equal(inputs.vegetation, x > WEST + 40)


def test_a_terrain_model_shares_what_was_given_for_the_dem(tmp_path):
    dsm = write_raster(tmp_path / "dsm.tif", scene_heights() * 100, None, None)
    dtm = write_raster(tmp_path / "dtm.tif", terrain(*middles()) * 100, None, None)
    inputs = read_inputs(Sources((dsm,), dtm), Settings(pixel_size=0.5, z_scale=0.01))
    np.testing.assert_allclose(inputs.dtm[::-1], terrain(*middles()), atol=1e-3)


def test_the_unit_on_the_dems_band_is_not_that_of_its_terrain_model(tmp_path):
    dsm = write_raster(tmp_path / "dsm.tif", scene_heights() / 0.3048, band={"units": ["ft"]})
    dtm = write_raster(tmp_path / "dtm.tif", terrain(*middles()))
    inputs = read_inputs(Sources((dsm,), dtm), Settings())
    np.testing.assert_allclose(inputs.dtm[::-1], terrain(*middles()), atol=1e-3)


@pytest.mark.parametrize(
    ("transform", "words"), [(Affine(1, 0, 9, 0, -1, 9), "not overlap"), (None, "no georef")]
)
def test_a_layer_with_no_place_on_the_dem_is_refused(tmp_path, dsm, transform, words):
    layer = write_raster(tmp_path / "a.tif", np.ones((3, 9, 9), np.uint8), transform, None)
    dem = read_dem(dsm)
    with pytest.raises(InputError, match=words):
        open_layer(layer, dem)
    with pytest.raises(InputError, match=words):
        read_orthophoto(layer, dem.frame, dem.bounds)


def test_no_dem_is_the_demo_town():
    assert read_inputs(Sources(), Settings(), (10, 20, 40, 60)).dem.bounds == (10, 20, 40, 60)


@pytest.mark.parametrize(("kind", "full"), [(np.uint8, 255), (np.uint16, 4000)])
def test_an_orthophoto_lies_over_the_dem(tmp_path, dsm, kind, full):
    def red_house(x, y):
        house = scene(x, y) > terrain(x, y) + 1
        return (np.stack([house, ~house, 0 * house]) * full).astype(kind)

    dem = read_dem(dsm)
    photo = in_degrees(tmp_path / "photo.tif", red_house, 2e-6, 360)
    picture = read_orthophoto(photo, dem.frame, dem.bounds, 100)
    assert picture.shape == (80, 100, 4) and picture.dtype == np.uint8
    x, y = world_middles(dem)
    assert ((picture[..., 0] > 127) == (scene(x, y) > terrain(x, y) + 1)).mean() > 0.995
    assert (picture[:, :75, 3] == 255).all() and (picture[:, 85:, 3] == 0).all()


def test_an_orthophoto_with_a_palette(tmp_path, dsm):
    path = write_raster(tmp_path / "photo.tif", np.ones((80, 100), np.uint8))
    with rasterio.open(path, "r+") as raster:
        raster.write_colormap(1, {1: (20, 90, 30)})
    dem = read_dem(dsm)
    assert (read_orthophoto(path, dem.frame, dem.bounds, 50) == (20, 90, 30, 255)).all()
