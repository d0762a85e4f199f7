"""Correcting rectangles on the map, and roofs in 3D and in the inspector."""

import math

import numpy as np
import pytest
from PySide6.QtCore import QPoint

from demviewer.panes.inspector.pane import InspectorPane
from demviewer.panes.map.select_tool import ROTATE, handles_of
from tests.support.hamlet import ANNEX, GABLE, HALL, HIPPED, SHED, STORED, WING
from tests.support.user import SHIFT, changed_pixels

A_PIXEL = 0.35  # metres, with room to spare


def select(user, part, **keys):
    user.click_map(part.rect.x, part.rect.y, **keys)
    user.settle()


def handle(user, grip):
    return handles_of(user.document.selection.current, user.map.metres_per_pixel)[grip]


def test_a_move_is_one_step_and_the_error_follows_the_drag(user):
    document, error = user.document, user.bench.pane(InspectorPane).error
    select(user, GABLE)
    assert error.text() == "RMSE 0.03 m"
    during = []
    user.drag_map((18, 15), (22, 18), lambda: during.append(error.text()))
    assert float(during[0].split()[1]) > 2
    assert document.part(GABLE.id).rect[:2] == pytest.approx((22, 18), abs=A_PIXEL)
    user.settle()
    assert document.building_of(GABLE.id).footprint.centroid.x == pytest.approx(22, abs=A_PIXEL)
    assert document.history.stack.count() == 1
    user.press("Ctrl+Z")
    assert document.parts == STORED
    user.press("Ctrl+Y")
    assert document.part(GABLE.id).edited


def test_escape_cancels_a_drag_and_a_drag_elsewhere_pans(user):
    select(user, GABLE)
    user.drag_map((18, 15), (25, 25), lambda: user.press("Esc"))
    left = user.map.visible_bounds()[0]
    user.drag_map((55, 15), (45, 15))
    assert user.map.visible_bounds()[0] > left + 3
    assert user.document.parts == STORED
    assert user.document.history.stack.count() == 0


def test_resize_and_rotate_by_the_handles(user):
    document = user.document
    select(user, GABLE)
    user.drag_map(handle(user, (1, 1)), (31, 22))
    rect = document.selection.current.rect
    assert rect.polygon().bounds == pytest.approx((9, 10, 31, 22), abs=A_PIXEL)
    assert document.selection.current.roof.a == pytest.approx(rect.width / 2)
    user.settle()
    user.drag_map(handle(user, ROTATE), (rect.x + 12, rect.y + 12))
    assert document.selection.current.rect.angle == pytest.approx(math.pi / 4, abs=0.03)
    assert document.selection.current.rect.area == pytest.approx(rect.area)
    assert document.history.stack.count() == 2


def test_draw_and_delete(user):
    document = user.document
    user.press("D")
    user.drag_map((40, 30.5), (50, 30.5))
    user.click_map(44, 37.5)
    user.settle()
    drawn = document.selection.current
    assert drawn.rect.polygon().bounds == pytest.approx(SHED.rect.polygon().bounds, abs=A_PIXEL)
    assert drawn.roof.ridge == pytest.approx(SHED.roof.ridge, abs=0.1)
    assert len(document.buildings) == 5
    user.press("Del")
    assert document.parts == STORED
    assert len(document.buildings) == 4


@pytest.mark.parametrize(
    ("tail", "tip", "areas"), [((20, 8), (22, 22), [60, 120]), ((7, 13), (29, 13), [54, 126])]
)
def test_a_line_dragged_over_a_rectangle_splits_it(user, tail, tip, areas):
    user.press("S")
    user.drag_map(tail, tip)
    user.settle()
    pieces = user.document.selection.parts
    assert sorted(piece.polygon.area for piece in pieces) == pytest.approx(areas, abs=6)


