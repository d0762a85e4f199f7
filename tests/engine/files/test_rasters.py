"""Containers, mosaics, lazy reading and bad files."""

import gzip
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.enums import Resampling
from rasterio.transform import Affine
from rasterio.windows import Window

from engine.errors import InputError
from engine.files.rasters import open_dem
from engine.settings import Settings
from tests.support.dem_files import (
    GRID,
    NORTH,
    UTM,
    WEST,
    assert_is_the_scene,
    has_note,
    read_dem,
    scene,
    scene_heights,
    world_middles,
    write_raster,
)


def write_tiles(folder):
    heights = scene_heights()
    return [
        write_raster(
            folder / f"{top}_{left}.tif",
            heights[top : top + 45, left : left + 50],
            GRID @ Affine.translation(left, top),
        )
        for top in (0, 40)
        for left in (0, 50)
    ]


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.tif", "COG"), ("Höhe 東京 #1 [a]!?.TIF", "GTiff"), ("a.img", "HFA"), ("a.bil", "EHdr")],
)
def test_formats_and_names(tmp_path, name, driver):
    write_raster(tmp_path / "plain", scene_heights(), driver="GTiff")
    rasterio.shutil.copy(tmp_path / "plain", tmp_path / name, driver=driver)
    assert_is_the_scene(read_dem(tmp_path / name))


def test_a_png_with_a_world_file(tmp_path):
    centimetres = np.nan_to_num(scene_heights() * 100, nan=65535).round().astype(np.uint16)
    path = write_raster(tmp_path / "a.png", centimetres, None, None, "PNG")
    path.with_suffix(".pgw").write_text(f"0.5\n0\n0\n-0.5\n{WEST + 0.25}\n{NORTH - 0.25}\n")
    assert_is_the_scene(read_dem(path, z_scale=0.01))


def test_tiles_as_a_list_a_folder_or_an_archive(tmp_path):
    tiles = write_tiles(tmp_path / "tiles")
    (tmp_path / "tiles" / "readme.txt").write_text("1 2 3\n")
    write_raster(tmp_path / "tiles" / "photo.tif", np.arange(48, dtype=np.uint8).reshape(3, 4, 4))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("readme.txt", "Heights of our town")
        archive.writestr("__MACOSX/deep/._0_0.tif", "junk")
        for tile in tiles:
            archive.write(tile, f"deep/{tile.name}")
    for paths in tiles, [tmp_path / "tiles"], [tmp_path / "all.zip"]:
        assert_is_the_scene(read_dem(*paths), 0)
    assert has_note(read_dem(tmp_path / "tiles"), "photo.tif")


def test_a_gzipped_file(tmp_path):
    packed = gzip.compress(write_raster(tmp_path / "a.tif", scene_heights()).read_bytes())
    (tmp_path / "b.tif.gz").write_bytes(packed)
    assert_is_the_scene(read_dem(tmp_path / "b.tif.gz"))


def test_tiles_of_different_cells_and_a_gap(tmp_path):
    fine = write_raster(tmp_path / "b.tif", scene_heights())
    coarse = write_raster(
        tmp_path / "a.tif", np.full((40, 10), 7.0), Affine(1, 0, WEST + 60, 0, -1, NORTH)
    )
    heights = read_dem(coarse, fine).heights[::-1]
    assert np.array_equal(heights[:, :100], scene_heights(), equal_nan=True)
    assert np.isnan(heights[:, 100:120]).all() and (heights[:, 120:] == 7).all()


def test_a_surface_and_its_terrain_are_not_tiles(tmp_path):
    for name in "dsm.tif", "dtm.tif":
        write_raster(tmp_path / name, scene_heights())
    with pytest.raises(InputError, match="same ground"):
        read_dem(tmp_path)


def test_a_raster_larger_than_memory_is_read_by_window(tmp_path):
    side, storage = 200_000, {"tiled": True, "sparse_ok": True, "nodata": np.nan}
    path = tmp_path / "huge.tif"
    with rasterio.open(path, "w", "GTiff", side, side, 1, UTM, GRID, "float32", **storage) as huge:
        huge.write(scene_heights(), 1, window=Window(0, 0, 100, 80))
    source = open_dem([path], Settings())
    assert source.shape == (side, side) and not source.fits_in_memory
    assert_is_the_scene(source.read((-10, side / 2 - 40, 50, side)), 0)
    with pytest.raises(InputError, match="too many to hold at once"):
        source.read()


