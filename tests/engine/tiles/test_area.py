"""Joining, resuming and failing, in this process."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

from engine.api import reconstruct
from engine.errors import Cancelled, InputError
from engine.files.area_findings import with_findings
from engine.files.inputs import open_sources
from engine.model.inputs import Sources
from engine.model.project import Project
from engine.settings import Settings
from engine.tiles import area, runners
from engine.tiles.area import needs_tiles, reconstruct_area
from engine.tiles.search import TileSearch
from tests.support.dem_files import GRID, NORTH, UTM, WEST, middles, write_raster
from tests.support.projects import write_outlines


@pytest.fixture
def searched(monkeypatch):
    """The cores of the tiles worked on. Those in its `failing` raise that many times."""

    class Log(list):
        def __init__(self):
            self.failing = {}

    log, search = Log(), TileSearch.__call__

    def logged(self, progress):
        log.append(self.core)
        if log.count(self.core) <= log.failing.get(self.core, 0):
            raise MemoryError("no room")
        return search(self, progress)

    monkeypatch.setattr(TileSearch, "__call__", logged)
    return log


@pytest.fixture
def kept(unbroken, tmp_path):
    """A folder with all the tiles of the unbroken run."""
    shutil.copytree(unbroken[1] / "tiles", tmp_path / "tiles")
    return tmp_path


def assert_each_house_once_and_whole(result, houses):
    assert len(result.buildings) == len(houses)
    for house in houses:
        (footprint,) = [b.footprint for b in result.buildings if b.footprint.intersects(house)]
        assert (footprint & house).area / (footprint | house).area > 0.85


def test_buildings_on_seams_appear_once_and_whole(town, unbroken):
    result, _ = unbroken
    assert_each_house_once_and_whole(result, town.houses)
    assert result.surface is None and result.settings == town.settings and not result.warnings
    assert sorted(i for b in result.buildings for i in b.part_ids) == [p.id for p in result.parts]
    for building in result.buildings:
        assert building.ground == pytest.approx(10 + 0.02 * building.footprint.bounds[0], abs=0.3)


def test_the_rasters_cover_the_area_on_the_grid_of_the_dem(town, unbroken):
    paths = town.sources.dems[0], unbroken[1] / "model.tif", unbroken[1] / "residual.tif"
    layers = []
    for path in paths:
        with rasterio.open(path) as raster:
            assert raster.transform == GRID and raster.crs == UTM
            layers.append(raster.read(1))
    dem, model, residual = layers
    np.testing.assert_allclose(residual, model - dem, atol=1e-5)
    assert np.mean(np.abs(residual) < 0.3) > 0.97 and np.isfinite(residual).all()


def test_a_cancelled_run_resumes_to_the_same_result(town, unbroken, tmp_path, searched):
    def cancel_halfway(stage, share):
        if stage == "tiles" and share >= 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        town.run(tmp_path, progress=cancel_halfway)
    assert town.run(tmp_path).parts == unbroken[0].parts
    assert len(searched) == len(set(searched)) == 6


def test_a_damaged_tile_is_done_again_and_a_failure_is_retried(town, unbroken, kept, searched):
    next((kept / "tiles").glob("r1c1-*.demv")).write_bytes(b"PK")
    searched.failing[50, 50, 100, 100] = runners.ATTEMPTS - 1
    assert town.run(kept).parts == unbroken[0].parts
    assert searched == [(50, 50, 100, 100)] * runners.ATTEMPTS


def test_a_tile_that_always_fails_is_reported(town, kept, searched):
    next((kept / "tiles").glob("r1c1-*.npy")).unlink()
    searched.failing[50, 50, 100, 100] = 99
    place = "x 500150 to 500200, y 5699990 to 5700040"
    with pytest.raises(InputError, match=f"1 of 6 tiles failed.\n  {place}: MemoryError: no room"):
        town.run(kept)
    assert not (kept / "model.tif").exists()


@pytest.mark.slow
def test_other_settings_or_heights_do_not_take_up_old_tiles(town, kept, searched):
    quick = replace(town.settings, until="footprints", iterations=6000)
    result = reconstruct_area(town.sources, quick, kept)
    assert len(searched) == 6 and result.parts and not result.buildings
    with rasterio.open(town.sources.dems[0]) as raster:
        raised = write_raster(kept / "dsm.tif", raster.read(1) + 1)
    reconstruct_area(Sources((raised,)), quick, kept)
    assert len(searched) == 12 and len(list((kept / "tiles").iterdir())) == 12


def test_given_footprints_are_built_once_each(town, unbroken, tmp_path):
    to_world = unbroken[0].frame.to_world
    areas = [*town.houses, shapely.box(70, 10, 80, 20), shapely.box(160, 0, 170, 10)]
    features = [
        {
            "type": "Feature",
            "properties": {"id": f"house{number}"},
            "geometry": shapely.transform(outline, to_world).__geo_interface__,
        }
        for number, outline in enumerate(areas)
    ]
    crs = {"type": "name", "properties": {"name": UTM}}
    path = tmp_path / "outlines.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    result = reconstruct_area(replace(town.sources, footprints=path), town.settings, tmp_path)
    assert_each_house_once_and_whole(result, town.houses)
    assert sorted(b.id for b in result.buildings) == [f"house{number}" for number in range(5)]
    assert sorted(skipped.id for skipped in result.skipped) == ["house5", "house6"]


def test_without_dask_it_runs_here_and_says_so(town, tmp_path, monkeypatch):
    for module in area, runners:
        monkeypatch.setattr(module, "has_dask", lambda: False)
    two = replace(town.settings, workers=2, until="footprints", iterations=4000)
    result = reconstruct_area(town.sources, two, tmp_path)
    assert any("pip install" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="pip install"):
        town.run(tmp_path, scheduler="never-reached")


def test_tiles_are_needed_when_asked_for_or_when_the_area_is_large(town, tmp_path):
    def needed(sources, settings):
        return needs_tiles(open_sources(sources, settings), settings)

    assert needed(town.sources, town.settings)
    assert not needed(town.sources, Settings()) and not needed(Sources(), Settings())
    far = write_raster(tmp_path / "far.tif", np.eye(9), GRID @ Affine.translation(4000, 4000))
    assert needed(Sources((*town.sources.dems, far)), Settings())


def test_a_coarse_dem_is_refused_before_any_tile(tmp_path):
    coarse = write_raster(tmp_path / "a.tif", np.eye(50), GRID @ Affine.scale(60))
    with pytest.raises(InputError, match="too coarse"):
        reconstruct_area(Sources((coarse,)), Settings(tile_size=200), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("tile_size", [None, 50])
def test_an_area_of_interest_limits_the_work(town, unbroken, tmp_path, tile_size):
    aoi = write_outlines(tmp_path / "aoi.geojson", [shapely.box(2, 2, 40, 35)], unbroken[0].frame)
    settings = replace(town.settings, tile_size=tile_size, iterations=40_000)
    project = reconstruct(town.sources.dems, settings=settings, aoi=aoi, out=tmp_path / "out")
    assert_each_house_once_and_whole(project.result, town.houses[2:3])
    assert len(list(tmp_path.glob("out/tiles/*.demv"))) == bool(tile_size)
    if not tile_size:
        assert project.result.surface.dem.bounds == (0, 0, 115, 100)


def test_a_roof_around_a_courtyard_is_kept(tmp_path):
    x, y = middles((120, 200))
    x, y = x - WEST, y - NORTH + 60
    ring = shapely.box(8, 10, 44, 50) - shapely.box(17, 19, 35, 41)
    heights = (
        10 + 8 * shapely.contains_xy(ring, x, y) + np.random.default_rng(0).normal(0, 0.02, x.shape)
    )
    path = write_raster(tmp_path / "dsm.tif", heights.astype(np.float32))
    result = reconstruct_area(Sources((path,)), Settings(tile_size=50, workers=1), tmp_path / "out")
    assert sum(each.footprint.area for each in result.buildings) == pytest.approx(
        ring.area, rel=0.03
    )


def test_the_tiles_surveys_give_the_findings_of_a_survey_of_the_whole(town, unbroken, kept):
    """With no buildings, so that each house is a finding."""
    opened = open_sources(town.sources, town.settings)
    bare = Project(town.sources, replace(unbroken[0], parts=(), buildings=()))
    with area.area_in_chunks(opened, town.settings, kept) as (_, _, tiles):
        stored = with_findings(bare, opened, surveyed=tiles.surface_on).findings.findings
    afresh = with_findings(bare, opened).findings.findings
    assert len(stored) == len(afresh) == len(town.houses)
    for one, other in zip(stored, afresh, strict=True):
        assert (one.polygon ^ other.polygon).area < 0.05 * other.polygon.area
        assert one.height == pytest.approx(other.height, abs=0.2)
