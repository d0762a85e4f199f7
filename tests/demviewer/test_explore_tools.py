"""Measuring, terrain layers, the histogram, finding one's way, pictures and the manual."""

import csv
import math
import re

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QToolButton

from demviewer.document.symbology import NODATA, rgb
from demviewer.explore.measuring import MeasureBar
from demviewer.explore.terrain_layers import ASPECTS, SLOPE_SCALE
from demviewer.manual import Manual
from demviewer.panes.layers import LayersPane
from demviewer.panes.map.pane import MapPane
from demviewer.panes.profile import ProfilePane
from demviewer.panes.scene.pane import ScenePane
from demviewer.panes.status import StatusLine
from tests.support.hamlet import GROUND, HALL, heights, write_raster
from tests.support.landforms import CORNERS, FOOT, plane, write_landform
from tests.support.user import LEFT, pixels_of

STEEPNESS = math.degrees(math.atan(0.5))


@pytest.fixture
def on_a_plane(start, tmp_path):
    """With a plane in feet open."""
    user = start()
    user.open(write_landform(tmp_path / "plane.tif", plane, "ft"))
    user.window.banner.hide()
    user.settle()
    return user


def numbers_in(label):
    text = label.text().replace("3D", "").replace(",", "").replace("−", "-").replace("\u2009", "")
    return [float(each) for each in re.findall(r"[-+]?\d+\.?\d*", text)]


def colour_at(user, x, y):
    picture, at = user.picture_of_map(), user.map.pixel_of(x, y)
    return picture[at.y(), at.x()]


def click_button(dialog, text):
    QTest.mouseClick(
        next(b for b in dialog.findChildren(QAbstractButton) if b.text() == text), LEFT
    )


def test_measuring_and_the_profile_on_a_plane_in_feet(on_a_plane, tmp_path):
    user, bar = on_a_plane, on_a_plane.bench.pane(MeasureBar)
    user.press("E")
    user.settle()
    for point in (10, 60), (40, 20), (40, 20):
        user.click_map(*point)
    user.hover(user.map, user.map.pixel_of(70, 70))  # it has ended, so this changes nothing
    assert numbers_in(bar.text) == pytest.approx([50, 55.9, 25, STEEPNESS, 143], abs=0.25)
    user.press("Shift+E")
    for point in (10, 10), (40, 10), (40, 30), (70, 70):
        user.click_map(*point)
    user.click(bar.back)
    user.click_map(10, 30)
    user.click(bar.copy)
    assert numbers_in(bar.text) == pytest.approx([600, 670.8, 100, 17], rel=0.015)
    assert QApplication.clipboard().text() == bar.text.text()
    user.press("Esc")
    assert not bar.isVisible()
    assert not user.document.layers.get("measured")

    pane = user.bench.pane(ProfilePane)
    user.press("P")
    user.settle()
    user.drag_map((10, 60), (40, 20))
    user.settle()
    assert numbers_in(pane.summary) == pytest.approx([50, 25, STEEPNESS], abs=0.25)
    user.hover(user.map, user.map.pixel_of(25, 40))
    assert pane.plot.marker.value() == pytest.approx(25, abs=0.4)
    assert numbers_in(pane.reading) == pytest.approx([25, plane(25, 40), STEEPNESS], abs=0.4)
    at = pane.plot.plotItem.vb.mapViewToScene(QPointF(10, 30))
    user.hover(pane.plot, pane.plot.mapFromScene(at))
    dot = user.document.layers.content("profile cursor").drawings[0].paths[0][0]
    assert dot == pytest.approx((16, 52), abs=0.3)
    user.will_answer(tmp_path / "profile.csv")
    user.click(pane.save)
    user.settle()
    rows = list(csv.DictReader((tmp_path / "profile.csv").read_text().splitlines()))
    assert float(rows[-1]["distance_m"]) == pytest.approx(50, abs=0.25)
    for row in rows[::50]:
        x, y = (np.float64([row["x"], row["y"]]) - CORNERS["ft"]) * FOOT
        assert float(row["dem_m"]) == pytest.approx(plane(x, y), abs=0.002)
        assert row["model_m"] == ""


