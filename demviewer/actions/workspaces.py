"""The buttons and menus that switch workspaces, open panels and let a view fill the window."""

from functools import partial

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QActionGroup, QCursor
from PySide6.QtWidgets import QApplication, QHBoxLayout, QToolButton, QWidget

from demviewer.panes.legend import LegendStrip
from demviewer.widgets import icon_button
from demviewer.workbench import Workbench
from demviewer.workspaces import EXPLORE, REVIEW, TEACH

_WORKSPACES = {
    EXPLORE: ("compass-outline", "Look at tiles, and measure."),
    REVIEW: ("clipboard-check-outline", "Check and correct the houses."),
    TEACH: ("school-outline", "Watch the annealing, and steer it."),
}
_PANELS = {"left": ("left",), "bottom": ("bottom",), "right": ("right", "lower right")}


def install(bench: Workbench) -> None:
    WorkspaceControls(bench)


class WorkspaceControls(QObject):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench, window = bench, bench.window
        self._workspaces = window.workspaces
        self._add_switches()
        bench.add_action(
            "fill window",
            "&Fill the window with this view",
            self._fill,
            menu="View",
            shortcut="Ctrl+M",
            tip="The view or the panel under the mouse. Once more goes back.",
        ).setCheckable(True)
        bench.add_action(
            "reset layout", "Reset the layout", window.reset_layout, menu="View/Panels"
        )
        window.menu("View/Panes").aboutToShow.connect(self._list_panes)
        for strip in window.views.findChildren(LegendStrip):
            button = icon_button("arrow-expand", "Fill the window, or go back (Ctrl+M)")
            button.setObjectName("fill")
            button.clicked.connect(partial(self._fill_with_view_of, strip))
            strip.add_button(button)
        self._workspaces.changed.connect(self._show)
        bench.document.opened.connect(self._follow_opening)
        bench.document.result_taken.connect(self._follow_result)

    def _add_switches(self) -> None:
        bench, corner = self._bench, QWidget(self._bench.window.menuBar())
        row = QHBoxLayout(corner)
        row.setContentsMargins(0, 2, 6, 0)
        row.setSpacing(2)
        group = QActionGroup(self)
        for number, (name, (icon, tip)) in enumerate(_WORKSPACES.items(), 1):
            action = bench.add_action(
                f"{name.lower()} workspace",
                name,
                partial(self._workspaces.choose, name),
                menu="View/Workspace",
                icon=icon,
                shortcut=f"Ctrl+{number}",
                tip=tip,
            )
            button = _button_of(group.addAction(action))
            button.setObjectName("workspace")
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            row.addWidget(button)
        row.addSpacing(12)
        for side, places in _PANELS.items():
            action = bench.add_action(
                f"{side} panel",
                f"{side.capitalize()} panel",
                partial(self._toggle, side),
                menu="View/Panels",
                icon=f"dock-{side}",
                why_not=partial(self._why_no_panel, places),
            )
            row.addWidget(_button_of(action))
        bench.window.menuBar().setNativeMenuBar(False)  # a native one has no corner
        bench.window.menuBar().setCornerWidget(corner)
        corner.show()

    def _why_no_panel(self, places: tuple[str, ...]) -> str:
        return "" if any(map(self._workspaces.has_panes, places)) else "This workspace has none."

    def _is_shown(self, side: str) -> bool:
        panels = self._workspaces.panels
        return any(panels[place].isVisibleTo(self._workspaces) for place in _PANELS[side])

    def _toggle(self, side: str) -> None:
        opened = not self._is_shown(side)
        for place in _PANELS[side]:
            self._workspaces.set_open(place, opened)

    def _fill(self) -> None:
        workspaces, window = self._workspaces, self._bench.window
        candidates = QApplication.widgetAt(QCursor.pos()), window.focusWidget()
        holders = workspaces.filling, *map(workspaces.holder_of, candidates)
        workspaces.fill_with(next(filter(None, holders), window.views.widget(0)))

    def _fill_with_view_of(self, strip: QWidget) -> None:
        self._workspaces.fill_with(self._workspaces.holder_of(strip))

    def _list_panes(self) -> None:
        menu = self._bench.window.menu("View/Panes")
        menu.clear()
        for entry in sorted(self._workspaces.entries, key=lambda entry: entry.name):
            menu.addAction(entry.name, partial(self._workspaces.show_pane, entry.widget))

    def _show(self) -> None:
        actions = self._bench.actions
        actions[f"{self._workspaces.current.lower()} workspace"].setChecked(True)
        actions["fill window"].setChecked(self._workspaces.filling is not None)
        for side in _PANELS:
            actions[f"{side} panel"].setChecked(self._is_shown(side))
        self._bench.refresh_actions()

    def _follow_opening(self) -> None:
        project = self._bench.document.project
        own_files = self._bench.window.preferences.folder  # where lessons keep their towns
        generated = all(path.is_relative_to(own_files) for path in project.sources.dems)
        self._workspaces.suggest(
            REVIEW if project.result.parts or project.rough_dem else TEACH if generated else EXPLORE
        )

    def _follow_result(self) -> None:
        if self._workspaces.current == EXPLORE and self._bench.document.project.result.parts:
            self._workspaces.suggest(REVIEW)


def _button_of(action: QAction) -> QToolButton:
    action.setCheckable(True)
    button = QToolButton()
    button.setDefaultAction(action)
    return button
