"""Nodata, scale, units and bands."""

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from engine.errors import InputError, MissingSettingError
from tests.support.dem_files import (
    assert_is_the_scene,
    has_note,
    read_dem,
    scene_heights,
    write_raster,
)

FLOAT_MAX = float(np.finfo(np.float32).max)
FEET_CRS, US_FOOT = "EPSG:2263", 1200 / 3937
FEET_GRID = Affine(2, 0, 990_000, 0, -2, 200_000)


@pytest.mark.parametrize("void", [-9999, -32767, -8888, 0, 32767, FLOAT_MAX, -FLOAT_MAX, -np.inf])
@pytest.mark.parametrize("declared", [True, False])
def test_nodata_of_every_spelling(tmp_path, void, declared):
    values = np.nan_to_num(scene_heights(), nan=void)
    dem = read_dem(write_raster(tmp_path / "a.tif", values, nodata=void if declared else None))
    assert_is_the_scene(dem)
    assert has_note(dem, "does not declare") != declared


def test_a_mask_marks_voids(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.nan_to_num(scene_heights(), nan=31))
    with rasterio.open(path, "r+") as raster:
        raster.write_mask(np.isfinite(scene_heights()))
    assert_is_the_scene(read_dem(path))


def test_zero_is_the_ground_of_a_normalised_model(tmp_path):
    values = np.zeros((40, 40), np.float32)
    values[5:15, 5:15], values[20:30, 20:30] = 25, 40
    assert np.array_equal(read_dem(write_raster(tmp_path / "a.tif", values)).heights[::-1], values)


def test_zero_is_the_ground_under_roofs_in_centimetres(tmp_path):
    values = np.pad(np.arange(600, 1000, dtype=np.int16).reshape(20, 20), 10)
    assert np.isfinite(
        read_dem(write_raster(tmp_path / "a.tif", values), z_scale=0.01).heights
    ).all()


def test_a_usual_void_among_like_heights_is_a_height(tmp_path):
    centimetres = np.arange(9900, 10300, dtype=np.int16).reshape(20, 20)
    dem = read_dem(write_raster(tmp_path / "a.tif", centimetres), z_scale=0.01)
    np.testing.assert_allclose(dem.heights[::-1], centimetres / 100)


def test_scale_and_offset(tmp_path):
    stored = np.nan_to_num((scene_heights() - 25) * 100, nan=-32768).round().astype(np.int16)
    band = {"scales": [0.01], "offsets": [25]}
    dem = read_dem(write_raster(tmp_path / "a.tif", stored, nodata=-32768, band=band))
    assert_is_the_scene(dem)
    assert has_note(dem, "scale 0.01 and offset 25")


@pytest.mark.parametrize(
    ("unit", "metres"), [("ft", 0.3048), ("US survey foot", US_FOOT), ("cm", 0.01), ("Meter", 1)]
)
def test_the_unit_of_the_band(tmp_path, unit, metres):
    path = write_raster(tmp_path / "a.tif", scene_heights() / metres, band={"units": [unit]})
    assert_is_the_scene(read_dem(path), 1e-5)


def test_a_crs_in_feet_needs_a_height_unit_and_stays_the_frame(tmp_path):
    path = write_raster(tmp_path / "a.tif", scene_heights() / 0.3048, FEET_GRID, FEET_CRS)
    with pytest.raises(MissingSettingError, match="--z-scale") as refusal:
        read_dem(path)
    assert refusal.value.setting == "z_scale"
    dem = read_dem(path, z_scale=0.3048)
    np.testing.assert_allclose(dem.heights[::-1], scene_heights(), atol=1e-4)
    assert dem.pixel == pytest.approx(2 * US_FOOT)
    np.testing.assert_allclose(dem.frame.to_world(dem.bounds[2:]), (990_200, 200_000), atol=1e-5)


@pytest.mark.parametrize(("vertical", "metres"), [(6360, US_FOOT), (5703, 1)])
def test_a_vertical_crs_states_the_height_unit(tmp_path, vertical, metres):
    crs = f"{FEET_CRS}+{vertical}"
    dem = read_dem(write_raster(tmp_path / "a.tif", scene_heights() / metres, FEET_GRID, crs))
    np.testing.assert_allclose(dem.heights[::-1], scene_heights(), atol=1e-4)


def test_unlikely_heights_are_doubted(tmp_path):
    dem = read_dem(write_raster(tmp_path / "a.tif", scene_heights() * 100 + 20_000))
    assert has_note(dem, "--z-scale 0.01")


def test_the_band_of_heights_is_found_by_name_or_given(tmp_path):
    bands = np.stack([scene_heights() * 0 + 7, scene_heights()])
    named = write_raster(tmp_path / "a.tif", bands, band={"descriptions": ["count", "DSM"]})
    assert_is_the_scene(read_dem(named))
    unnamed = write_raster(tmp_path / "b.tif", bands)
    assert has_note(read_dem(unnamed), "band 1 is taken")
    assert_is_the_scene(read_dem(unnamed, band=2))
    with pytest.raises(InputError, match="no band 3"):
        read_dem(unnamed, band=3)


def test_colour_is_a_photo_and_three_equal_bands_are_heights(tmp_path):
    colours = np.random.default_rng(0).integers(1, 200, (3, 30, 30), np.uint8)
    with pytest.raises(InputError, match="colour photo"):
        read_dem(write_raster(tmp_path / "a.png", colours, None, None, "PNG"))
    grey = read_dem(write_raster(tmp_path / "b.tif", colours[[0, 0, 0]]))
    assert np.array_equal(grey.heights[::-1], colours[0])


def test_a_palette_of_colours_is_a_picture(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.eye(20, dtype=np.uint8))
    with rasterio.open(path, "r+") as raster:
        raster.write_colormap(1, {0: (200, 30, 30), 1: (20, 90, 30)})
    with pytest.raises(InputError, match="colour photo"):
        read_dem(path)