def test_terrain_layers_the_histogram_and_a_coordinate(on_a_plane, tmp_path):
    user, pane = on_a_plane, on_a_plane.bench.pane(LayersPane)
    legend, histogram = user.bench.pane(MapPane).legend, pane.histogram
    assert [numbers_in(histogram.figures[name])[0] for name in ("Mean", "No data")] == [36, 0]
    user.fill(histogram.ends[0], "20")
    user.settle()
    assert legend.legend.low == 20
    box = histogram.plot.plotItem.vb
    start, end = (
        histogram.plot.mapFromScene(box.mapViewToScene(QPointF(x, 5)))
        for x in (legend.legend.high, 45)
    )
    user.drag(histogram.plot, start, end)
    user.settle()
    assert (legend.legend.low, legend.legend.high) == pytest.approx((20, 45), abs=0.6)
    assert histogram.ends[1].value() == pytest.approx(legend.legend.high, abs=0.01)
    one_sun = colour_at(user, 40, 40)
    user.tick(pane.relief.multidirectional)
    assert colour_at(user, 40, 40).sum() < one_sun.sum()  # the plane faces the one sun

    user.tick(pane.switches["slope"])
    expected = SLOPE_SCALE.rgba(np.array([STEEPNESS]))[0, :3]
    assert colour_at(user, 40, 40) == pytest.approx(expected, abs=3)
    user.tick(pane.switches["aspect"])
    assert tuple(colour_at(user, 40, 40)) == rgb(ASPECTS["NW"])
    user.tick(pane.switches["contours"])
    user.fill(pane.relief.interval, "10")
    user.settle()
    assert legend.keys[0][0] == "10 m contours"
    labels = user.document.layers.content("contours").drawings[-1]
    assert plane(*labels.points.T) == pytest.approx(np.float64(labels.texts), abs=0.01)
    assert len(labels.texts) == 6
    user.tick(pane.switches["contours"])

    def raised(x, y):
        return plane(x, y) + 0.25 + 3 * (x < 20)

    user.will_answer(write_landform(tmp_path / "elsewhere.tif", plane, "m"), "OK")
    user.menu("add second dem")
    user.settle()
    assert "does not overlap" in user.seen[-1]
    user.will_answer(write_landform(tmp_path / "later.tif", raised, "ft"))
    user.menu("add second dem")
    red, _, blue = colour_at(user, 10, 40)
    assert blue > red + 80
    assert "median -0.25 m" in user.window.banner.message.text()

    def type_coordinates(dialog):
        for text in "1 2", "985100 200200":
            dialog.field.clear()
            QTest.keyClicks(dialog.field, text)
            QTest.keyClick(dialog.field, Qt.Key.Key_Return)
            assert "outside" in dialog.complaint.text()

    user.will_answer(type_coordinates)
    user.press("Ctrl+G")
    user.settle()
    centre = np.reshape(user.map.visible_bounds(), (2, 2)).mean(axis=0)
    assert centre == pytest.approx((100 * FOOT, 200 * FOOT), abs=0.01)
    user.click(histogram.in_view)
    assert 10 < histogram.ends[0].value() < plane(*centre) < histogram.ends[1].value() < 42


