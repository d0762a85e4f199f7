"""Looking at a DEM and its buildings."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from demviewer.document.layers import Content, Lines, MapLayer, Mesh
from demviewer.panes.layers import LayersPane
from demviewer.panes.map.pane import MapPane
from demviewer.panes.profile import ProfilePane
from demviewer.panes.scene.pane import ScenePane
from demviewer.panes.settings import FilesForm
from demviewer.panes.status import StatusLine
from tests.support.hamlet import GABLE, HIPPED, SHAPE, write_raster
from tests.support.user import changed_pixels


def colour_at(user, x, y):
    at = user.map.pixel_of(x, y)
    return user.picture_of_map()[at.y(), at.x()]


def test_the_cursor_tells_its_place_and_height_and_the_scale_bar_is_true(user):
    user.hover(user.map, user.map.pixel_of(58, 54))
    words = user.bench.pane(StatusLine).position.text().replace("\u2009", "").split()
    assert [float(words[i]) for i in (1, 3, 5)] == pytest.approx([85_058, 446_054, 18], abs=0.3)
    metres, pixels = user.bench.pane(MapPane).legend.scale_bar()
    assert (user.map.pixel_of(metres, 0) - user.map.pixel_of(0, 0)).x() == pytest.approx(
        pixels, abs=1.5
    )


def test_colours_and_sun(user):
    relief = user.bench.pane(LayersPane).relief
    user.choose(relief.colour_map, "Grey")
    assert np.ptp(colour_at(user, 35, 25)) == 0
    assert colour_at(user, 18, 17.5)[0] > colour_at(user, 18, 12.5)[0]  # lit from the north-west
    relief.azimuth.setFocus()
    user.press(*["PgDown"] * 4)
    assert colour_at(user, 18, 17.5)[0] < colour_at(user, 18, 12.5)[0]


def test_each_layer_shows_with_its_legend_and_fades(user):
    pane, legend = user.bench.pane(LayersPane), user.bench.pane(MapPane).legend
    user.press("Ctrl+1")
    plain = user.picture_of_map()
    for key, title in {
        "ground": "Ground, m",
        "above ground": "Above ground, m",
        "evidence": "Evidence",
        "residual": "Model − DEM, m",
    }.items():
        user.tick(pane.switches[key])
        assert changed_pixels(plain, user.picture_of_map()) > 1000
        assert legend.legend.title == title
        user.tick(pane.switches[key])
    user.tick(pane.switches["residual"])
    red, _, blue = colour_at(user, 58, 54)
    assert blue > red + 50  # the hall's model lies under the DEM
    pane.opacities["residual"].setFocus()
    user.press("Home")
    assert np.array_equal(plain, user.picture_of_map())


def test_an_orthophoto_lies_on_the_map_and_on_the_terrain(user, tmp_path):
    photo = np.zeros((3, *SHAPE), np.uint8)
    photo[0, :70], photo[1, 70:] = 220, 220  # red in the south, green in the north
    user.will_answer(write_raster(tmp_path / "photo.tif", photo))
    user.click(user.bench.pane(FilesForm).choosers["orthophoto"])
    assert colour_at(user, 35, 25).argmax() == 0
    assert colour_at(user, 40, 60).argmax() == 1
    user.choose(user.bench.pane(ScenePane).colouring, "Orthophoto")
    for point, channel in ((35, 25, 10), 0), ((40, 64, 10), 1), ((58, 54, 15), 1):
        at = user.in_3d(point)
        colour = user.picture_3d()[at.y(), at.x()]
        assert colour[channel] > 100 + colour[1 - channel]
    assert user.document.history.unsaved


def test_a_profile_sets_the_dem_against_the_model(user):
    user.press("P")
    user.drag_map((18, 5), (18, 25))
    user.settle()
    pane = user.bench.pane(ProfilePane)
    assert pane.plot.isVisible()
    distance, model = pane.plot.curves["Model"].getData()
    assert distance[np.nanargmax(model)] == pytest.approx(10, abs=0.4)
    assert np.nanmax(model) == pytest.approx(GABLE.roof.ridge, abs=0.05)
    assert np.nanmedian(np.abs(model - pane.plot.curves["DEM"].getData()[1])) < 0.2


def test_views_exaggeration_points_and_colourings_in_3d(user):
    user, pane = user, user.bench.pane(ScenePane)
    user.press("2")
    user.settle()
    north = user.in_3d((40, 60, 10)) - user.in_3d((40, 10, 10))
    assert abs(north.x()) <= 1
    assert north.y() < -100
    user.press("3")
    user.settle()
    rise = (user.in_3d((40, 35, 10)) - user.in_3d((40, 35, 20))).y()
    user.fill(pane.exaggeration, "3")
    user.settle()
    assert (user.in_3d((40, 35, 10)) - user.in_3d((40, 35, 20))).y() == pytest.approx(
        3 * rise, rel=0.1
    )
    user.press("1")
    for colouring in "Height", "Error", "Review":
        before, legend = user.picture_3d(), pane.legend.legend
        user.choose(pane.colouring, colouring)
        assert changed_pixels(before, user.picture_3d()) > 200
        assert pane.legend.legend != legend

    user.click_map(HIPPED.rect.x, HIPPED.rect.y)
    user.press("Z")
    before = user.picture_3d()
    assert user.scene.orbit[:2] == pytest.approx(HIPPED.rect[:2], abs=0.1)
    user.click(pane.tools.widgetForAction(user.bench.actions["dem_points"]))
    assert changed_pixels(before, user.picture_3d()) > 200

    orbit = user.scene.orbit
    user.drag(user.scene, QPoint(20, 20), QPoint(120, 20))
    user.drag(user.scene, QPoint(20, 20), QPoint(120, 20), button=Qt.MouseButton.RightButton)
    assert user.scene.orbit.bearing == pytest.approx(orbit.bearing + 35)
    assert user.scene.orbit.x != orbit.x
    assert user.document.selection.parts == (HIPPED,)


def test_a_feature_can_draw_on_the_map_and_in_3d(user):
    corners = np.array([(30, 22, 25), (50, 22, 25), (40, 44, 25)], float)
    drawings = (
        Lines([corners[:, :2]], "#ff0000", fill=1),
        Mesh(corners, np.array([[0, 1, 2]]), "#ff0000"),
    )
    user.press("Ctrl+1")
    plain = user.picture_3d()
    user.document.layers.put(MapLayer("mine", "Mine"), Content(drawings))
    assert colour_at(user, 40, 28).tolist() == [255, 0, 0]
    assert changed_pixels(plain, user.picture_3d()) > 500
    user.tick(user.bench.pane(LayersPane).switches["mine"])
    assert np.array_equal(plain, user.picture_3d())


def test_each_disabled_action_says_why(start):
    user = start()
    disabled = [action for action in user.bench.actions.values() if not action.isEnabled()]
    assert len(disabled) > 20
    assert all("<i>" in action.toolTip() for action in disabled)
    keys = [key.toString() for action in user.bench.actions.values() for key in action.shortcuts()]
    assert len(keys) == len(set(keys))
