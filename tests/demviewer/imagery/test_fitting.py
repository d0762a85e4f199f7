"""The direct fit in the window."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from demviewer.document import symbology
from demviewer.imagery.fit_views import OUTLIER
from demviewer.imagery.fitting import FITTED_ROOF
from demviewer.imagery.workspace import ImageWorkspace
from demviewer.panes.status import StatusLine
from engine.demo.photographs import aerial_pair
from engine.files.stereo.demo_pair import write_demo_pair
from engine.imagery.direct.generations import STAGES
from tests.support.photographs import house, town_of
from tests.support.stereo_user import (
    Delivery,
    click_points,
    eaves,
    heights_in_cityjson,
    open_images,
    places_of,
    press_tool,
)

TRUTH = house("gable")
TRUE_HEIGHTS = pytest.approx((TRUTH.roof.gutter, TRUTH.roof.ridge), abs=0.3)


def heights_of(part):
    return part.roof.gutter, part.roof.ridge


def give_heights(user, workspace, low, high):
    for name, height in ("low", low), ("high", high):
        user.fill(workspace.panel.fit.heights.fields[name], str(height))


@pytest.fixture
def at_gable(start, gable):
    user = start()
    user.open(gable.project)
    return user, open_images(user, gable)


def test_opening_and_closing_images_are_steps_of_the_project(at_gable, gable):
    user, workspace = at_gable
    assert user.document.project.images.cameras == gable.cameras and user.document.history.unsaved
    user.menu("close images")
    assert (user.document.project.images, workspace.stereo.imagery) == (None, None)
    for is_open in True, False:
        user.press("Ctrl+Z")
        user.settle()
        assert (workspace.stereo.imagery is not None) == is_open


def test_a_selected_part_is_fitted_watched_accepted_undone_and_kept(at_gable, start, tmp_path):
    user, workspace = at_gable
    fitting, panel, document = workspace.fitting, workspace.panel.fit, user.document
    assert not user.bench.actions["fit images"].isEnabled()
    click_points(user, workspace, np.array([[20, 20, 7]]))
    assert document.selection.current.id == 1
    user.press("I")
    user.settle()

    assert heights_of(fitting.fitted.part) == TRUE_HEIGHTS
    assert panel.dem_card.figures.text().startswith("Flat")
    assert panel.image_card.figures.text().startswith("Gable")
    assert not panel.flags.isVisible()
    assert document.layers.get(FITTED_ROOF.key)
    assert heights_of(document.part(1)) == (7, 7)
    drawn = {stage: curve.getData()[0] for stage, curve in workspace.scores.plot.curves.items()}
    assert np.concatenate([drawn[s] for s in STAGES]).tolist() == list(range(fitting.position + 1))
    photos = workspace.pane.fit_views.photos
    assert len(photos) == 2
    for photo in photos:
        ridge = fitting.views[photo.index].camera.project([20, 20, TRUTH.roof.ridge])
        on_screen = photo.canvas.pixel_of(*ridge).toTuple()
        model = places_of(symbology.rgb(symbology.MARK), photo.canvas)
        assert np.linalg.norm(model - on_screen, axis=1).min() < 3
        assert len(places_of(symbology.rgb(OUTLIER), photo.canvas)) > 50

    user.click(workspace.scores.slider, QPoint(1, workspace.scores.slider.height() // 2))
    user.settle()
    assert fitting.shown.stage == "flat"
    assert not len(places_of(symbology.rgb(OUTLIER), photos[0].canvas))

    user.click(panel.accept)
    assert heights_of(document.part(1)) == TRUE_HEIGHTS
    assert not document.layers.get(FITTED_ROOF.key)
    user.press("Ctrl+Z")
    user.settle()
    assert heights_of(document.part(1)) == (7, 7)
    assert panel.accept.isEnabled()
    user.press("Ctrl+Shift+Z")
    user.will_answer(tmp_path / "kept.demv")
    user.menu("save as")
    user.settle()

    user.leave()
    later = start()
    later.open(tmp_path / "kept.demv")
    assert later.document.part(1).roof == fitting.fitted.part.roof
    later.will_answer("Export")
    later.tool("export")
    later.settle()
    exported = heights_in_cityjson(tmp_path / "kept-buildings" / "buildings.city.json")
    assert exported.max() == pytest.approx(TRUTH.roof.ridge, abs=0.3)


def test_four_clicks_replace_the_part_that_stands_there_or_add_one(at_gable):
    user, workspace = at_gable
    press_tool(user, workspace, workspace.pane.fit_views.clicking)
    click_points(user, workspace, np.vstack([eaves(TRUTH)[[2, 0]], (3, 3, 0)]))
    canvas = workspace.pane.fit_views.photos[0].canvas
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.RightButton)
    user.settle()
    assert "2 more" in workspace.panel.fit.advice.text()
    click_points(user, workspace, eaves(TRUTH)[[1, 3]])
    user.click(workspace.panel.fit.accept)
    (part,) = user.document.parts
    assert (part.id, heights_of(part)) == (1, TRUE_HEIGHTS)
    assert (part.rect.polygon() ^ TRUTH.rect.polygon()).area < 0.08 * TRUTH.rect.area

    user.press("Del")
    user.settle()
    user.click(workspace.panel.fit.accept)
    assert [heights_of(part) for part in user.document.parts] == [TRUE_HEIGHTS]


def test_a_fit_is_cancelled_from_the_pane_and_from_the_status_bar(at_gable):
    user, workspace = at_gable
    user.bench.runner.set_pace(0.5)
    user.document.selection.select([1])
    status = user.bench.pane(StatusLine)
    for button in workspace.pane.tools.widgetForAction(workspace.pane.cancel), status.cancel:
        user.press("I")
        user.until(lambda: len(workspace.fitting.generations) > 3 and status.cancel.isVisible())
        assert status.activity.text().startswith("Fitting the roof")
        user.click(button)
        user.settle()
        assert (workspace.fitting.fitted, workspace.fitting.generations) == (None, [])
        assert "cancelled" in workspace.panel.fit.message.text()


def test_given_heights_bound_the_search(at_gable):
    user, workspace = at_gable
    panel = workspace.panel.fit
    user.document.selection.select([1])
    user.click(panel.heights_fold.toggleButton())
    for heights, widget, words in (
        ((30, 20), panel.message, "is no range"),
        ((2, 15), panel.facts, "from 2 to 15 m"),
    ):
        give_heights(user, workspace, *heights)
        press_tool(user, workspace, user.bench.actions["fit images"])
        user.settle()
        assert words in widget.text()


def test_the_fit_follows_a_corner_that_is_dragged(at_gable):
    user, workspace = at_gable
    fitting, corners = workspace.fitting, eaves(TRUTH)
    short = corners.copy()
    short[0] += 0.2 * (corners[2] - corners[0])
    press_tool(user, workspace, workspace.pane.fit_views.clicking)
    click_points(user, workspace, short)
    before, photo = fitting.fitted, workspace.pane.fit_views.photos[0]
    pixels = fitting.views[photo.index].camera.project([short[0], corners[0]])
    in_view = photo.canvas.visible_bounds()
    user.drag(photo.canvas, *(photo.canvas.pixel_of(*pixel) for pixel in pixels))
    user.settle()
    wrong = [(each.part.polygon ^ TRUTH.polygon).area for each in (before, fitting.fitted)]
    assert wrong[1] < 0.08 * TRUTH.rect.area < wrong[0]
    assert heights_of(fitting.fitted.part) == TRUE_HEIGHTS
    assert photo.canvas.visible_bounds() == pytest.approx(in_view)


def test_images_follow_to_a_dem_that_they_show_and_to_no_other(start, gable, hamlet):
    user = start()
    user.open(hamlet.project)
    workspace = open_images(user, gable)
    assert "hamlet.tif lies elsewhere" in user.window.banner.message.text()
    assert user.document.project.rough_dem and not user.document.parts
    user.open(gable.project)
    assert workspace.stereo.imagery and user.document.project.rough_dem is None
    user.open(hamlet.project)
    assert workspace.stereo.imagery is None


def test_what_the_images_cannot_give_is_said(at_gable, gable, tmp_path):
    user, workspace = at_gable
    before, panel = workspace.stereo.imagery, workspace.panel.fit
    shutil.copy(gable.cameras, tmp_path)
    user.will_answer(tmp_path / "cameras.json", "OK")
    user.menu("open cameras")
    user.settle()
    assert "aerial_1.tif is missing" in user.seen[-1]
    user.will_answer(gable.images[0], "OK")
    user.menu("open satellite images")
    user.settle()
    assert "It has no camera" in user.seen[-1]
    assert "--cameras" not in user.seen[-1]
    assert workspace.stereo.imagery is before

    def shifted(*columns):
        """The same images, with cameras that look so many pixels aside."""
        views = []
        for view, aside in zip(before.views, columns, strict=True):
            calibration = view.camera.calibration + np.outer((1, 0, 0), (0, 0, aside))
            views.append(replace(view, camera=replace(view.camera, calibration=calibration)))
        return replace(before, views=tuple(views))

    user.document.selection.select([1])
    for columns, words in ((0, 2000), "do not overlap"), ((2000, 2000), "outside the images"):
        workspace.stereo.show(shifted(*columns))
        user.press("I")
        user.settle()
        assert words in panel.message.text()
        assert not panel.accept.isVisible()


def test_a_textureless_roof_is_flagged_and_keeps_its_flag(start, gable, tmp_path):
    town = town_of(TRUTH)
    files = write_demo_pair(tmp_path, town, aerial_pair(town, chimneys=False, roof_contrast=0))
    user = start()
    user.open(gable.project)
    workspace = open_images(user, Delivery(gable.project, files.images, files.cameras))
    user.document.selection.select([1])
    user.press("I")
    user.settle()
    panel = workspace.panel.fit
    assert panel.flags.isVisible()
    assert "little texture" in panel.flags.text()
    assert panel.accept.text() == "Accept anyway"
    user.click(panel.accept)
    assert "little texture" in user.document.project.reviews[1].note
    user.press("Ctrl+Z")
    assert (user.document.project.reviews, heights_of(user.document.part(1))) == ({}, (7, 7))


def test_satellite_images_lose_their_pointing_error_and_take_the_dems_datum(start, orbit):
    user = start()
    user.open(orbit.project)
    workspace = open_images(user, orbit)
    alone = [
        user.document.part(b.part_ids[0]) for b in user.document.buildings if len(b.part_ids) == 1
    ]
    part = max(alone, key=lambda part: part.rect.area)
    user.document.selection.select([part.id])
    user.press("I")
    user.settle()
    new, middle = workspace.fitting.fitted.part, (part.rect.x + 1, part.rect.y + 1)
    true_height = part.heights(*middle)
    assert new.heights(*middle) == pytest.approx(true_height, abs=1)
    assert "pointing error of 2." in workspace.panel.fit.facts.text()
    assert "coarse" in workspace.panel.fit.flags.text()


def test_the_demo_town_brings_its_own_pair(start):
    user = start()
    assert not user.bench.actions["fit images"].isEnabled()
    assert user.bench.findChild(ImageWorkspace) is None
    user.menu("demo aerial")
    user.until(
        lambda: (workspace := user.bench.findChild(ImageWorkspace)) and workspace.stereo.imagery
    )
    workspace = user.bench.findChild(ImageWorkspace)
    user.bench.runner.discard()
    user.until(lambda: all(photo.picture for photo in workspace.pane.fit_views.photos))
    assert user.document.site.dem.name == "Demo town"
    assert [view.name for view in workspace.fitting.views] == ["aerial_1", "aerial_2"]
    for photo in workspace.pane.fit_views.photos:
        assert photo.picture.rgba[..., 0].std() > 20
    assert "four corners" in workspace.panel.fit.advice.text()
