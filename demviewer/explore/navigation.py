"""Finding one's way: north arrows, going to a coordinate, and moving both views together."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit

from demviewer.document import symbology
from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.document.pictures import height_range
from demviewer.panes.map.pane import MapPane
from demviewer.panes.scene.pane import ScenePane
from demviewer.widgets import column, label
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.terrain.coordinates import locate

if TYPE_CHECKING:
    from demviewer.panes.scene.view import SceneView

TARGET = MapLayer("target", order=104)
_CELLS_AROUND = 20  # that a flight to a coordinate keeps in view


def install(bench: Workbench) -> None:
    Navigation(bench)


class Navigation(QObject):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench, self._document = bench, bench.document
        self._map, self._scene = bench.pane(MapPane), bench.pane(ScenePane)
        self._following = False
        bench.add_action(
            "go to",
            "&Go to a coordinate…",
            self._go_to,
            menu="View",
            icon="crosshairs-gps",
            shortcut="Ctrl+G",
            why_not=self._document.why_not.viewable,
        )
        self._link = bench.add_action(
            "link views",
            "&Move the map and 3D together",
            self._follow_map,
            menu="View",
            icon="link-variant",
            why_not=lambda: self._scene.absence or self._document.why_not.viewable(),
        )
        self._link.setCheckable(True)
        self._map.tools.addActions([bench.actions["go to"], self._link])
        self._scene.view_made.connect(self._take_view)
        self._document.opened.connect(lambda: self._map.legend.show_north(0))
        self._document.view.overview_requested.connect(self._remove_target)
        self._document.selection.changed.connect(self._remove_target)

    def _take_view(self, view: SceneView) -> None:
        view.drawn.connect(lambda: self._scene.legend.show_north(180 - view.orbit.bearing))
        view.steered.connect(self._follow_3d)
        self._document.view.viewport_changed.connect(self._follow_map)
        self._document.detail_changed.connect(self._follow_map)

    def _follow_map(self) -> None:
        """Both views have one centre, and show as many metres along their shorter sides."""
        view, site = self._scene.view, self._document.site
        if view is None or site is None or self._following or not self._link.isChecked():
            return
        left, bottom, right, top = self._map.canvas.visible_bounds()
        x, y = (left + right) / 2, (bottom + top) / 2
        (height,), (ground,) = site.heights_at(np.array([x]), np.array([y]))
        z = height if np.isnan(ground) else ground
        z = height_range(site.in_view.heights)[0] if np.isnan(z) else z
        span = min(right - left, top - bottom) / _shorter_side(view)
        orbit = view.orbit._replace(x=x, y=y, z=z * self._document.view.display.exaggeration)
        view.take_over(orbit.spanning(span))

    def _follow_3d(self) -> None:
        view = self._scene.view
        if view and self._link.isChecked():
            (x, y), half = view.orbit[:2], view.orbit.span * _shorter_side(view) / 2
            self._following = True
            self._map.canvas.show_bounds((x - half, y - half, x + half, y + half))
            self._following = False

    def _go_to(self) -> None:
        dialog, site = CoordinateDialog(self._bench), self._document.site
        if dialog.exec() and site:
            (x, y), reach = dialog.point, _CELLS_AROUND * site.pixel
            arms = np.array([[(s, 0), (3 * s, 0)] for s in (-1, 1)]) * site.pixel
            cross = Lines(np.vstack([arms, arms[..., ::-1]]) + dialog.point, symbology.MARK, 2)
            self._document.layers.put(TARGET, Content(cross.cased(symbology.DARK_CASING)))
            self._document.view.focus_requested.emit((x - reach, y - reach, x + reach, y + reach))
        dialog.deleteLater()

    def _remove_target(self) -> None:
        self._document.layers.remove(TARGET.key)


class CoordinateDialog(QDialog):
    """Asks for a coordinate. It stays open, and says why, until the coordinate lies on the DEM."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench.window)
        assert bench.document.site is not None
        self.setWindowTitle("Go to a coordinate")
        self.point = 0.0, 0.0
        site = self._site = bench.document.site
        x, y = site.dem.frame.to_world(np.reshape(site.bounds, (2, 2)).mean(axis=0))
        self.field = QLineEdit(placeholderText=f"{x:.0f} {y:.0f}")
        self.complaint = label(role="flag", wrap=True)
        self.complaint.hide()
        degrees = ", or latitude and longitude" if site.dem.frame.crs else ""
        buttons = QDialogButtonBox.StandardButton
        box = QDialogButtonBox(buttons.Ok | buttons.Cancel)
        box.accepted.connect(self.accept)
        box.rejected.connect(self.reject)
        prompt = label(f"x and y in the DEM's coordinates{degrees}")
        column(self, prompt, self.field, self.complaint, box, margin=12, spacing=8)

    def accept(self) -> None:
        try:
            self.point = locate(self.field.text(), self._site.dem.frame, self._site.bounds)
        except InputError as error:
            self.complaint.setText(f"{error.cause} {error.remedy}")
            self.complaint.show()
            self.adjustSize()
        else:
            super().accept()


def _shorter_side(view: SceneView) -> float:
    """As a share of its height."""
    return min(max(view.width(), 1) / max(view.height(), 1), 1.0)
