"""An area too large for memory: two hamlets, two kilometres apart, as a folder of tiles."""

import csv
import json
import threading
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
from shapely.geometry import mapping

import engine
from demviewer.actions.attaching import attach
from demviewer.panes.buildings import BuildingsPane
from demviewer.panes.profile import profile_along
from demviewer.panes.status import StatusLine
from demviewer.teaching.sweep_page import SweepPage
from engine.files.project import open_project
from engine.files.rasters import DemSource
from engine.quality.residuals import part_rmse
from engine.surface.dem import Dem
from engine.terrain.measuring import heights_between_cells
from engine.tiles import grid
from engine.tiles.search import TileSearch
from tests.support.hamlet import (
    GABLE,
    GROUND,
    HALL,
    QUICK,
    SHAPE,
    SOUTH,
    TRUTH,
    WEST,
    heights,
    write_raster,
)

FAR = 1500.0
IN_TILES = replace(QUICK, tile_size=100.0, iterations=80_000)


@pytest.fixture
def tiles(tmp_path):
    folder = tmp_path / "district"
    folder.mkdir()
    write_raster(folder / "near.tif", heights())
    with rasterio.open(write_raster(folder / "far.tif", heights()), "r+") as far:
        far.transform = rasterio.Affine.translation(FAR, FAR) @ far.transform
    return folder


@pytest.fixture(autouse=True)
def no_whole_reads(monkeypatch):
    read = DemSource.read

    def bounded(source, *arguments, **named):
        dem = read(source, *arguments, **named)
        assert dem.heights.size < np.prod(source.shape) / 2
        return dem

    monkeypatch.setattr(DemSource, "read", bounded)


def opened(start, path, **how):
    user = start(**how)
    user.document.set_settings(QUICK)
    user.open(path)
    assert user.document.site.source is not None
    return user


def look_at(user, offset):
    user.document.view.focus_requested.emit((offset, offset, offset + 80, offset + 70))
    user.settle()


def run_on(user, offset):
    look_at(user, offset)
    user.press("G")
    user.drag_map((offset + 2, offset + 2), (offset + 78, offset + 68))
    user.press("V")
    user.tool("run")
    user.until(lambda: user.document.run.live)
    user.finish_run()


def assert_covers(result, *offsets):
    areas = [
        shapely.transform(p.rect.polygon(), offset.__add__)
        for p in TRUTH
        for offset in np.array(offsets)[:, None]
    ]
    truth, found = (
        shapely.union_all(areas),
        shapely.union_all([b.footprint for b in result.buildings]),
    )
    assert (truth & found).area > 0.8 * (truth | found).area
    ids = [part.id for part in result.parts]
    assert sorted(ids) == sorted({id for b in result.buildings for id in b.part_ids})
    assert len({building.id for building in result.buildings}) == len(result.buildings)
    by_id = dict(zip(ids, result.parts, strict=True))
    for building in result.buildings:
        assert building.id == f"building-{building.part_ids[0]}"
        assert all(
            by_id[id].rect.polygon().intersects(building.footprint) for id in building.part_ids
        )


def test_it_sharpens_as_one_zooms(start, tiles):
    user = opened(start, tiles, with_3d=True)
    document = user.document
    assert document.site.in_view.pixel > 1
    assert user.scene.orbit.distance > FAR
    look_at(user, FAR)
    assert document.site.in_view.pixel == 0.5
    assert document.site.in_view.heights.size < 300_000

    user.hover(user.map, user.map.pixel_of(FAR + HALL.rect.x, FAR + HALL.rect.y))
    height, above = user.bench.pane(StatusLine).position.text().split("height ")[1].split(" m (")
    assert float(height) == pytest.approx(HALL.roof.ridge, abs=0.15)
    assert float(above.split()[0]) == pytest.approx(HALL.roof.ridge - GROUND, abs=0.3)
    line = shapely.LineString([(FAR + 18.25, FAR + 0.01), (FAR + 18.25, FAR + 69.99)])
    profile = profile_along(line, document)
    true = heights_between_cells(Dem(heights(), 0.5), profile.x - FAR, profile.y - FAR)
    assert profile.dem[2:-2] == pytest.approx(true[2:-2], abs=1e-3)
    assert np.ptp(user.picture_3d().reshape(-1, 3), axis=0).min() > 60
    assert np.allclose(user.scene.orbit[:2], (FAR + 40, FAR + 35), atol=60)

    user.press("H")
    user.settle()
    assert document.site.detail is None
    assert user.scene.orbit.distance > FAR


