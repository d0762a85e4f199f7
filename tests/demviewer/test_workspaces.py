"""The workspaces and their panels."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QToolButton

from demviewer.assembly import begin
from demviewer.panes.energy_plot import EnergyPane
from demviewer.panes.inspector.pane import InspectorPane
from demviewer.panes.map.pane import MapPane
from demviewer.panes.profile import ProfilePane
from demviewer.panes.scene.pane import ScenePane
from demviewer.review.findings_pane import FindingsPane
from tests.support.hamlet import ANNEX, HIPPED


def switch(user, name):
    buttons = user.window.menuBar().findChildren(QToolButton, "workspace")
    user.click(next(button for button in buttons if button.text() == name))
    user.settle()


def tabs_in_sight(user):
    panels = [panel for place, panel in user.window.docks.items() if place != "centre"]
    return {
        panel.tabText(index).split(" (")[0]
        for panel in filter(lambda panel: panel.isVisible(), panels)
        for index in filter(panel.isTabVisible, range(panel.count()))
    }


def test_each_workspace_has_its_own_panes_and_a_wide_map(user):
    assert user.window.workspaces.current == "Review"  # for a project
    user.click_map(HIPPED.rect.x, HIPPED.rect.y)
    for name, shown, absent in (
        ("Explore", {"Layers", "Settings"}, {"Houses", "Inspector", "Energy"}),
        ("Teach", {"Live", "Settings"}, {"Houses", "Inspector", "Layers"}),
        ("Review", {"Houses", "Inspector"}, {"Live", "Energy", "Settings"}),
    ):
        switch(user, name)
        assert shown <= tabs_in_sight(user)
        assert not absent & tabs_in_sight(user)
        assert user.map.width() >= 700
        assert user.bench.pane(ScenePane).width() >= 280
    assert user.window.size().toTuple() == (1366, 768)


def test_empty_panes_take_no_room_and_never_come_in_the_middle_of_a_drag(user):
    inspector, profile = user.bench.pane(InspectorPane), user.bench.pane(ProfilePane)
    assert not inspector.isVisible()
    size, table_height = user.map.size(), user.bench.pane(FindingsPane).height()
    user.click_map(HIPPED.rect.x, HIPPED.rect.y)
    user.settle()
    assert inspector.isVisible()
    assert user.bench.pane(FindingsPane).height() < table_height
    assert user.map.size() == size

    sizes = []
    user.press("P")
    user.drag_map((18, 5), (18, 25), midway=lambda: sizes.append(user.map.size()))
    user.settle()
    assert sizes == [size]
    assert profile.isVisible()
    user.click_map(30, 30)
    user.settle()
    assert not profile.isVisible()
    assert user.map.size() == size


def test_a_view_or_a_panel_fills_the_window_and_goes_back(user):
    size = user.map.size()
    for view in user.bench.pane(ScenePane), user.bench.pane(MapPane), user.window.docks["right"]:
        user.click(view.findChild(QToolButton, "fill"))
        user.settle()
        assert view.width() == user.window.width()
        user.press("Ctrl+M")
        user.settle()
        assert user.map.size() == size


def test_layouts_and_the_text_size_are_remembered(start, user):
    user.press("Ctrl+1")
    left, usual = user.window.docks["left"], user.map.fontMetrics().height()
    width = left.width()
    handle = user.window.workspaces.handle(1)
    user.drag(handle, handle.rect().center(), handle.rect().center() + QPoint(60, 0))
    user.press("Ctrl+3")
    assert left.width() == width
    user.click(left.findChild(QToolButton, "close"))
    user.press("Ctrl+=", "Ctrl+=")
    assert user.window.close()

    again = start()
    left = again.window.docks["left"]
    assert left.width() == pytest.approx(width + 60, abs=2)
    assert again.map.fontMetrics().height() >= 1.2 * usual
    again.press("Ctrl+3")
    assert not left.isVisible()
    again.menu("reset layout")
    assert left.isVisible()
    again.press("Ctrl+0")
    assert again.map.fontMetrics().height() == usual


def test_the_demo_town_starts_with_map_plot_and_3d_in_sight(start):
    user = start()
    begin(user.bench, [], run=False)
    user.until(lambda: user.document.run.live)
    user.until(user.bench.pane(EnergyPane).plots["footprints"].isVisible)
    assert user.window.workspaces.current == "Teach"
    assert user.map.width() >= 700
    assert user.bench.pane(ScenePane).isVisible()


def test_the_inspector_tells_house_from_part_and_offers_no_worse_roof_as_the_best(user):
    inspector = user.bench.pane(InspectorPane)
    user.click_map(*ANNEX.rect[:2])
    user.settle()
    assert inspector.facts.text().replace("\u00a0", " ").startswith("Whole house: 2 parts")
    assert inspector.part_title.text() == "Roof of part 2 of 2"
    assert inspector.roof.text().endswith(f"{ANNEX.polygon.area:.0f} m²")

    gallery, present = inspector.gallery, user.document.selection.current
    gallery.show_fits({1: (HIPPED, 0.9), 2: (HIPPED, 0.5)})
    assert gallery.fits[1][0] is present
    assert [number for number, tile in gallery.tiles.items() if tile.is_best] == [1]
