"""Noise, classes, sparse sheets and false headers in LAS files."""

import struct

import numpy as np
import pytest

from engine.errors import InputError
from engine.files.inputs import read_inputs
from engine.model.inputs import Sources
from engine.settings import Settings
from tests.support import village
from tests.support.dem_files import WEST, has_note, read_dem, world_middles
from tests.support.village import SOUTH, points, write_points


@pytest.mark.parametrize(
    ("density", "share", "low", "high"),
    [(5, 0.05, 30, 900), (5, 0.03, 12, 50), (1, 0.02, 30, 200), (5, 0.0002, 25, 40)],
)
def test_high_noise_is_left_out_though_not_classified(tmp_path, density, share, low, high):
    x, y, z = points(density)
    noise_x, noise_y, noise_z = points(density * share, seed=1)
    noise_z += np.random.default_rng(2).uniform(low, high, len(noise_z))
    clean = read_dem(write_points(tmp_path / "a.las", x, y, z))
    dem = read_dem(
        write_points(tmp_path / "b.las", *np.hstack([(x, y, z), (noise_x, noise_y, noise_z)]))
    )
    assert dem.pixel == clean.pixel and np.nanmax(dem.heights) < z.max() + 4
    assert (np.abs(dem.heights - clean.heights) > 0.01).mean() < 0.001
    assert has_note(dem, "as noise") and not has_note(clean, "as noise")


def test_a_dense_cloud_overhead_goes_and_towers_and_spires_stay(tmp_path):
    x, y, z = points()
    tower = (np.abs(x - WEST - 100) < 5) & (np.abs(y - SOUTH - 10) < 5)
    z = z + 120 * tower + np.maximum(45 - 12 * np.hypot(x - WEST - 8, y - SOUTH - 8), 0)
    under = np.hypot(x - WEST - 55, y - SOUTH - 45) < 15
    cloud = x[under], y[under], np.random.default_rng(0).normal(300, 2, under.sum())
    dem = read_dem(write_points(tmp_path / "a.las", *np.hstack([(x, y, z), cloud])))
    assert np.nanmax(dem.heights) == pytest.approx(z.max(), abs=0.01)
    assert (dem.heights > 100).sum() * 0.25 == pytest.approx(100, rel=0.1)
    assert np.nanmax(dem.heights[:40, :40]) > z[x < WEST + 20].max() - 6


def test_sparse_tiny_and_empty_sheets_neither_coarsen_nor_stop_a_folder(tmp_path):
    x, y, z = points()
    write_points(tmp_path / "town.laz", x, y, z)
    write_points(tmp_path / "a-lake.laz", x[::60] - 110, y[::60], 0 * z[::60] + 5)
    write_points(tmp_path / "a-thin.laz", x[::8] + 110, y[::8], z[::8])
    write_points(tmp_path / "a-sea.laz", x[:9], y[:9] + 90, z[:9])
    write_points(tmp_path / "b-sliver.laz", x[:2], y[:2] - 90, z[:2])
    write_points(tmp_path / "c-empty.laz", [], [], [])
    dem = read_dem(tmp_path)
    assert dem.pixel == 0.5 and has_note(dem, "too few points are left out (2): b-sliver.laz, c-")
    east, north = world_middles(dem)
    for west in WEST, WEST + 110:  # the thin sheet has no more gaps than the dense one
        sheet = (np.abs(east - west - 55) < 54) & (np.abs(north - SOUTH - 45) < 44)
        at = east[sheet] - west + WEST, north[sheet]
        error = np.abs(
            dem.heights[sheet] - 6 - village.ground_at(*at) - village.above_ground_at(*at)
        )
        assert (error < 0.1).mean() > 0.96


def test_a_lake_in_the_same_file_does_not_coarsen_it(tmp_path):
    x, y, z = points(4)
    lake = x[::40] * 3 - 2 * WEST + 110, y[::40], 0 * z[::40]
    assert read_dem(write_points(tmp_path / "a.las", *np.hstack([(x, y, z), lake]))).pixel == 0.5


def test_classes_become_arrays_on_any_part_of_the_dem(tmp_path):
    x, y, z = points(12)
    classes = np.where(village.above_ground_at(x, y) > 0, 6, 2)
    crown = x < WEST + 40  # over two houses
    cloud = np.hstack(
        [(x, y, z, classes), (x[crown], y[crown], 0 * z[crown] + 25, 0 * z[crown] + 5)]
    )
    path = write_points(tmp_path / "a.laz", *cloud[:3], cloud[3].astype(np.uint8))
    inputs = read_inputs(Sources((path,)), Settings(), (10, 10, 100, 80))
    east, north = world_middles(inputs.dem)
    ground, above = 6 + village.ground_at(east, north), village.above_ground_at(east, north)
    top = np.where(east < WEST + 40, 5, np.where(above > 0, 6, 2))
    assert inputs.classes.top.dtype == np.uint8 and (inputs.classes.top == top).mean() > 0.98
    assert (np.abs(inputs.classes.ground - ground) < 0.02)[above == 0].mean() > 0.9
    assert (np.abs(inputs.classes.roof - ground - above) < 0.02)[above > 0].mean() > 0.9
    assert np.isnan(inputs.classes.roof[above == 0]).mean() > 0.98
    plain = write_points(tmp_path / "b.laz", x, y, z)
    assert read_inputs(Sources((plain,)), Settings()).classes is None


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize(
    ("place", "layout", "count"),
    [(100, "<I", 2**32 - 1), (243, "<I", 2**31), (247, "<Q", 2**50), (247, "<Q", 10**6)],
    ids=["records", "extended records", "points", "a few too many points"],
)
def test_a_header_with_a_false_count_is_refused(tmp_path, suffix, place, layout, count):
    path = write_points(tmp_path / f"a.{suffix}", *points(1))
    content = bytearray(path.read_bytes())
    struct.pack_into(layout, content, place, count)
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_dem(path)
