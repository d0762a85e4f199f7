"""Measure lengths, areas and height differences by clicking on the map or in 3D."""

import math
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QFrame, QHBoxLayout

from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.layers import Content, Labels, Lines, MapLayer
from demviewer.document.sampling import dem_heights
from demviewer.panes.map.pane import MapPane
from demviewer.panes.map.tools import Pointer, Tool
from demviewer.panes.scene.pane import ScenePane
from demviewer.panes.scene.shapes import Drawable
from demviewer.redraw import Redraw
from demviewer.widgets import icon_button, label
from demviewer.workbench import Workbench
from engine.terrain.measuring import measure_area, measure_path

if TYPE_CHECKING:
    from demviewer.panes.scene.view import SceneView

MEASURED = MapLayer("measured", order=105)
_SAME_PIXELS = 4  # a click this near the last one ends the measurement
_STILL_SECONDS = 0.08  # before 3D follows, since a frame there would hold up the mouse
_INVITATION = "Click points on the map or in 3D. A double click ends, and Esc leaves."


def install(bench: Workbench) -> None:
    measurement, pane = MapMeasurement(bench), bench.pane(MapPane)
    for key, text, icon, keys, closed in (
        ("measure length", "Measure a length or a height", "ruler", "E", False),
        ("measure area", "Measure an area", "ruler-square", "Shift+E", True),
    ):
        tool = MeasureTool(bench.document, measurement, closed)
        pane.add_tool(key, text, tool, icon, keys, bench.document.why_not.viewable)
    pane.tool_changed.connect(measurement.follow_tool)
    bench.window.workspaces.add_bar(MeasureBar(measurement))
    bench.pane(ScenePane).view_made.connect(lambda view: MeasuringIn3d(view, measurement))


class MapMeasurement(QObject):
    """The points so far, as local (x, y, z). A point where the DEM has no data has a NaN height."""

    changed = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._layers = bench.document.layers
        self.active = self.closed = self.finished = False
        self.points: list[np.ndarray] = []
        self._next: np.ndarray | None = None  # under the mouse
        self.changed.connect(self._draw)
        bench.document.view.cursor_moved.connect(lambda at: None if at else self.aim_at(None))

    @property
    def corners(self) -> np.ndarray:
        """The points so far, with the one under the mouse."""
        ahead = [] if self._next is None or self.finished or not self.points else [self._next]
        return np.reshape(self.points + ahead, (-1, 3))

    @property
    def path(self) -> np.ndarray:
        corners = self.corners
        return np.vstack([corners, corners[:1]]) if self.closed else corners

    @property
    def figures(self) -> dict[str, str]:
        """The measures by name, the main one first. Those that lack a height are left out."""
        corners = self.corners
        if len(corners) < 2 + self.closed:
            return {}
        if self.closed:
            area = measure_area(corners)
            rows = [
                ("Area", area.area, "{:,.1f} m²"),
                ("on the slope", area.area_3d, "{:,.1f} m²"),
                ("perimeter", area.perimeter, "{:,.2f} m"),
                ("height difference", area.height_range, "{:.2f} m"),
                ("the outline", 0 if area.crosses_itself else math.nan, "crosses itself"),
            ]
        else:
            path = measure_path(corners)
            rows = [
                ("Length", path.length, "{:,.2f} m"),
                ("in 3D", path.length_3d, "{:,.2f} m"),
                ("height difference", path.rise, "{:+z.2f} m"),
                ("slope", path.slope, "{:z.1f}°"),
                ("bearing", round(path.bearing) % 360, "{}°"),
            ]
        return {name: form.format(value) for name, value, form in rows if not math.isnan(value)}

    def follow_tool(self, tool: Tool) -> None:
        self.active = isinstance(tool, MeasureTool)
        self.closed = isinstance(tool, MeasureTool) and tool.closed
        self.clear()

    def add(self, point: np.ndarray, metres_per_pixel: float) -> None:
        if self.finished:
            self.points, self.finished = [], False
        gaps = [np.linalg.norm(np.nan_to_num(point - each)) for each in self.points]
        near = [gap <= _SAME_PIXELS * metres_per_pixel for gap in gaps]
        if near and (near[-1] or (self.closed and near[0])):
            self.finished = len(self.points) >= 2 + self.closed
        else:
            self.points.append(point)
        self._next = None
        self.changed.emit()

    def aim_at(self, point: np.ndarray | None) -> None:
        self._next = point
        if self.points and not self.finished:
            self.changed.emit()

    def take_back(self) -> None:
        self.points, self.finished = self.points[:-1], False
        self.changed.emit()

    def clear(self) -> None:
        self.points, self._next, self.finished = [], None, False
        self.changed.emit()

    def _draw(self) -> None:
        if not self.points:
            self._layers.remove(MEASURED.key)
            return
        path, texts = self.path[:, :2], list(self.figures.values())[:1]
        dots = np.stack([path, path + 1e-3], axis=1)
        middle = self.corners[:, :2].mean(axis=0) if self.closed else path[-2:].mean(axis=0)
        drawings = (
            *Lines([path], symbology.MARK, 2, fill=0.25 * self.closed).cased(symbology.DARK_CASING),
            *Lines(dots, symbology.MARK, 6).cased(symbology.DARK_CASING),
            Labels(texts, middle[None][: len(texts)]),
        )
        self._layers.put(MEASURED, Content(drawings))


