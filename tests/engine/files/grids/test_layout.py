"""The frame and the working grid, and what resampling does to the heights."""

import numpy as np
import pyproj
import pytest
from rasterio.transform import Affine
from scipy import ndimage

from engine.errors import InputError, MissingSettingError
from engine.files.rasters import open_dem
from engine.settings import Settings
from engine.surface.limits import check_workable
from tests.support.dem_files import (
    GRID,
    NORTH,
    UTM,
    WEST,
    assert_is_the_scene,
    has_note,
    middles,
    read_dem,
    scene,
    scene_heights,
    world_middles,
    write_raster,
)


def scene_on(path, transform, crs=UTM, shape=(160, 160)):
    x, y = pyproj.Transformer.from_crs(crs, UTM, always_xy=True).transform(
        *middles(shape, transform)
    )
    return write_raster(path, scene(x, y).astype(np.float32), transform, crs)


def grid_in(crs, width, height):
    x, y = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform(WEST, NORTH)
    return Affine(width, 0, x, 0, -height, y)


OTHER_GRIDS = {
    "degrees": (grid_in(4326, 5e-6, 4e-6), "EPSG:4326"),
    "web mercator": (grid_in(3857, 0.7, 0.7), "EPSG:3857"),
    "oblong": (grid_in(UTM, 0.3, 0.45), UTM),
    "rotated": (GRID @ Affine.translation(20, -20) @ Affine.rotation(25), UTM),
    "very fine": (grid_in(UTM, 0.19, 0.19), UTM),
}


@pytest.mark.parametrize("pixel", [0.2, 0.5, 0.8, 2.0])
def test_a_clean_raster_is_read_cell_for_cell(tmp_path, pixel):
    transform = Affine(pixel, 0, WEST + 0.123, 0, -pixel, NORTH - 0.456)
    dem = read_dem(write_raster(tmp_path / "a.tif", scene_heights(), transform))
    assert np.array_equal(dem.heights[::-1], scene_heights(), equal_nan=True)
    assert dem.heights.dtype == np.float32 and dem.heights.flags.c_contiguous
    assert (dem.pixel, dem.left, dem.bottom, dem.notes) == (pixel, 0, 0, ())
    expected = middles(transform=transform)
    np.testing.assert_allclose(np.flip(world_middles(dem), 1), expected, rtol=0, atol=1e-6)


def test_mirrored_rows_and_columns(tmp_path):
    transform = GRID @ Affine(-1, 0, 100, 0, -1, 80)
    path = write_raster(tmp_path / "a.tif", scene_heights()[::-1, ::-1], transform)
    assert_is_the_scene(read_dem(path), 0)


@pytest.mark.parametrize("form", OTHER_GRIDS)
def test_planes_stay_planar_and_walls_sharp_on_another_grid(tmp_path, form):
    dem = read_dem(scene_on(tmp_path / "a.tif", *OTHER_GRIDS[form]))
    assert pyproj.CRS(dem.frame.crs).to_epsg() == 32631
    assert dem.pixel == 0.5 and has_note(dem, "resampled")
    x, y = world_middles(dem)
    error = np.abs(dem.heights - scene(x, y))
    house = scene(x, y) - 0.05 * (x - WEST) > 35
    assert error[ndimage.binary_erosion(house, iterations=3)].max() < 0.01
    above_ground = dem.heights - 30 - 0.05 * (x - WEST) - 0.02 * (NORTH - y)
    assert not ((above_ground > 0.1) & (above_ground < 5.5)).any()
    assert (above_ground > 3).sum() * 0.25 == pytest.approx(240, rel=0.05)


@pytest.mark.parametrize("form", OTHER_GRIDS)
def test_crowns_stay_rough_on_another_grid(tmp_path, form):
    crowns = np.random.default_rng(0).normal(20, 1, (160, 160)).astype(np.float32)
    dem = read_dem(write_raster(tmp_path / "a.tif", crowns, *OTHER_GRIDS[form]))
    assert np.nanstd(dem.heights) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("form", OTHER_GRIDS)
def test_a_part_reads_as_it_does_in_the_whole(tmp_path, form):
    source = open_dem([scene_on(tmp_path / "a.tif", *OTHER_GRIDS[form])], Settings())
    box = 7.3, 9.1, 22.2, 27.9
    part, expected = source.read(box), source.read().crop(box)
    assert part.bounds == expected.bounds
    np.testing.assert_allclose(part.heights, expected.heights, atol=1e-5)


def test_a_fine_raster_that_is_mostly_voids_still_gives_heights(tmp_path):
    sparse = np.where(np.random.default_rng(0).random((200, 200)) < 0.3, 12, np.nan)
    sparse[0, 0] = 13
    dem = read_dem(write_raster(tmp_path / "a.tif", sparse, grid_in(UTM, 0.1, 0.1)))
    assert np.isnan(dem.heights).mean() < 0.01


