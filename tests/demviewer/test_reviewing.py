"""The queue of findings, and how few actions it takes to mend one."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from PySide6.QtTest import QTest

from demviewer.actions.attaching import attach
from demviewer.actions.opening import open_paths
from demviewer.panes.buildings import BuildingsPane
from demviewer.review.findings_pane import FindingsPane
from engine.files.exports import EXPORTS, write_exports
from engine.files.project import open_project, save_project
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.progress import no_progress
from engine.solids.buildings import build_buildings
from engine.surface.dem import Dem
from engine.surface.survey import survey
from tests.support import hamlet as town
from tests.support.hamlet import GABLE, HALL, HIPPED, SHED, write_outlines
from tests.support.solid_checks import assert_sound
from tests.support.user import LEFT, PLAIN, SHIFT, changed_pixels


def sentences(user):
    user.settle()
    return [finding.sentence for finding in user.bench.pane(FindingsPane).queue.findings]


def house_at(user, x, y):
    user.settle()
    assert_sound(user.document.buildings)
    (house,) = (b for b in user.document.buildings if shapely.intersects_xy(b.footprint, x, y))
    return house


def test_the_queue_keeps_its_place_its_notes_and_its_order(user, hamlet):
    user, document, pane = user, user.document, user.bench.pane(FindingsPane)
    roof, missed = sentences(user)
    assert roof == "The whole roof of 192 m² is 3 m too low"
    assert missed == "A building of 70 m² is probably missing (4 m high)"
    user.press("N")
    shown = user.picture_3d()
    assert document.selection.ids == (HALL.id,)
    red, _, blue = shown[shown.shape[0] // 2 - 5, shown.shape[1] // 2]
    assert red > blue + 50  # the DEM's red, over the blue of the selected roof
    user.press("Y", "Y")
    assert sentences(user) == [missed]
    assert document.history.stack.count() == 1
    assert changed_pixels(shown, user.picture_3d()) > 500

    user.press("N", "T")
    user.type("only a tent")  # each letter is also a shortcut
    user.press("Return", "O")
    assert sentences(user) == []
    assert "last" in user.window.banner.message.text()
    user.choose(pane.filter, "Dismissed")
    user.press("N", "O")
    user.choose(pane.filter, "All open")
    user.press("Ctrl+S")
    assert sentences(user) == [missed]
    saved = open_project(hamlet.project)
    assert saved.findings.is_of(saved.result.buildings)
    user.open(hamlet.project)
    assert sentences(user) == [missed]
    assert pane.model.index(0, 0).data() == "A building of 70 m² is probably missing – only a tent"

    user.picture_3d()
    at = user.in_3d((GABLE.rect.x, GABLE.rect.y - 2, 17.4))
    assert user.scene.rect().contains(at)
    user.right_click(user.scene, at, "Delete")
    assert sentences(user)[0].startswith("A building of 180 m²")


def test_each_of_five_faults_takes_three_actions_at_most(start, hamlet):
    """The terrace's end house is taller than the rest, and the hall has a slanted front."""
    terrace = Part(7, Rect.from_sides(20, 32, 24, 8, 0), Roof(16, 16, model=1), house="row")
    end = replace(terrace, id=8, rect=Rect.from_sides(29, 32, 6, 8, 0), roof=Roof(19, 19, model=1))
    slanted = shapely.Polygon([(50, 48), (66, 52), (66, 60), (50, 60)])
    false = Part(9, Rect.from_sides(68, 34, 9, 7, 0), Roof(14, 14, model=1), house="tent")
    truth = (GABLE, HIPPED, SHED, HALL.cut_to(slanted), terrace, end)
    stored = (GABLE, replace(HIPPED, roof=Roof(21, 21, model=1)), HALL, terrace, false)
    heights = town.heights(truth)
    town.write_raster(hamlet.dem, heights)
    project = open_project(hamlet.project)
    buildings = build_buildings(stored, survey(Dem(heights, town.PIXEL)))
    result = replace(project.result, parts=stored, buildings=buildings)
    save_project(replace(project, result=result), hamlet.project)
    user = start()
    user.open(hamlet.project)
    queue = user.bench.pane(FindingsPane).queue

    def mend(kind, place, *actions):
        user.press("N")
        user.settle()
        assert queue.current.kind == kind and queue.current.polygon.contains(shapely.Point(place))
        assert len(actions) <= 3
        left = len(queue.findings) - 1
        for action in actions:
            user.press(action) if isinstance(action, str) else user.drag_map(*action)
            user.settle()
        assert len(sentences(user)) == left

    assert len(sentences(user)) == 5
    mend("roof", (55, 15), "Y")
    assert house_at(user, 55, 15).rmse < 0.15
    mend("missed", (45, 34), "Y")
    assert (house_at(user, 45, 34).footprint ^ SHED.polygon).area < 3
    mend("false", (68, 34), "Y")
    assert "tent" not in user.document.houses
    mend("roof", (29, 32), "Y", "C", ((26, 26.5), (26, 37.5)))
    assert house_at(user, 29, 32).footprint.area == pytest.approx(48, abs=2)
    assert house_at(user, 29, 32).ridge == pytest.approx(19, abs=0.1)
    assert house_at(user, 15, 32).id == "row"
    mend("false", (64, 49), "Shift+V", ((66, 48), (66, 52)))
    assert house_at(user, 58, 55).footprint.hausdorff_distance(slanted) < 0.4


