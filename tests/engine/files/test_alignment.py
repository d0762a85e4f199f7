"""Terrain models and footprints that do not fit the DEM."""

import numpy as np
import pytest
import shapely

from engine.files.inputs import open_sources, read_inputs
from engine.model.inputs import Sources
from engine.settings import Settings
from tests.support import village
from tests.support.dem_files import has_note, middles, write_raster
from tests.support.village import HOUSES, write_polygons

ROOFS = village.above_ground_at(*middles(village.SHAPE)) > 0
COLUMNS = np.indices(village.SHAPE)[1]


def inputs_of(folder, surface, terrain=None, footprints=None):
    dsm = write_raster(folder / "dsm.tif", surface)
    dtm = None if terrain is None else write_raster(folder / "dtm.tif", terrain)
    return read_inputs(Sources((dsm,), dtm, footprints=footprints), Settings())


@pytest.mark.parametrize(
    ("offset", "words"), [(-0.9, "0.9 m below"), (-2.6, "2.6 m below"), (31.4, "31.4 m above")]
)
@pytest.mark.parametrize("noise", [0.03, 0.4])
def test_a_terrain_models_offset_is_stated_and_taken_out(tmp_path, offset, words, noise):
    inputs = inputs_of(tmp_path, village.surface(noise=noise), village.terrain() + offset)
    np.testing.assert_allclose(inputs.dtm[::-1], village.terrain(), atol=0.04)
    assert has_note(inputs, words)


def test_every_part_of_an_area_gets_the_same_offset(tmp_path):
    dsm = write_raster(tmp_path / "dsm.tif", village.surface())
    dtm = write_raster(tmp_path / "dtm.tif", village.terrain() - 3)
    opened = open_sources(Sources((dsm,), dtm), Settings())
    on_a_roof = opened.read((22, 25, 28, 29))
    assert np.array_equal(on_a_roof.dtm, opened.read().dtm[50:58, 44:56])


@pytest.mark.parametrize(
    "surface",
    [
        village.surface(),
        np.where(ROOFS, village.surface(), np.nan),
        village.terrain() + 9 * (COLUMNS > 60),
    ],
    ids=["a village", "roofs alone", "mostly one hall"],
)
def test_a_terrain_model_that_fits_is_left_as_it_is(tmp_path, surface):
    inputs = inputs_of(tmp_path, surface, village.terrain())
    assert np.array_equal(inputs.dtm[::-1], village.terrain()) and inputs.notes == ()


def test_a_terrain_model_that_no_offset_fits_is_set_aside(tmp_path):
    hill = 0.04 * COLUMNS
    inputs = inputs_of(tmp_path, village.surface() + hill, (village.terrain() + hill) * 0.3048)
    assert inputs.dtm is None and has_note(inputs, "does not follow the DEM's ground")


def test_a_terrain_models_collar_of_zeros_is_void(tmp_path):
    inputs = inputs_of(tmp_path, village.surface(), np.pad(village.terrain()[20:-20, 20:-20], 20))
    assert np.isnan(inputs.dtm[:20]).all() and np.nanmin(inputs.dtm) > 6


def test_with_no_ground_a_terrain_model_is_asked_for(tmp_path):
    assert has_note(inputs_of(tmp_path, np.where(ROOFS, village.surface(), np.nan)), "--dtm")
    speckle = np.random.default_rng(0).random(village.SHAPE) < 0.5
    for voids in speckle, COLUMNS > 90:
        assert inputs_of(tmp_path, np.where(voids, np.nan, village.surface())).notes == ()


@pytest.mark.parametrize("move", [(2, 0), (-0.7, 0.9), (3.1, -4.2)])
def test_the_footprints_shift_is_measured_and_they_stay_as_given(tmp_path, move):
    moved = [shapely.affinity.translate(house, *move) for house in HOUSES]
    path = write_polygons(tmp_path / "a.gpkg", moved)
    inputs = inputs_of(tmp_path, village.surface(), footprints=path)
    assert inputs.footprint_shift == pytest.approx(np.negative(move), abs=0.2)
    assert has_note(inputs, f"lie {np.hypot(*inputs.footprint_shift):.1f} m off")
    assert inputs.outlines[0].area.hausdorff_distance(moved[0]) < 1e-6


@pytest.mark.parametrize(
    "footprints",
    [HOUSES, shapely.buffer(HOUSES, -0.8), [shapely.box(2, 2, 12, 10)]],
    ids=["exact", "under eaves", "on a lawn"],
)
def test_footprints_in_their_place_have_no_shift(tmp_path, footprints):
    path = write_polygons(tmp_path / "a.gpkg", footprints)
    inputs = inputs_of(tmp_path, village.surface(), footprints=path)
    assert inputs.footprint_shift == (0, 0) and inputs.notes == ()


def test_that_no_footprint_meets_the_dem_is_said_first_with_both_crs(tmp_path):
    path = write_polygons(tmp_path / "a.gpkg", crs="EPSG:32630")
    inputs = inputs_of(tmp_path, np.where(COLUMNS < 9, -9999, village.surface()), footprints=path)
    first, _ = inputs.dem.notes
    assert first.startswith("a.gpkg: None of its footprints meets the DEM.")
    assert "EPSG:32630" in first and "EPSG:32631" in first and "would fit the DEM's CRS" in first
    assert inputs.outlines == inputs.skipped == ()