def test_the_resolution_can_be_chosen(tmp_path):
    path = scene_on(tmp_path / "a.tif", grid_in(UTM, 0.1, 0.1))
    assert read_dem(path, resolution=0.1).heights.shape == (160, 160)
    assert read_dem(path, resolution=1).heights.shape == (16, 16)


def test_no_georeferencing_needs_a_pixel_size(tmp_path):
    path = write_raster(tmp_path / "a.tif", scene_heights(), None, None)
    with pytest.raises(MissingSettingError, match="--pixel-size") as refusal:
        read_dem(path)
    assert refusal.value.setting == "pixel_size"
    dem = read_dem(path, pixel_size=2, z_scale=0.5)
    assert np.array_equal(dem.heights[::-1], scene_heights() / 2, equal_nan=True)
    rows, columns = np.indices(dem.heights.shape) + 0.5
    assert np.array_equal(np.flip(world_middles(dem), 1), (2 * columns, -2 * rows))
    assert dem.frame.crs is None


def test_a_pixel_size_overrides_the_file_only_when_it_differs(tmp_path):
    path = write_raster(tmp_path / "a.tif", scene_heights())
    assert_is_the_scene(read_dem(path, pixel_size=0.5))
    dem = read_dem(path, pixel_size=1)
    assert (dem.pixel, dem.heights.shape) == (1, (80, 100))
    assert has_note(dem, "do not line up")


def test_no_crs_means_metres_unless_it_can_only_be_degrees(tmp_path):
    dem = read_dem(write_raster(tmp_path / "a.tif", scene_heights(), crs=None))
    assert_is_the_scene(dem)
    assert dem.frame.crs is None and has_note(dem, "metres are assumed")
    dem = read_dem(
        write_raster(tmp_path / "b.tif", scene_heights(), OTHER_GRIDS["degrees"][0], None)
    )
    assert pyproj.CRS(dem.frame.crs).to_epsg() == 32631 and has_note(dem, "WGS 84 degrees")


@pytest.mark.parametrize(
    ("code", "x", "y", "expected"),
    [
        (3007, 147_720, 6_398_780, 3007),  # northing first
        (7415, 85_000, 447_000, 7415),  # with heights
        (27572, 600_000, 2_428_000, 27572),  # based on grads from Paris
        (3395, 500_000, 6_700_000, 32631),  # Mercator, stretched here
        (3857, 500_000, 1_000, 32631),
        (4326, 287.5, -13.5, 32718),  # longitudes up to 360
    ],
)
def test_the_crs_of_the_outputs(tmp_path, code, x, y, expected):
    size = 1e-5 if code == 4326 else 1
    path = write_raster(
        tmp_path / "a.tif", scene_heights(), Affine(size, 0, x, 0, -size, y), f"EPSG:{code}"
    )
    dem = read_dem(path)
    assert pyproj.CRS(dem.frame.crs).to_epsg() == expected
    assert np.isfinite(dem.heights).mean() > 0.8


def test_a_coarse_dem_opens_but_is_not_searched(tmp_path):
    transform = Affine(1 / 1200, 0, 4, 0, -1 / 1200, 51)
    dem = read_dem(write_raster(tmp_path / "a.tif", scene_heights(), transform, "EPSG:4326"))
    with pytest.raises(InputError, match="too coarse"):
        check_workable(dem)


@pytest.mark.parametrize(
    ("transform", "words"),
    [(GRID, "do not fit its CRS"), (Affine(3.6, 0, -180, 0, -2, 80), "spans")],
)
def test_degrees_that_are_no_town(tmp_path, transform, words):
    with pytest.raises(InputError, match=words):
        read_dem(write_raster(tmp_path / "a.tif", scene_heights(), transform, "EPSG:4326"))


@pytest.mark.parametrize(
    "crs",
    [
        pyproj.CRS(28992).to_wkt("WKT1_ESRI"),
        "+proj=sterea +lat_0=52.156 +lon_0=5.388 +k=0.9999 +x_0=155000 +y_0=463000 +ellps=bessel "
        "+towgs84=565.4,50.3,465.6,-0.4,0.34,-1.88,4.07 +units=m",
        'LOCAL_CS["Site",UNIT["metre",1]]',
    ],
)
def test_a_crs_spelt_otherwise_moves_nothing(tmp_path, crs):
    transform = Affine(0.5, 0, 85_000.2, 0, -0.5, 447_000.1)
    dem = read_dem(write_raster(tmp_path / "a.tif", scene_heights(), transform, crs))
    assert np.array_equal(dem.heights[::-1], scene_heights(), equal_nan=True)
    assert (dem.frame.origin_x, dem.frame.origin_y) == pytest.approx(
        (85_000.2, 446_960.1), abs=1e-6
    )