def test_regions_are_watched_and_add_up(start, tiles):
    user = opened(start, tiles)
    document = user.document
    assert not user.bench.actions["step"].isEnabled()
    run_on(user, 0)
    first = document.project.result
    assert_covers(first, 0.0)
    user.click_map(GABLE.rect.x, GABLE.rect.y)
    user.press("A")
    reviews = document.project.reviews
    run_on(user, FAR)
    assert_covers(document.project.result, 0.0, FAR)
    assert set(first.buildings) < set(document.buildings)
    assert document.project.reviews == reviews != {}
    assert document.project.searched.area == pytest.approx(2 * 76 * 66, rel=0.03)
    user.press("Ctrl+Z")
    assert document.project.result is first
    assert document.project.searched.area == pytest.approx(76 * 66, rel=0.03)

    document.editor.set_fields("Mark a region", region=shapely.box(0, 0, FAR, FAR))
    assert "too large to watch" in user.bench.actions["run"].toolTip()
    document.editor.set_fields("Mark a region", region=shapely.box(700, 700, 800, 800))
    user.will_answer("OK")
    user.tool("run")
    user.settle()
    assert "no heights in the region" in user.seen[-1]
    assert document.project.result is first


def test_a_region_that_ends_in_the_hall_finds_all_of_it(start, tiles):
    user = opened(start, tiles)
    user.document.editor.set_fields("Mark a region", region=shapely.box(36, 27, 55, 53))
    user.tool("run")
    user.until(lambda: user.document.run.live)
    user.finish_run()
    found = shapely.union_all([building.footprint for building in user.document.buildings])
    assert (found & HALL.polygon).area > 0.9 * HALL.polygon.area
    assert not found.intersects(GABLE.polygon)


def test_everything_runs_in_tiles_and_resumes_and_keeps_what_is_locked(start, tiles, monkeypatch):
    user = opened(start, tiles)
    document = user.document
    run_on(user, 0)
    user.click_map(GABLE.rect.x, GABLE.rect.y)
    user.press("L")
    user.settle()
    locked, before = document.selection.current, document.project.result
    search, begun, may_go = TileSearch.__call__, [], threading.Event()

    def held_up(tile, *arguments):
        begun.append(tile.core)
        if len(begun) == 2:
            may_go.wait(60)
        return search(tile, *arguments)

    monkeypatch.setattr(TileSearch, "__call__", held_up)
    document.set_settings(IN_TILES)
    user.menu("clear region")
    user.will_answer("Run everything")
    user.tool("run")
    user.until(lambda: len(begun) == 2)
    assert not user.bench.actions["delete"].isEnabled()
    user.tool("stop")
    may_go.set()
    user.settle()
    assert document.project.result is before

    user.will_answer("Resume")
    user.tool("run")
    user.settle()
    assert begun.count(begun[0]) == 1
    assert_covers(document.project.result, 0.0, FAR)
    assert document.part(locked.id) == locked
    assert (
        sum(p.rect.polygon().contains(locked.rect.polygon().centroid) for p in document.parts) == 1
    )
    assert (tiles.with_name("district-run") / "model.tif").exists()


