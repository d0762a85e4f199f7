"""Images alone make a project, which takes a DEM later."""

import shutil

import numpy as np
import pytest
from PySide6.QtWidgets import QInputDialog

from demviewer.assembly import begin
from demviewer.document import autosave
from demviewer.imagery.matching import DISTANCE, FACETS, SLOPE
from demviewer.imagery.mosaic import MOSAIC
from demviewer.imagery.workspace import ImageWorkspace
from demviewer.panes.inspector.pane import InspectorPane
from engine.files.project import open_project
from engine.files.stereo.cameras import read_views
from tests.support.photographs import house
from tests.support.satellite import write_image
from tests.support.stereo_user import (
    Delivery,
    click_points,
    eaves,
    heights_in_cityjson,
    open_images,
)

TRUTH = house("gable")


def world_corners(document):
    (part,) = document.parts
    rings = np.vstack([face.rings[0] for face in part.faces])
    return document.site.dem.frame.to_world(rings)


def test_a_clicked_roof_outlives_a_crash_a_dem_a_move_and_an_export(
    start, gable, hamlet, tmp_path, monkeypatch
):
    monkeypatch.setattr(autosave, "SECONDS", 0.0)
    folder = shutil.copytree(gable.cameras.parent, tmp_path / "here")
    user = start()
    workspace = open_images(user, Delivery(gable.project, (), folder / "cameras.json"))
    document = user.document
    assert document.layers.get(MOSAIC.key) and not user.bench.actions["run"].isEnabled()
    click_points(user, workspace, document.site.dem.frame.to_local(eaves(TRUTH)))
    user.click(workspace.panel.fit.accept)
    user.settle()
    (building,), corners = document.buildings, world_corners(document)
    assert (building.ground, building.ridge) == pytest.approx((0, TRUTH.roof.ridge), abs=0.5)
    assert building.rmse is None and document.parts[0].source == "images"
    assert not document.checks.assessments[building].flags and not document.layers.get("residual")
    user.reveal(user.map)
    user.press("R")
    user.settle()
    assert "there is none" in user.window.banner.message.text()
    assert user.bench.pane(InspectorPane).roof.text().endswith("from the images")
    user.press("L")
    assert document.parts[0].locked

    # A crash leaves the autosave as it is, with no lock on it.
    drafts = tmp_path / "home" / "autosave"
    user.until(lambda: any(open_project(each).result.parts for each in drafts.glob("*.demv")))
    shutil.copy(next(drafts.glob("*.demv")), drafts / "crashed.demv")
    user.leave()
    user = start()
    document = user.document
    user.will_answer("Recover")
    begin(user.bench, [], run=False)
    user.settle()
    np.testing.assert_array_equal(world_corners(document), corners)
    assert user.bench.findChild(ImageWorkspace).stereo.imagery

    user.will_answer("Add", "OK")
    user.open(hamlet.dem)
    assert "no heights in the place that the images show" in user.seen[-1]
    user.will_answer(folder / "dem.tif")
    user.menu("add dem")
    user.settle()
    np.testing.assert_allclose(world_corners(document), corners, atol=1e-6)
    assert document.project.rough_dem is None and document.buildings[0].rmse < 1
    user.will_answer(folder / "roof.demv")
    user.menu("save")
    user.settle()

    user.open(hamlet.project)
    folder = folder.rename(tmp_path / "there")
    user.open(folder / "roof.demv")
    np.testing.assert_allclose(world_corners(document), corners, atol=1e-6)
    assert user.bench.findChild(ImageWorkspace).stereo.imagery.source.cameras.parent == folder
    user.will_answer("Export")
    user.tool("export")
    user.settle()
    exported = heights_in_cityjson(folder / "roof-buildings" / "buildings.city.json")
    assert exported.max() == pytest.approx(corners[:, 2].max(), abs=0.01)


def test_facets_become_houses_that_move_to_the_datum_of_a_later_dem(start, orbit, tmp_path):
    user = start()
    workspace = open_images(user, orbit)
    document, panel = user.document, workspace.panel.facets
    user.menu("find facets")
    user.settle()
    assert panel.colouring.currentText() == SLOPE
    assert document.layers.content(FACETS.key).legend.title.startswith("Slope")
    user.click(panel.make_houses)
    user.settle()
    houses = set(document.houses)
    assert len(houses) >= 5 and panel.colouring.currentText() == DISTANCE
    user.menu("make houses")
    user.settle()
    assert set(document.houses) == houses and "No new house" in user.window.banner.message.text()
    user.press("Ctrl+Z", "Ctrl+Z")
    user.settle()
    assert not document.parts and not document.layers.get(FACETS.key)
    user.press("Ctrl+Shift+Z", "Ctrl+Shift+Z")
    user.will_answer(tmp_path / "town.demv")
    user.menu("save")
    user.settle()
    user.open(tmp_path / "town.demv")
    assert document.layers.get(FACETS.key) and set(document.houses) == houses

    user.will_answer("Add")
    user.open(orbit.project.with_suffix(".tif"))
    assert "to its datum" in user.window.banner.message.text()
    assert set(document.houses) == houses and document.history.unsaved
    assert document.project.facets.offset == pytest.approx(20, abs=0.7)
    assert np.median([building.rmse for building in document.buildings]) < 3
    assert np.nanmedian(np.abs(workspace.matching.distances)) < 0.3


def test_images_that_cannot_be_matched_stand_on_a_given_ground(start, gable, tmp_path):
    def give_height(dialog: QInputDialog) -> None:
        assert "too few points in common" in dialog.labelText()
        dialog.setDoubleValue(3)
        dialog.accept()

    shutil.copy(gable.cameras, tmp_path)
    for view in read_views(gable.cameras)[0]:
        write_image(tmp_path / view.name, np.full(view.camera.shape, 90, np.uint8), None)
    user = start()
    user.will_answer(tmp_path / "cameras.json", give_height)
    user.menu("open cameras")
    user.settle()
    assert user.document.site.surface.ground == pytest.approx(3, abs=0.01)
