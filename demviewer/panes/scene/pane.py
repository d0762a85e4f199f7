"""The 3D view with its controls, or the reason why it is absent."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDoubleSpinBox, QStackedWidget, QToolButton, QWidget

from demviewer.actions.opening import once_shown
from demviewer.document.symbology import COLOURINGS
from demviewer.panes.legend import LegendStrip
from demviewer.panes.scene.opengl import why_no_3d
from demviewer.widgets import Choice, EmptyState, column, icon_button, small_toolbar
from demviewer.workbench import Workbench

if TYPE_CHECKING:
    from demviewer.panes.scene.view import SceneView

STANDARD_VIEWS = {  # bearing of the eye, its elevation, and whether the view is orthographic
    "Oblique": (200, 42, False),
    "From above": (180, 90, True),
    "From the south": (180, 0, True),
    "From the east": (90, 0, True),
    "From the north": (0, 0, True),
    "From the west": (270, 0, True),
}
_SWITCHES = {  # fields of the display options, with their text, icon and tip
    "dem_points": ("DEM points", "dots-grid", "Show the cells around the selected roof."),
    "dem_surface": ("DEM surface", "terrain", "Keep the trees and all else of the DEM."),
    "selection_alone": ("Selection alone", "home-search-outline", "Hide all other houses."),
}


def install(bench: Workbench) -> None:
    bench.window.views.addWidget(ScenePane(bench))


class ScenePane(QWidget):
    view_made = Signal(object)

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.view: SceneView | None = None
        self.absence = "Loading the 3D view…"
        self._bench = bench
        self._document = bench.document
        self.placeholder = EmptyState("cube-outline", self.absence)
        self.legend = LegendStrip()
        self.tools = small_toolbar()
        self.colouring = Choice()
        self.exaggeration = QDoubleSpinBox(prefix="×", decimals=1, singleStep=0.5)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.placeholder)
        column(self, self.tools, self._pages, self.legend)
        self._add_controls()
        self._document.view.display_changed.connect(self._show_display)
        self._document.view.section_changed.connect(self._show_display)
        self._document.opened.connect(self._show_page)
        bench.window.closed.connect(self._close_view)
        self._show_display()
        once_shown(bench, self._load)

    def _add_controls(self) -> None:
        bench, document = self._bench, self._document
        for number, (name, angles) in enumerate(STANDARD_VIEWS.items(), 1):
            bench.add_action(
                name.lower(),
                name,
                partial(self._look_from, *angles),
                menu="View/3D view",
                shortcut=str(number),
                why_not=self._why_not,
            )
        views = icon_button("axis-arrow", "Standard views. Drag to turn, right-drag to pan.")
        views.setMenu(bench.window.menu("View/3D view"))
        views.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.tools.addWidget(views)
        for field, look in _SWITCHES.items():
            self._add_switch(field, partial(self._toggle, field), *look)
        tip = "Cut the model and the DEM. Drag the plane to move it, and its corners to turn it."
        self._add_switch("section", self._toggle_section, "Section", "align-horizontal-center", tip)
        self.colouring.addItems(COLOURINGS)
        self.colouring.setMinimumContentsLength(7)
        self.colouring.setToolTip("What the colour of a roof shows")
        self.colouring.textActivated.connect(lambda name: document.view.set_display(colouring=name))
        self.exaggeration.setRange(0.5, 20)
        self.exaggeration.setToolTip("Vertical exaggeration")
        self.exaggeration.setKeyboardTracking(False)
        self.exaggeration.valueChanged.connect(
            lambda times: document.view.set_display(exaggeration=times)
        )
        self.tools.addWidget(self.colouring)
        self.tools.addWidget(self.exaggeration)

    def _add_switch(
        self, key: str, effect: Callable[[], None], text: str, icon: str, tip: str
    ) -> None:
        action = self._bench.add_action(
            key, f"{text} in 3D", effect, menu="View", icon=icon, tip=tip, why_not=self._why_not
        )
        action.setCheckable(True)
        self.tools.addAction(action)

    def _why_not(self) -> str:
        return self.absence or self._document.why_not.viewable()

    def _toggle(self, field: str) -> None:
        self._document.view.set_display(**{field: not getattr(self._document.view.display, field)})
        if field == "selection_alone" and self.view and self._document.selection.ids:
            self.view.show_all()

    def _toggle_section(self) -> None:
        state = self._document.view
        if self.view:
            state.set_section(None if state.section else self.view.line_across())

    def _look_from(self, bearing: float, elevation: float, orthographic: bool) -> None:
        if self.view:
            self.view.look_from(bearing, elevation, orthographic)

    def _show_display(self) -> None:
        display = self._document.view.display
        self.colouring.setCurrentText(display.colouring)
        self.exaggeration.setValue(display.exaggeration)
        for field in _SWITCHES:
            self._bench.actions[field].setChecked(getattr(display, field))
        self._bench.actions["section"].setChecked(self._document.view.section is not None)

    def _load(self) -> None:
        if reason := why_no_3d():
            self._set_absence(reason)
            return
        self._bench.worker.start(
            "Loading the 3D view",
            lambda progress: importlib.import_module("demviewer.panes.scene.view").SceneView,
            self._make_view,
            lambda error: self._set_absence(f"The 3D view could not be loaded: {error}"),
            cancellable=False,
        )

    def _make_view(self, kind: type[SceneView]) -> None:
        view = self.view = kind(self._pages, self._document, self._bench.worker)
        view.drawn.connect(lambda: self.legend.show_legend(view.content.legend))
        self._pages.addWidget(view)
        self.view_made.emit(view)
        self._set_absence("")

    def _set_absence(self, reason: str) -> None:
        self.absence = reason
        self.placeholder.message.setText(reason or "The terrain and the roofs will stand here.")
        self.colouring.setEnabled(not reason)
        self.exaggeration.setEnabled(not reason)
        self._bench.refresh_actions()
        self._show_page()

    def _show_page(self) -> None:
        if self.view and self._document.site and not self.absence:
            self._pages.setCurrentWidget(self.view)

    def _close_view(self) -> None:
        if self.view:
            self.view.close()