def test_vertices_are_added_snapped_typed_and_deleted(user):
    def corners():
        ring = house_at(user, 18, 15).footprint.simplify(0.01).exterior
        return sorted(np.round(ring.coords[:-1], 2).tolist())

    user.click_map(18, 15)
    user.press("Shift+V")
    user.settle()
    before = corners()
    user.drag_map((18, 10), (18, 6))
    assert len(corners()) == 5
    user.press("Del")
    assert corners() == before

    user.click_map(27, 10)
    user.type("20")
    user.press("Tab")
    user.type("90")
    user.press("Return")
    assert corners() == [[9, 10], [9, 20], [27, 20], [29, 10]]
    user.drag_map((27, 20), (29.3, 19.7))
    assert corners() == [[9, 10], [9, 20], [29, 10], [29, 20]]  # by two right angles
    assert house_at(user, 28, 15).ridge == pytest.approx(19)
    user.drag_map((29, 20), (44.7, 20.3))
    assert [45, 20] in corners()  # the neighbour's corner
    user.drag_map((9, 20), (20, 5))
    user.settle()
    assert "cross itself" in user.window.banner.message.text()


def test_clicking_drawing_erasing_and_boxing(user):
    document = user.document
    user.press("W")
    user.click_map(45, 34)
    assert (house_at(user, 45, 34).footprint ^ SHED.polygon).area < 3
    user.press("Ctrl+Z", "Shift+D")
    user.settle()
    user.click_map(40, 30.5)
    user.hover(user.map, user.map.pixel_of(46, 30.6))
    for length, angle in ("10", "90"), ("7", "90"), ("10", "90"):
        user.type(length)
        user.press("Tab")
        user.type(angle)
        user.press("Return")
        user.hover(user.map, user.map.pixel_of(45, 34 + len(length)))
    user.press("Return")
    shed = house_at(user, 45, 34)
    assert (shed.footprint.area, shed.ridge) == pytest.approx((70, 14), abs=0.1)

    user.press("Q")
    user.drag_map((22, 5), (32, 25))
    assert house_at(user, 15, 15).footprint.area == pytest.approx(130, abs=2)
    user.press("Esc", "Esc")
    user.settle()
    ends = [user.map.mapTo(user.window, user.map.pixel_of(*at)) for at in ((3, 3), (70, 24))]
    QTest.mousePress(user.window.windowHandle(), LEFT, SHIFT, ends[0])
    QTest.mouseMove(user.window.windowHandle(), ends[1])
    QTest.mouseRelease(user.window.windowHandle(), LEFT, PLAIN, ends[1])
    assert set(document.selection.ids) == {GABLE.id, HIPPED.id}
    assert "Merge" in user.right_click(user.map, user.map.pixel_of(55, 15), "Lock")
    assert document.part(GABLE.id).locked and document.part(HIPPED.id).locked
    table = user.bench.pane(BuildingsPane).table
    user.reveal(table)
    row = table.visualRect(table.model().index(0, 0)).center()
    user.right_click(table.viewport(), row, "Reject the house")
    assert document.project.reviews[HALL.id].status == "rejected"


def test_a_reference_gives_findings_outlines_and_its_extent(user, tmp_path):
    longer = shapely.box(9, 10, 31, 20)
    path = write_outlines(tmp_path / "two.geojson", {"a": longer, "b": HIPPED.polygon})
    attach(user.bench, "reference", path)
    assert any("40 m² of a building in the reference is missing" in s for s in sentences(user))
    assert user.document.checks.comparison.figures["quality"] < 50
    user.click(user.window.banner.button)
    user.settle()
    assert user.document.checks.comparison.figures["quality"] == pytest.approx(100 * 38 / 42, abs=1)
    project = user.document.project_to_write()(no_progress)
    assert any(finding.by_reference for finding in project.findings.findings)
    user.press("Shift+W")
    user.click_map(18, 15)
    house = house_at(user, 18, 15)
    assert house.id == GABLE.house and house.footprint.hausdorff_distance(longer) < 0.01


def test_anyones_model_opens_over_the_dem(user, hamlet, tmp_path):
    write_exports(open_project(hamlet.project), tmp_path, ["cityjson"])
    path = tmp_path / EXPORTS["cityjson"].file_name
    path.write_text(path.read_text().replace("building-", "NL.IMBAG."))
    open_paths(user.bench, [path, hamlet.dem])
    user.until(lambda: user.document.project.originals)
    assert sentences(user)[0] == "The whole roof of 192 m² is 3 m too low"
    user.press("N")
    assert user.bench.pane(FindingsPane).queue.current.building == "NL.IMBAG.5"
    user.press("Y")
    assert (house_at(user, 58, 54).id, len(sentences(user))) == ("NL.IMBAG.5", 1)

    path.write_text('{"type": "CityJSON"')
    user.will_answer(path, "Replace", "OK")
    user.menu("check model")
    assert len(sentences(user)) == 1 and path.name in user.seen[-1]