def test_hovering_measuring_linking_and_pictures_in_3d(user, tmp_path):
    user, (x, y) = user, HALL.rect[:2]
    scene, bar = user.bench.pane(ScenePane), user.bench.pane(MeasureBar)
    user.settle()
    corners = [user.in_3d((x, y, GROUND)) for x in (0, 80) for y in (0, 70)]
    assert all(map(user.scene.rect().contains, corners))
    assert scene.legend.north == -20
    user.hover(user.scene, user.in_3d((x, y, 15)))
    position = user.bench.pane(StatusLine).position
    user.until(lambda: "height 15.00 m" in position.text())  # the model's roof, 3 m under the DEM

    user.fill(scene.exaggeration, "2")
    user.map.setFocus()
    user.press("E")
    user.settle()
    for point in (38, 24, GROUND), (x, y, 15):
        user.click(user.scene, user.in_3d(point))
    assert numbers_in(bar.text)[:3] == pytest.approx([36.06, 36.4, 5], abs=0.6)
    assert not user.document.selection.ids
    picture, at = user.picture_3d(), user.in_3d((48, 39, 12.5))
    near = picture[at.y() - 3 : at.y() + 4, at.x() - 3 : at.x() + 4]
    assert (near[..., 0] - near[..., 2] > 100).any()  # the yellow line
    user.press("Esc")

    user.menu("link views")
    user.drag_map((35, 30), (25, 30))
    user.settle()
    assert user.scene.orbit[:2] == pytest.approx((50, 35), abs=0.5)
    user.drag(user.scene, QPoint(20, 20), QPoint(90, 60), button=Qt.MouseButton.RightButton)
    centre = np.reshape(user.map.visible_bounds(), (2, 2)).mean(axis=0)
    assert centre == pytest.approx(user.scene.orbit[:2], abs=0.01)
    assert centre != pytest.approx((50, 35), abs=2)

    def at_size(button):
        def answer(dialog):
            dialog.keep_shape.click()
            for side, pixels in zip(dialog.sides, (1201, 700), strict=True):
                side.setValue(pixels)
            click_button(dialog, button)

        return answer

    user.settle()
    before = user.map.visible_bounds(), user.scene.size()
    for pane in user.bench.pane(MapPane), scene:
        user.will_answer(at_size("Save…"), path := tmp_path / f"{type(pane).__name__}.png")
        user.click(pane.findChild(QToolButton, "picture"))
        user.settle()
        picture = pixels_of(QImage(str(path)))
        assert picture.shape == (700, 1201, 3)
        assert picture[:600, 400:800].std(axis=(0, 1)).min() > 10  # the town
        assert picture[-30:, :300].min() < 90  # the legend's words
        assert picture[-30:, -150:-60].min() < 90  # the scale bar's
    user.window.banner.hide()
    user.settle()
    assert user.map.visible_bounds() == pytest.approx(before[0], abs=0.2)
    assert user.scene.size() == before[1]

    def of_the_histogram(dialog):
        dialog.subject.setCurrentText("Histogram")
        at_size("Copy")(dialog)

    user.press("Ctrl+1")
    user.will_answer(of_the_histogram)
    user.press("Ctrl+P")
    user.settle()
    assert pixels_of(QApplication.clipboard().image()).shape == (700, 1201, 3)


def test_nodata_has_one_colour_in_both_views_and_in_the_legend(start, tmp_path):
    user, holed = start(), heights()
    holed[44:96, 10:70] = np.nan
    user.open(write_raster(tmp_path / "holed.tif", holed))
    assert tuple(colour_at(user, 20, 32)) == rgb(NODATA)
    assert user.bench.pane(MapPane).legend.keys == (("no data", NODATA),)
    at = user.in_3d((20, 32, GROUND))
    assert user.picture_3d()[at.y(), at.x()] == pytest.approx(rgb(NODATA), abs=2)


def test_help_opens_the_manual_with_its_links_and_a_search(start):
    user = start()
    user.press("F1")
    manual = user.bench.pane(Manual)
    assert manual.isVisible()
    assert manual.page.toPlainText().startswith("Tutorial")
    link = manual.page.document().find("glossary")
    link.setPosition(link.selectionStart() + 2)
    manual.page.setTextCursor(link)
    QTest.mouseClick(manual.page.viewport(), LEFT, pos=manual.page.cursorRect(link).center())
    assert manual.page.toPlainText().startswith("Glossary")
    assert manual.page.loadResource(2, "../screenshots/explore.png").width() == 720
    QTest.keyClicks(manual.search, "rpc")
    assert manual.page.textCursor().selectedText().lower() == "rpc"
