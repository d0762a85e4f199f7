"""The 3D view with its controls, or the reason why it is absent."""

import importlib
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

STANDARD_VIEWS = {  # bearing of the eye, and its elevation
    "Oblique": (200, 42),
    "From above": (180, 89.9),
    "From the south": (180, 8),
    "From the east": (90, 8),
    "From the north": (0, 8),
    "From the west": (270, 8),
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
        for field, text, picture, tip in (
            ("dem_points", "DEM points", "dots-grid", "Show the cells around the selected roof."),
            ("dem_surface", "DEM surface", "terrain", "Keep the trees and all else of the DEM."),
        ):
            action = bench.add_action(
                field,
                f"{text} in 3D",
                partial(self._toggle, field),
                menu="View",
                icon=picture,
                tip=tip,
                why_not=self._why_not,
            )
            action.setCheckable(True)
            self.tools.addAction(action)
        self.tools.addSeparator()
        self.colouring.addItems(COLOURINGS)
        self.colouring.setMinimumContentsLength(8)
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

    def _why_not(self) -> str:
        return self.absence or self._document.why_not.viewable()

    def _toggle(self, field: str) -> None:
        self._document.view.set_display(**{field: not getattr(self._document.view.display, field)})

    def _look_from(self, bearing: float, elevation: float) -> None:
        if self.view:
            self.view.look_from(bearing, elevation)

    def _show_display(self) -> None:
        display = self._document.view.display
        self.colouring.setCurrentText(display.colouring)
        self.exaggeration.setValue(display.exaggeration)
        for field in "dem_points", "dem_surface":
            self._bench.actions[field].setChecked(getattr(display, field))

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

    def _make_view(self, kind: "type[SceneView]") -> None:
        view = self.view = kind(self._pages, self._document, self._bench.worker)
        view.drawn.connect(lambda: self.legend.show_legend(view.content.legend))
        view.failed.connect(self._give_up)
        self._pages.addWidget(view)
        self.view_made.emit(view)
        self._set_absence("")

    def _give_up(self, error: Exception) -> None:
        self._pages.setCurrentWidget(self.placeholder)
        self._set_absence(f"The 3D view failed: {error}. Everything else works without it.")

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
            self.view.stop()