def test_split_and_merge(user):
    document = user.document
    user.press("S")
    user.click_map(21, 15)
    user.settle()
    assert sorted(p.rect.area for p in document.selection.parts) == pytest.approx([60, 120], abs=4)
    user.press("Esc")
    user.press("Esc")
    assert not document.selection.parts
    assert "two or more" in user.bench.actions["merge"].toolTip()
    user.click_map(12, 15)
    user.click_map(25, 15, SHIFT)
    user.press("M")
    user.settle()
    (whole,) = document.selection.parts
    assert (whole.rect.polygon() ^ GABLE.rect.polygon()).area < 1e-6
    assert whole.family == "gable"
    assert len(document.parts) == len(STORED)


def test_refit_mends_a_bad_roof_and_lock_takes_the_whole_building(user):
    inspector = user.bench.pane(InspectorPane)
    select(user, HALL)
    assert inspector.flags.text() == "Poor fit"
    user.click(inspector.buttons["refit"])
    user.settle()
    assert user.document.selection.current.roof.ridge == pytest.approx(18, abs=0.05)
    assert not inspector.flags.isVisible()
    select(user, WING)
    user.click(inspector.buttons["lock"])
    assert [part.id for part in user.document.parts if part.locked] == [WING.id, ANNEX.id]


def test_the_inspector_offers_each_model_with_its_error(user):
    inspector = user.bench.pane(InspectorPane)
    tiles = inspector.gallery.tiles
    select(user, HIPPED)
    assert [number for number, tile in tiles.items() if tile.is_current] == [6]
    assert tiles[6].error < 0.1 < tiles[2].error < tiles[1].error
    user.click(tiles[1])
    user.settle()
    assert user.document.building_of(HIPPED.id).roof_type == "flat"
    assert inspector.error.text() == f"RMSE {tiles[1].error:.2f} m"


def test_a_slider_drag_is_one_step_and_so_are_key_presses_in_a_row(user):
    document, inspector = user.document, user.bench.pane(InspectorPane)
    select(user, HIPPED)
    slider = inspector.parameters["hip"].slider
    at = slider.rect().center() + QPoint(15, 0)  # on the groove, beside the handle
    during = []
    user.drag(slider, at, at + QPoint(25, 0), lambda: during.append(inspector.error.text()))
    roof = document.selection.current.roof
    assert roof.c == roof.d > 6
    assert during != ["RMSE 0.03 m"]
    assert document.history.stack.count() == 1
    inspector.parameters["ridge"].number.setFocus()
    user.press("Up", "Up", "Up")
    assert document.selection.current.roof.ridge == pytest.approx(18.3)
    assert document.history.stack.count() == 2


def test_handles_in_3d_move_the_gutter_the_ridge_and_the_hips(user):
    user, document = user, user.document
    select(user, HIPPED)
    user.press("Z")
    for steps, (name, field) in enumerate([("ridge", "ridge"), ("gutter", "gutter"), ("hip", "c")]):
        before, old = user.picture_3d(), getattr(document.selection.current.roof, field)
        grip = next(each for each in user.scene.content.handles if each.name == name)
        user.drag(user.scene, user.in_3d(grip.at), user.in_3d(grip.at + 2 * grip.direction))
        assert getattr(document.selection.current.roof, field) == pytest.approx(old + 2, abs=0.25)
        assert changed_pixels(before, user.picture_3d()) > 30
        assert document.history.stack.count() == steps + 1


def test_one_selection_serves_both_views(user):
    plain_map, plain_3d = user.picture_of_map(), user.picture_3d()
    select(user, GABLE)
    assert changed_pixels(plain_3d, user.picture_3d()) > 100
    user.press("Esc")
    assert np.array_equal(plain_map, user.picture_of_map())
    user.click(user.scene, user.in_3d((ANNEX.rect.x, ANNEX.rect.y - 2, 14)))
    assert user.document.selection.parts == (ANNEX,)
    assert changed_pixels(plain_map, user.picture_of_map()) > 100


def test_a_drawn_rectangle_snaps_to_its_neighbours_corners(user):
    left, _, right, top = HIPPED.polygon.bounds
    user.press("D")
    user.drag_map((left + 0.3, top + 0.3), (right - 0.3, top + 0.3))
    user.click_map(55, top + 4)
    user.settle()
    assert user.document.selection.current.rect.polygon().bounds[:3] == pytest.approx(
        (left, top, right)
    )
