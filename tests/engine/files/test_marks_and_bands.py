"""Marks files, and an orthophoto's bands on the DEM's grid."""

import json

import numpy as np
import pytest
import shapely
from rasterio.enums import ColorInterp

from engine.errors import InputError
from engine.files.inputs import open_sources
from engine.files.marks import read_marks, write_marks
from engine.files.orthophoto import read_bands
from engine.model.inputs import Sources
from engine.settings import Settings
from engine.surface.marks import Mark
from tests.support.dem_files import NORTH, WEST, read_dem, scene_heights, write_raster

MARKS = (
    Mark(shapely.Point(20, 20).buffer(6) - shapely.Point(20, 20).buffer(2), "not_building"),
    Mark(shapely.box(1, 1, 3, 3) | shapely.box(5, 5, 7, 7), "ground"),
    Mark(shapely.box(18, 18, 30, 24), "building"),
)


@pytest.fixture
def dsm(tmp_path):
    return write_raster(tmp_path / "dsm.tif", scene_heights())


def typed(path, *properties):
    square = shapely.geometry.mapping(shapely.box(WEST + 5, NORTH - 9, WEST + 9, NORTH - 5))
    features = [{"type": "Feature", "properties": p, "geometry": square} for p in properties]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize("name", ["marks.gpkg", "marks.geojson"])
def test_marks_come_back_as_they_were_written(tmp_path, dsm, name):
    frame = read_dem(dsm).frame
    write_marks(MARKS, frame, tmp_path / name)
    marks, notes = read_marks(tmp_path / name, frame)
    assert [mark.kind for mark in marks] == [mark.kind for mark in MARKS] and not notes
    assert all((a.polygon ^ b.polygon).area < 0.01 for a, b in zip(marks, MARKS, strict=True))


def test_a_class_may_be_typed_loosely(tmp_path, dsm):
    path = typed(tmp_path / "marks.geojson", {"Class": " Not building"}, {"Class": "GROUND"})
    marks, _ = read_marks(path, read_dem(dsm).frame)
    assert [mark.kind for mark in marks] == ["not_building", "ground"]


@pytest.mark.parametrize(
    ("properties", "words"),
    [({"kind": "ground"}, 'no field "class"'), ({"class": "tree"}, "'tree'. Make it building")],
)
def test_a_wrong_class_is_refused(tmp_path, dsm, properties, words):
    with pytest.raises(InputError, match=words):
        read_marks(typed(tmp_path / "marks.geojson", properties), read_dem(dsm).frame)


def test_a_part_of_the_area_is_taught_by_all_the_marks(tmp_path, dsm):
    dem = read_dem(dsm)
    write_marks([Mark(shapely.box(*dem.bounds), "building")], dem.frame, tmp_path / "marks.gpkg")
    opened = open_sources(Sources((dsm,), marks=tmp_path / "marks.gpkg"), Settings())
    assert opened.read().taught is None
    assert (opened.read((0, 0, 8, 8)).taught.targets == 1).sum() > 20


@pytest.mark.parametrize("fourth", ["infrared", "alpha"])
def test_a_fourth_band_is_infrared_unless_it_is_a_mask(tmp_path, dsm, fourth):
    bands = np.random.default_rng(0).integers(1, 255, (4, 80, 100), np.uint8)
    if fourth == "alpha":
        bands[3] = np.where(np.arange(100) < 30, 0, 255)
    meanings = ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.alpha
    path = write_raster(tmp_path / "photo.tif", bands, band={"colorinterp": meanings})
    photo = read_bands(path, read_dem(dsm))
    assert np.array_equal(photo.visible[:, ::-1, 30:], bands[:3, :, 30:])
    if fourth == "alpha":
        assert photo.near_infrared is None and np.isnan(photo.visible[..., :30]).all()
    else:
        assert np.array_equal(photo.near_infrared[::-1], bands[3])


def test_bands_are_found_by_their_names(tmp_path, dsm):
    bands = np.arange(1, 5, dtype=np.uint16)[:, None, None] * np.ones((80, 100), np.uint16)
    names = {"descriptions": ("NIR", "Blue", "Green", "Red")}
    photo = read_bands(write_raster(tmp_path / "photo.tif", bands, band=names), read_dem(dsm))
    assert [*photo.visible[:, 0, 0], photo.near_infrared[0, 0]] == [4, 3, 2, 1]
