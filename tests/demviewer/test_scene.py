"""Inspecting in 3D, against the hamlet's known shapes."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPoint
from pyvistaqt import QtInteractor

from demviewer.document.symbology import rgb
from demviewer.panes.scene.handles import handles_of
from demviewer.panes.scene.pane import ScenePane
from demviewer.panes.scene.residuals import RESIDUAL_SCALE
from demviewer.panes.scene.section import SECTION_LEGEND
from demviewer.panes.settings import FilesForm
from engine.faces.editing import as_free_faces
from tests.support.hamlet import GABLE, HALL, HIPPED, SHAPE, write_raster
from tests.support.projects import hamlet
from tests.support.user import changed_pixels

CUT = np.array(rgb(dict(SECTION_LEGEND.entries)["model"]))


def switch(user, key):
    user.click(user.bench.pane(ScenePane).tools.widgetForAction(user.bench.actions[key]))
    user.settle()


def colour_at(user, point):
    picture, at = user.picture_3d(), user.in_3d(point)
    return picture[at.y(), at.x()]


def look(user, key):
    user.press(key)
    user.settle()


def test_the_pane_is_pyvistas_and_draws_nothing_while_nothing_changes(user):
    frames = []
    assert isinstance(user.scene, QtInteractor)
    user.picture_3d()
    user.scene.renderer.AddObserver("StartEvent", lambda *_: frames.append(1))
    user.hover(user.scene, QPoint(60, 60))
    user.hover(user.map, QPoint(60, 60))
    user.qtbot.wait(400)
    assert not frames


@pytest.mark.parametrize("key", "12")
def test_a_pick_meets_the_roof_under_the_pixel(user, key):
    user.fill(user.bench.pane(ScenePane).exaggeration, "2")
    user.scene.setFocus()
    look(user, key)
    for x, y in np.random.default_rng(0).uniform((10, 11), (26, 15), (5, 2)):
        point = np.array([x, y, GABLE.heights(x, y)])
        assert user.scene.point_at(user.scene.pixel_of(point)) == pytest.approx(point, abs=0.05)


@pytest.mark.parametrize(("key", "axis"), [("2", 2), ("3", 1), ("4", 0), ("5", 1), ("6", 0)])
def test_standard_views_are_orthographic_until_they_are_turned(user, key, axis):
    def parallax():
        near = np.array([5.0, 5.0, 10.0])
        return (user.in_3d(near) - user.in_3d(near + 40 * np.eye(3)[axis])).manhattanLength()

    look(user, key)
    assert parallax() == 0 and user.scene.camera.parallel_projection
    user.drag(user.scene, QPoint(20, 20), QPoint(60, 20))
    user.settle()
    assert parallax() > 5 and not user.scene.camera.parallel_projection


def test_the_profiles_line_cuts_the_model_and_the_plane_can_be_dragged(user):
    view = user.document.view
    user.press("P")
    user.drag_map((18, 5), (18, 25))
    user.settle()
    assert view.section is view.profile and user.bench.actions["section"].isChecked()
    look(user, "4")  # from the east, so the hipped house in front is cut away
    assert np.abs(colour_at(user, (18, 15, 17)) - CUT).max() < 25
    assert np.abs(colour_at(user, (18, 11, 18)) - CUT).max() > 60
    hit = user.scene.point_at(user.scene.pixel_of(np.array([55, 15, 12.0])))
    assert hit is None or hit[0] <= 18.1

    look(user, "1")
    section = user.scene.content.section
    start = np.array([18, 11, section.low + 2])  # on the plane, clear of its handles
    user.drag(user.scene, user.in_3d(start), user.in_3d(np.add(start, (4, 0, 0))))
    assert shapely.get_coordinates(view.section)[:, 0] == pytest.approx(22, abs=0.6)
    user.settle()
    end = user.scene.content.section.top_corners[1]
    user.drag(user.scene, user.in_3d(end), user.in_3d(np.add(end, (5, 0, 0))))
    assert np.diff(shapely.get_coordinates(view.section)[:, 0]) == pytest.approx(5, abs=0.8)
    assert user.document.history.stack.count() == 0
    switch(user, "section")
    assert view.section is None


def test_a_section_begins_through_the_selection(user):
    user.click_map(*HIPPED.rect[:2])
    before = user.picture_3d()
    switch(user, "section")
    assert user.document.view.section.distance(shapely.Point(HIPPED.rect[:2])) < 0.01
    assert changed_pixels(before, user.picture_3d()) > 200


def test_the_selection_alone_hides_the_other_houses_until_it_is_cleared(user):
    def parts_shown():
        user.settle()
        owners = [ids for ids in user.scene.content.pickable.values() if ids is not None]
        return set(np.concatenate(owners).tolist())

    every = parts_shown()
    user.click_map(*HIPPED.rect[:2])
    switch(user, "selection_alone")
    assert parts_shown() == {HIPPED.id}
    user.document.selection.clear()
    assert parts_shown() == every


def test_error_shows_the_residual_of_each_cell(user):
    moved = replace(GABLE, roof=replace(GABLE.roof, ridge=20))  # 1 m high at the ridge alone
    user.document.editor.change_parts("Raise", [moved])
    user.choose(user.bench.pane(ScenePane).colouring, "Error")
    user.scene.setFocus()
    look(user, "2")
    for point, residual in ((18, 14.25, 20), 0.85), ((18, 11.25, 16), 0.25), ((58, 54, 15), -3):
        expected = RESIDUAL_SCALE.rgba(np.array([residual]))[0, :3]
        assert np.abs(colour_at(user, point) - expected).max() < 30


def test_the_photo_is_not_smeared_down_the_walls(user, tmp_path):
    photo = np.zeros((3, *SHAPE), np.uint8)
    photo[0] = 220
    user.will_answer(write_raster(tmp_path / "photo.tif", photo))
    user.click(user.bench.pane(FilesForm).choosers["orthophoto"])
    user.choose(user.bench.pane(ScenePane).colouring, "Orthophoto")
    roof, wall = colour_at(user, (*HALL.rect[:2], 15)), colour_at(user, (58, 48, 12.5))
    assert roof[0] > 100 + roof[1] and np.ptp(wall) < 20


def test_the_terrain_is_coarser_only_while_the_camera_moves(user):
    def triangles():
        actors = user.scene.renderer.GetActors()
        return sum(a.GetMapper().GetInput().GetNumberOfCells() for a in actors if a.GetVisibility())

    switch(user, "dem_surface")
    user.picture_3d()
    still, moving = triangles(), []
    user.scene.drawn.connect(lambda: moving.append(triangles()))
    user.drag(user.scene, QPoint(20, 20), QPoint(90, 20))
    user.picture_3d()
    assert min(moving) < still / 4 and triangles() == still


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("part", [GABLE, HIPPED, HALL])
def test_handles_sit_on_the_roof_of_an_irregular_part(part, free):
    x, y = part.rect[:2]
    ell = part.polygon - shapely.box(x - 3, y - 2, x + 30, y + 30)
    part = as_free_faces(part.cut_to(ell)) if free else part.cut_to(ell)
    handles = handles_of(part, hamlet().result.surface, 0 if free else None)
    assert handles
    for x, y, z in (handle.at for handle in handles):
        assert ell.distance(shapely.Point(x, y)) < 1e-6
        assert z == pytest.approx(part.heights(x, y), abs=1e-6)
