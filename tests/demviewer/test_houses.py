"""Houses, regions and marks in the window: no work is lost, and none goes wrong."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPoint

import engine
from demviewer.actions.attaching import attach
from demviewer.panes.buildings import BuildingsPane
from demviewer.panes.inspector.gallery import FREE_FACES
from demviewer.panes.inspector.pane import InspectorPane
from demviewer.panes.map.pane import MapPane
from engine.files.marks import read_marks
from engine.roofs.catalogue import MANSARD
from tests.support.hamlet import (
    ANNEX,
    GABLE,
    HALL,
    HIPPED,
    QUICK,
    SHAPE,
    SHED,
    STORED,
    TRUTH,
    WING,
    write_outlines,
    write_raster,
)
from tests.support.user import SHIFT, changed_pixels, pixels_of


def rows(user):
    user.settle()
    return {row.name: row for row in user.bench.pane(BuildingsPane).model.rows}


def mark_region(user, *corners):
    user.press("G")
    user.drag_map(*corners)
    user.press("V")


def test_a_rejected_house_that_is_split_stays_out_of_the_export(user, hamlet):
    user.click_map(WING.rect.x + 5, WING.rect.y)
    user.press("X", "H")
    user.settle()
    user.press("S")
    user.drag_map((22, 50), (27, 60))
    user.will_answer("Export")
    user.press("Ctrl+E")  # at once, with the split still under way
    user.settle()
    with (hamlet.dem.parent / "hamlet-buildings" / "buildings.csv").open(
        encoding="utf-8-sig"
    ) as file:
        verdicts = {row["id"]: row["review"] for row in csv.DictReader(file)}
    assert len(user.document.houses[WING.house].parts) == 3
    assert (verdicts[WING.house], len(verdicts)) == ("rejected", 4)


def test_houses_are_detached_joined_and_cut_and_the_table_follows(user):
    whole = rows(user)["3"].area
    user.click_map(ANNEX.rect.x, ANNEX.rect.y - 2)
    user.press("Shift+T")
    user.type("old")
    user.press("Return", "Shift+J")
    assert (rows(user)["4"].note, rows(user)["3"].note) == ("old", "old")
    assert rows(user)["4"].area + rows(user)["3"].area == pytest.approx(whole)
    user.click_map(GABLE.rect.x, GABLE.rect.y, SHIFT)
    user.press("J")
    user.settle()
    assert "do not touch" in user.window.banner.message.text()
    user.click_map(ANNEX.rect.x, ANNEX.rect.y - 2)
    user.click_map(WING.rect.x + 5, WING.rect.y, SHIFT)
    user.press("J")
    assert "4" not in rows(user)
    user.press("C")
    user.drag_map((13, 8), (17, 22))
    assert (rows(user)["1"].area, rows(user)["6"].area) == pytest.approx((120, 60), abs=4)
    assert rows(user)["6"].rmse < 0.1


def test_a_house_that_an_edit_leaves_without_a_solid_is_reported(user):
    user.click_map(HALL.rect.x, HALL.rect.y)
    user.document.editor.change_parts("", [replace(HALL, rect=GABLE.rect._replace(ratio=0.9))])
    assert rows(user)["1"].flags == "no solid"
    assert "No solid could be made for 1 house (1)" in user.window.banner.message.text()


def test_a_face_is_clicked_and_tilted_and_the_roof_changes_its_kind(user):
    user, document, inspector = user, user.document, user.bench.pane(InspectorPane)
    user.click_map(HIPPED.rect.x, HIPPED.rect.y + 3)
    user.press("F", "Z")
    before = user.picture_3d()
    user.click(user.scene, user.in_3d((55, 12, HIPPED.heights(55, 12))))
    assert document.selection.face.azimuth == pytest.approx(180)
    assert changed_pixels(before, user.picture_3d()) > 100
    user.fill(inspector.parameters["face_slope"].number, "40")
    user.settle()
    assert document.selection.face.slope == pytest.approx(40)
    assert document.building_of(HIPPED.id).fallback is None
    grip = next(each for each in user.scene.content.handles if each.name == "face_height")
    user.drag(user.scene, user.in_3d(grip.at), user.in_3d(grip.at - grip.direction))
    user.settle()
    assert document.selection.face.heights(*grip.at[:2]) == pytest.approx(grip.at[2] - 1, abs=0.2)
    assert (document.history.stack.count(), document.draft) == (3, {})
    for tile, source in (MANSARD, "catalogue"), (FREE_FACES, "faces"):
        user.click(inspector.gallery.tiles[tile])
        user.settle()
        assert document.selection.current.source == source
        assert inspector.gallery.tiles[tile].is_current
    assert document.building_of(HIPPED.id).rmse < 0.15


def test_a_run_in_a_region_keeps_a_house_that_crosses_its_edge(user):
    solids = user.document.buildings
    mark_region(user, (36, 27), (62, 57))  # round the shed, and the middle of the hall
    user.press("F5")
    user.finish_run()
    assert set(solids) < set(user.document.buildings)
    assert set(STORED) < set(user.document.parts)


@pytest.mark.parametrize("faces", [False, True])
def test_a_first_run_in_a_region_cuts_no_house_and_is_judged_there(start, hamlet, tmp_path, faces):
    user = start()
    document = user.document
    user.open(hamlet.dem)
    document.set_settings(replace(QUICK, faces=faces))
    truth = write_outlines(tmp_path / "true.geojson", {p.id: p.polygon for p in TRUTH})
    attach(user.bench, "reference", truth)
    user.settle()
    mark_region(user, (36, 27), (60, 56))
    user.press("F5")
    user.finish_run()
    found = shapely.union_all([building.footprint for building in document.buildings])
    assert (found & HALL.polygon).area > 0.9 * HALL.polygon.area
    assert not found.intersects(GABLE.polygon | HIPPED.polygon | WING.polygon)
    assert not [f for f in document.checks.faults.findings if f.kind == "missed" and f.area > 15]
    for _ in "with the region", "and with only what was searched":
        user.will_answer(tmp_path / "region.demv", *["Yes"] * bool(document.history.path))
        user.press("Ctrl+Shift+S")
        user.settle()
        saved = engine.evaluate(engine.open_project(tmp_path / "region.demv"), truth)
        assert saved.figures["quality"] == document.checks.comparison.figures["quality"] > 80
        user.bench.actions["clear region"].trigger()
    user.press("Ctrl+Z", "Ctrl+Z")
    assert document.project.searched.is_empty


def test_neither_a_step_nor_an_opening_drops_work_unasked(user, hamlet):
    document = user.document
    user.will_answer("Cancel")
    user.press("F7")
    assert (document.run.active, document.parts) == (False, STORED)
    user.will_answer("Start anew")
    user.press("F7")
    mark_region(user, (5, 5), (30, 30))  # which does not end the run
    user.press("Ctrl+S")
    user.settle()
    user.will_answer("Cancel")
    user.open(hamlet.dem)
    user.will_answer("Cancel")
    assert not user.window.close()
    assert document.run.active
    user.will_answer("Abandon")
    user.open(hamlet.dem)
    assert (document.run.active, document.parts) == (False, ())


def test_adding_a_file_is_undone_and_redone(user, tmp_path):
    document = user.document
    attach(user.bench, "dtm", write_raster(tmp_path / "dtm.tif", np.full(SHAPE, 10, np.float32)))
    attach(user.bench, "reference", write_outlines(tmp_path / "true.geojson", {1: GABLE.polygon}))
    user.settle()
    for keys, added in ("Ctrl+Z", False), ("Ctrl+Y", True):
        user.press(keys, keys)
        user.settle()
        assert (np.ptp(document.surface.ground) == 0) == added
        assert bool(document.checks.comparison) == document.history.unsaved == added


def test_painted_marks_teach_the_evidence_and_are_undone_saved_and_exported(user, tmp_path):
    document, options = user.document, user.bench.pane(MapPane).brush_options
    cells = document.surface.dem.cells_in(SHED.polygon.buffer(-1))
    user.press("K")
    user.choose(options.choice, "Not building")
    user.settle()
    user.drag_map((42, 34), (48, 34))
    user.settle()
    (mark,) = document.project.marks
    assert (mark.kind, mark.polygon.area) == (
        "not_building",
        pytest.approx(24 + 4 * np.pi, rel=0.1),
    )
    assert document.surface.evidence[cells].mean() < 0.3
    assert document.layers.content("evidence").drawings
    user.will_answer(tmp_path / "marks.gpkg")
    user.menu("export marks")
    user.press("Ctrl+S")
    user.settle()
    assert engine.open_project(document.history.path).marks == (mark,)
    (read,), _ = read_marks(tmp_path / "marks.gpkg", document.project.result.frame)
    assert (read.polygon ^ mark.polygon).area < 1e-3
    user.press("Ctrl+Z")
    user.settle()
    assert document.surface.evidence[cells].mean() > 0.7
    user.press("Ctrl+Y", "F5")  # before the evidence has followed
    user.finish_run()
    assert not any(part.polygon.intersects(SHED.polygon.centroid) for part in document.parts)


def test_the_screen_shows_each_edit_although_only_its_place_is_painted(user):
    def on_screen():
        user.settle()
        user.qtbot.wait(50)
        corner, size = user.map.mapTo(user.window, QPoint()), user.map.size()
        shot = user.window.screen().grabWindow(
            user.window.winId(), *corner.toTuple(), *size.toTuple()
        )
        return pixels_of(shot.toImage())

    before = on_screen()
    x, y = GABLE.rect[:2]
    for edit in (
        lambda: user.click_map(x, y),
        lambda: user.drag_map((x, y), (x + 3, y + 2)),
        lambda: user.press("Delete"),
        lambda: user.press("Ctrl+Z"),
    ):
        edit()
        shown = on_screen()
        assert (np.abs(shown - before).max(axis=-1) > 40).sum() > 50
        assert (np.abs(shown - user.picture_of_map()).max(axis=-1) > 40).sum() < 5
        before = shown