def test_a_project_made_in_tiles_is_reviewed_edited_saved_and_exported(start, tiles, tmp_path):
    engine.reconstruct([tiles], settings=IN_TILES, out=tmp_path / "out")
    path = tmp_path / "out" / "project.demv"
    user = opened(start, path)
    document = user.document
    count = len(document.buildings)
    assert len(user.bench.pane(BuildingsPane).model.rows) == count >= 8

    look_at(user, FAR)
    user.click_map(FAR + HALL.rect.x, FAR + HALL.rect.y)
    hall = document.selection.current
    user.drag_map((hall.rect.x, hall.rect.y), (hall.rect.x + 4, hall.rect.y))
    user.settle()
    moved = document.selection.current
    assert moved.rect.x == pytest.approx(hall.rect.x + 4, abs=0.5)
    assert document.building_of(hall.id).ground == pytest.approx(GROUND, abs=0.3)
    misfit = part_rmse(moved, document.site.in_view)
    assert misfit > 2

    gable = min(document.parts, key=lambda part: np.hypot(part.rect.x, part.rect.y))
    document.selection.select([gable.id, hall.id])
    assert "too far apart" in user.bench.actions["refit"].toolTip()
    document.selection.select([gable.id])
    user.press("R", "X", "Ctrl+S")  # before the patch has followed the selection
    user.settle()
    assert document.building_of(gable.id).rmse < 1
    stored = open_project(path)
    assert stored.result.parts == document.parts
    assert stored.fits.keys() == {part.id for part in document.parts}
    assert stored.fits[hall.id] == pytest.approx(misfit)

    user.open(path)
    user.will_answer("Export")
    user.press("Ctrl+E")
    user.settle()
    exported = tmp_path / "out" / "project-buildings" / "buildings.csv"
    with exported.open(encoding="utf-8-sig") as table:
        verdicts = [row["review"] for row in csv.DictReader(table)]
    assert (len(verdicts), verdicts.count("rejected")) == (count, 1)


def test_the_optional_files_serve_a_region(start, tiles, tmp_path):
    def feature(number, part, offset):
        area = shapely.transform(part.rect.polygon(), lambda xy: np.add(xy, (WEST, SOUTH)) + offset)
        return {"type": "Feature", "properties": {"id": number}, "geometry": mapping(area)}

    features = [feature("near", GABLE, 0), feature("gable", GABLE, FAR), feature("hall", HALL, FAR)]
    crs = {"type": "name", "properties": {"name": "EPSG:28992"}}
    given = tmp_path / "given.geojson"
    given.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    stripes = np.broadcast_to((np.arange(SHAPE[1]) // 2 % 2 * 255).astype(np.uint8), (3, *SHAPE))
    user = opened(start, tiles)
    document = user.document
    photo = write_raster(tmp_path / "photo.tif", stripes)
    for field, path in ("footprints", given), ("reference", given), ("orthophoto", photo):
        attach(user.bench, field, path)
        user.settle()
    run_on(user, FAR)
    assert {building.id for building in document.buildings} == {"gable", "hall"}
    user.until(lambda: document.checks.comparison)
    assert document.checks.comparison.figures["quality"] > 90
    run_on(user, 0)
    assert {building.id for building in document.buildings} == {"near", "gable", "hall"}
    assert not document.project.result.skipped
    _, piece = document.layers.content("orthophoto").drawings
    row = piece.rgba[20, :, 0] > 127
    assert np.count_nonzero(np.diff(row)) >= SHAPE[1] // 2 - 1


def test_past_the_limits_it_is_refused_before_anything_is_asked(start, tiles, monkeypatch):
    monkeypatch.setattr(grid, "MOST_CELLS", 1000)
    user = opened(start, tiles)
    user.will_answer("OK")
    user.tool("run")
    user.settle()
    assert "one run takes 1,000 at most" in user.seen[-1]
    assert not tiles.with_name("district-run").exists()
    assert user.bench.actions["run"].isEnabled()


def test_a_sweep_is_refused_rather_than_run_on_the_overview(start, tiles):
    user = opened(start, tiles)
    user.menu("sweep")
    page = user.bench.pane(SweepPage)
    user.qtbot.waitExposed(page.window())
    user.click(page.start)
    assert "too large" in page.complaint.text()
    assert not page.gallery.busy
