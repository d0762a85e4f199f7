"""Finding the bad roofs, reviewing them, and taking the result away."""

import csv

import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QTextDocument

from demviewer.panes.buildings import BuildingsPane
from demviewer.panes.figures import FiguresPane
from demviewer.panes.notes import NotesPane
from demviewer.panes.settings import FilesForm
from engine.model.project import Review
from tests.support.hamlet import (
    GABLE,
    HALL,
    SHAPE,
    SHED,
    TRUTH,
    write_outlines,
    write_raster,
)


def add(user, field, path):
    user.will_answer(path)
    user.click(user.bench.pane(FilesForm).choosers[field])
    user.settle()


def test_the_table_puts_the_worst_first_and_sorts_and_filters(user):
    pane = user.bench.pane(BuildingsPane)
    assert [row.flags for row in pane.model.rows] == ["poor fit", "", "", ""]
    user.click(pane.table.viewport(), pane.table.visualRect(pane.model.index(0, 0)).center())
    assert user.document.selection.ids == (HALL.id,)
    user.press("H")
    user.settle()
    user.click_map(GABLE.rect.x, GABLE.rect.y)
    (index,) = pane.table.selectionModel().selectedRows()
    assert pane.model.rows[index.row()].house == GABLE.house

    header = pane.table.horizontalHeader()
    user.click(header.viewport(), QPoint(header.sectionViewportPosition(1) + 20, 8))
    errors = [row.rmse for row in pane.model.rows if row.rmse]
    assert errors == sorted(errors)
    user.fill(pane.search, "hipped")
    assert [row.roof for row in pane.model.rows] == ["hipped"]
    user.fill(pane.search, "")
    user.choose(pane.filter, "Flagged")
    assert [row.house for row in pane.model.rows] == [HALL.house]


def test_a_review_from_the_keyboard_flies_both_views(user):
    user, document = user, user.document
    user.press("N")
    user.settle()
    assert document.selection.current.id == HALL.id
    assert np.reshape(user.map.visible_bounds(), (2, 2)).mean(0) == pytest.approx((58, 54), abs=0.1)
    assert user.scene.orbit[:2] == pytest.approx((58, 54), abs=0.1)
    user.press("Shift+T")
    user.type("a bad roof")  # each letter is also a shortcut
    user.press("Return", "X")
    assert document.project.reviews == {HALL.id: Review("rejected", "a bad roof")}
    user.press("A", "A", "A")
    user.settle()
    statuses = [row.status for row in user.bench.pane(BuildingsPane).model.rows]
    assert statuses == ["rejected", "accepted", "accepted", "accepted"]
    user.press(*["Ctrl+Z"] * 5)
    assert not document.project.reviews


def test_a_corrected_building_keeps_its_place_in_the_review(user):
    user.press("N", "R")
    user.settle()
    first = user.bench.pane(BuildingsPane).model.rows[0]
    assert (first.house, first.flags) == (HALL.house, "")


@pytest.mark.parametrize("note", ["=1+1", "<b>x</b>"])
def test_a_note_stays_text_in_the_window_the_csv_and_the_report(user, tmp_path, note):
    pane = user.bench.pane(BuildingsPane)
    user.press("N")
    user.reveal(pane.note)
    user.settle()
    user.fill(pane.note, note)
    user.settle()
    cell, tip = pane.model.index(0, pane.model.columnCount() - 1), QTextDocument()
    tip.setHtml(cell.data(Qt.ItemDataRole.ToolTipRole))
    assert cell.data() == tip.toPlainText() == pane.note.text() == note

    def export(dialog):
        dialog.folder.setText(str(tmp_path / "out"))
        dialog.accept()

    user.will_answer(export)
    user.tool("export")
    user.settle()
    with (tmp_path / "out" / "buildings.csv").open(encoding="utf-8-sig") as table:
        (written,) = (row["note"] for row in csv.DictReader(table) if row["note"])
    assert written.endswith(note)
    assert not written.startswith("=")
    assert len(list((tmp_path / "out").iterdir())) >= 6
    if note.startswith("<"):
        user.will_answer(tmp_path / "review.html")
        user.menu("report")
        user.settle()
        assert "&lt;b&gt;x&lt;/b&gt;" in (tmp_path / "review.html").read_text(encoding="utf-8")
    else:
        user.will_answer(export, "Cancel")
        user.tool("export")
        user.settle()
        assert "buildings.csv" in user.seen[-1]


def test_reference_footprints_give_the_error_map_and_its_figures(user, tmp_path):
    areas = {str(part.id): part.rect.polygon() for part in TRUTH}
    add(user, "reference", write_outlines(tmp_path / "truth.geojson", areas))
    whole = shapely.union_all(list(areas.values())).area
    figures = user.document.checks.comparison.figures
    assert figures["quality"] == pytest.approx(100 * (1 - SHED.rect.area / whole), abs=0.5)
    assert f"{figures['quality']:.2f}" in user.bench.pane(FiguresPane).page.toPlainText()
    at = user.map.pixel_of(SHED.rect.x, SHED.rect.y)
    assert user.picture_of_map()[at.y(), at.x()].tolist() == [0x56, 0xB4, 0xE9]
    user.press("G")
    user.drag_map((3, 3), (75, 26))
    user.settle()
    assert user.document.checks.comparison.figures["quality"] == pytest.approx(100, abs=0.5)
    user.click(user.bench.pane(FilesForm).removers["reference"])
    user.settle()
    assert user.document.layers.get("error map") is None


def test_a_run_uses_the_given_footprints_terrain_and_mask(user, tmp_path):
    document = user.document
    add(user, "dtm", write_raster(tmp_path / "dtm.tif", np.full(SHAPE, 10, np.float32)))
    assert np.ptp(document.surface.ground) == 0
    mask = np.zeros(SHAPE, np.uint8)
    mask[80:] = 1
    add(user, "vegetation_mask", write_raster(tmp_path / "trees.tif", mask))
    assert document.site.inputs.vegetation.sum() == mask.sum()
    areas = {"home": GABLE.rect.polygon(), "far away": shapely.box(500, 500, 510, 510)}
    add(user, "footprints", write_outlines(tmp_path / "given.geojson", areas))
    user.press("F5")
    user.finish_run()
    assert [building.id for building in document.buildings] == ["home"]
    assert "away from the DEM" in user.bench.pane(NotesPane).text.toPlainText()