class MeasureTool(Tool):
    """Adds a point to a measurement at each click.

    It leaves drags to the map, which can so be panned between two clicks.
    """

    hint = "On the map, heights are the DEM's. In 3D, they are those of what is clicked."

    def __init__(self, document: Document, measurement: MapMeasurement, closed: bool) -> None:
        super().__init__(document)
        self.closed = closed
        self._measurement = measurement

    def press(self, pointer: Pointer) -> bool:
        return False

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        self._measurement.aim_at(self._point(pointer))
        return self.cursor

    def click(self, pointer: Pointer) -> None:
        self._measurement.add(self._point(pointer), pointer.metres_per_pixel)

    def _point(self, pointer: Pointer) -> np.ndarray:
        assert self.document.site is not None
        return np.append(pointer.at, dem_heights(self.document.site, *pointer.at[:, None]))


class MeasureBar(QFrame):
    """The figures, above the views for as long as a measuring tool is in hand."""

    def __init__(self, measurement: MapMeasurement) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._measurement = measurement
        self.text = label(wrap=True)
        self.back = icon_button("backspace-outline", "Take the last point back")
        self.copy = icon_button("content-copy", "Copy the figures")
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 3, 4, 3)
        for widget in self.text, self.back, self.copy:
            row.addWidget(widget, stretch=int(widget is self.text))
        self.back.clicked.connect(measurement.take_back)
        self.copy.clicked.connect(lambda: QApplication.clipboard().setText(self.text.text()))
        measurement.changed.connect(self._show)
        self.hide()

    def _show(self) -> None:
        figures = self._measurement.figures
        words = (f"{name} {value}".replace(" ", "\u00a0") for name, value in figures.items())
        self.text.setText("  ·  ".join(words) or _INVITATION)
        self.back.setEnabled(bool(self._measurement.points))
        self.copy.setEnabled(bool(figures))
        self.setVisible(self._measurement.active)


class MeasuringIn3d(QObject):
    """Takes the 3D view's clicks while a measuring tool is in hand, and draws the points there."""

    def __init__(self, view: SceneView, measurement: MapMeasurement) -> None:
        super().__init__(view)
        self._view, self._measurement = view, measurement
        self._shown = np.zeros((0, 3))
        view.pointed.connect(measurement.aim_at)
        self._redraw = Redraw(self, self._draw, _STILL_SECONDS)
        measurement.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        self._view.take_click = self._measurement.add if self._measurement.active else None
        self._redraw.stop()
        self._redraw.request()

    def _draw(self) -> None:
        measurement, view = self._measurement, self._view
        path = measurement.path[np.isfinite(measurement.path[:, 2])]
        if np.array_equal(path, self._shown):
            return
        self._shown, ends = path, np.stack([path[:-1], path[1:]], axis=1)
        view.content.overlay = (  # in front of the roofs, and of each other
            Drawable.segments(ends, symbology.DARK_CASING, pixels=4, nearer=8000),
            Drawable.segments(ends, symbology.MARK, pixels=2, nearer=16_000),
            Drawable.points(path, symbology.MARK, pixels=8, nearer=24_000),
        )
        view.request_frame()