def test_a_view_is_in_the_right_place(tmp_path):
    source = open_dem(write_tiles(tmp_path), Settings())
    for bounds, pixel in ((5, 5, 40, 35), 1.4), (None, 1.0), ((5, 5, 40, 35), 2.0):
        view = source.read(bounds, pixel)
        assert view.pixel == round(2 * pixel) / 2
        assert np.nanpercentile(np.abs(view.heights - scene(*world_middles(view))), 90) < 0.5
    assert source.read((900, 900, 950, 950)).heights.size == 0


def test_a_long_view_reports_progress_and_has_no_seams(tmp_path):
    rows = np.arange(20_000, dtype=np.float32)[::-1, None].repeat(40, axis=1) / 10
    source, shares = open_dem([write_raster(tmp_path / "a.tif", rows)], Settings()), []
    view = source.read(pixel=10 * source.pixel, progress=lambda _, share: shares.append(share))
    assert len(shares) > 1 and shares == sorted(shares)
    assert np.abs(view.heights[:, 1] - (np.arange(2000) + 0.5)).max() <= 0.11


def test_a_view_comes_from_the_overviews(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.full((256, 256), 5, np.float32))
    with rasterio.open(path, "r+") as raster:
        raster.build_overviews([4], Resampling.nearest)
    with rasterio.open(path, "r+") as raster:
        raster.write(np.full((1, 256, 256), 9, np.float32))
    source = open_dem([path], Settings())
    assert (source.read(pixel=2).heights == 5).all() and (source.read().heights == 9).all()


def test_threads_read_at_once(tmp_path):
    source = open_dem(write_tiles(tmp_path), Settings())
    whole = source.read()
    boxes = [(x, x / 2, x + 20, x / 2 + 20) for x in range(24)]
    with ThreadPoolExecutor(4) as pool:
        for box, part in zip(boxes, pool.map(source.read, boxes), strict=True):
            assert np.array_equal(part.heights, whole.crop(box).heights, equal_nan=True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"Dear colleague,\nhere is the DEM.\n", "not a raster"),
        (bytes(range(256)) * 9, "not a raster"),
        (b"II*\0\xff\xff", "cut short"),
        (b"PK\3\4 and no more", "cut short"),
    ],
)
def test_bad_files_are_named_with_their_fault(tmp_path, content, words):
    path = tmp_path / "bad.tif"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=words) as refusal:
        read_dem(path)
    assert refusal.value.subject == str(path)


@pytest.mark.parametrize("driver", ["GTiff", "COG", "PNG", "JPEG", "EHdr"])
def test_a_truncated_raster_is_refused(tmp_path, driver):
    noise = np.random.default_rng(0).integers(1, 200, (200, 200), np.uint8)
    path = write_raster(tmp_path / "a.dat", noise, driver=driver)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="cut short"):
        read_dem(path)


def test_a_fault_inside_an_archive_names_the_member(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("dsm.tif", write_tiles(tmp_path)[0].read_bytes()[:5000])
    with pytest.raises(InputError, match=r"a\.zip.dsm\.tif: The file is damaged"):
        read_dem(tmp_path / "a.zip")


def test_rasters_with_nothing_to_show(tmp_path):
    with pytest.raises(InputError, match="no elevation file"):
        read_dem(tmp_path)
    with pytest.raises(InputError, match="1x1 cells"):
        read_dem(write_raster(tmp_path / "a.tif", [[3.0]]))
    for void in np.nan, -9999.0:
        with pytest.raises(InputError, match="Every cell is nodata"):
            read_dem(write_raster(tmp_path / "b.tif", np.full((20, 20), void)))
    assert has_note(
        read_dem(write_raster(tmp_path / "c.tif", np.full((20, 20), 4.0))), "same height"
    )


def test_a_wide_window_is_read_in_strips_that_fit_together(tmp_path, monkeypatch):
    monkeypatch.setattr("engine.files.grids.sheet._CELLS_A_STRIP", 1)
    rows = np.repeat(np.arange(1500, dtype=np.float32)[::-1, None], 30, axis=1)
    source = open_dem([write_raster(tmp_path / "a.tif", rows, tiled=True)], Settings())
    assert np.array_equal(source.read().heights, rows[::-1])
    assert np.abs(source.read(pixel=1.5).heights[:, 3] - np.arange(1, 1500, 3)).max() <= 1
