"""Collars, heights above the ground, and pictures that pass for heights."""

import numpy as np
import pytest
from rasterio.transform import Affine

from engine.quality.shading import shaded_relief
from tests.support import village
from tests.support.dem_files import GRID, has_note, middles, read_dem, write_raster

ROWS, COLUMNS = np.indices(village.SHAPE)
COLLARS = {
    "corner": ROWS + COLUMNS < 90,
    "all round": np.hypot(ROWS - 90, COLUMNS - 110) > 80,
    "most of it": COLUMNS > 85,
}


def heights_of(path, **settings):
    return read_dem(path, **settings).heights[::-1]


@pytest.mark.parametrize("opaque", [1.0, 255.0])
@pytest.mark.parametrize("alpha_first", [False, True])
def test_a_float_alpha_band_marks_voids(tmp_path, opaque, alpha_first):
    void = COLLARS["corner"]
    bands = np.float32([np.where(void, 7, village.surface()), ~void * opaque])
    if alpha_first:
        path = write_raster(tmp_path / "a.tif", bands[::-1], band={"descriptions": ["Alpha", ""]})
    else:
        path = write_raster(tmp_path / "a.tif", bands, alpha="YES")
    np.testing.assert_array_equal(heights_of(path), np.where(void, np.nan, village.surface()))


@pytest.mark.parametrize("collar", COLLARS)
@pytest.mark.parametrize("level", [-6, 1.5, 12, 400])
@pytest.mark.parametrize("nodata", [None, 0])
def test_a_collar_of_zeros_is_void_at_any_level(tmp_path, collar, level, nodata):
    stored = np.where(COLLARS[collar], 0, village.surface(level))
    path = write_raster(tmp_path / "a.tif", stored, nodata=nodata)
    assert np.array_equal(np.isnan(heights_of(path)), stored == 0)


def test_a_collar_is_found_in_a_raster_too_large_to_look_at_whole(tmp_path):
    stored = np.tile(village.surface()[::2, ::2], (14, 11))
    stored[:, :150] = 0
    path = write_raster(tmp_path / "a.tif", stored, GRID @ Affine.scale(2))
    assert np.array_equal(np.isnan(heights_of(path)), stored == 0)


@pytest.mark.parametrize("lowest", [3, 24, 110])
@pytest.mark.parametrize("nodata", [None, 0])
def test_zero_is_the_ground_of_heights_above_it(tmp_path, lowest, nodata):
    roofs = village.above_ground_at(*middles(village.SHAPE), lowest)
    stored = np.where(roofs > 0, roofs + 0.013 * COLUMNS, 0).astype(np.float32)
    dem = read_dem(write_raster(tmp_path / "a.tif", stored, nodata=nodata))
    assert np.array_equal(dem.heights[::-1], stored)
    assert has_note(dem, "heights above the ground") == (nodata == 0)


def test_zero_is_the_ground_between_dense_towers_and_round_a_hall(tmp_path):
    towers = np.where((ROWS % 60 < 50) & (COLUMNS % 55 < 46), 30 + 0.05 * ROWS + COLUMNS // 55, 0)
    hall = np.pad(np.full((140, 180), 9.0), 20)
    for stored in towers, hall:
        assert np.isfinite(heights_of(write_raster(tmp_path / "a.tif", stored, nodata=0))).all()


@pytest.mark.parametrize("decimals", [0, 1])
def test_zeros_among_like_heights_are_heights(tmp_path, decimals):
    stored = village.surface(-1).round(decimals)
    assert (stored == 0).any()
    assert np.array_equal(heights_of(write_raster(tmp_path / "a.tif", stored)), stored)


def test_the_setting_overrules_the_guess(tmp_path):
    clipped = write_raster(tmp_path / "a.tif", np.where(COLLARS["corner"], 0, village.surface()))
    assert np.isfinite(heights_of(clipped, zeros="height")).all()
    roofs = village.above_ground_at(*middles(village.SHAPE))
    path = write_raster(tmp_path / "b.tif", roofs)
    assert np.array_equal(np.isnan(heights_of(path, zeros="nodata")), roofs == 0)


@pytest.mark.parametrize(("white", "kind"), [(255, np.uint8), (1, np.float32)])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_hillshade_is_doubted(tmp_path, white, kind, noise):
    shade = shaded_relief(village.surface(noise=noise), 0.5, 120, 35) * white
    assert has_note(read_dem(write_raster(tmp_path / "a.tif", shade.astype(kind))), "hillshade")


def test_heights_in_a_byte_are_no_picture(tmp_path):
    stored = (village.surface() * 10).round().astype(np.uint8)
    assert read_dem(write_raster(tmp_path / "a.tif", stored)).notes == ()


@pytest.mark.parametrize("seed", range(3))
def test_zero_is_the_ground_of_a_dense_quarter_whose_blocks_are_joined_by_trees(tmp_path, seed):
    random = np.random.default_rng(seed)
    roofs = np.kron(random.choice([3.0, 3.4, 6.0, 9.0], (30, 30)), np.ones((14, 14)))
    rows, columns = np.indices(roofs.shape)
    alleys = (rows % 70 < 6) | (columns % 98 < 6)
    trees = np.kron(random.random((42, 42)) < 0.15, np.ones((10, 10)))
    stored = np.where(alleys, trees * random.uniform(5, 9, roofs.shape), roofs)
    assert np.isfinite(heights_of(write_raster(tmp_path / "a.tif", stored))).all()
