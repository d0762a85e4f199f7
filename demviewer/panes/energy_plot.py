"""Energy and temperature against the proposals made, one plot for each stage: the timeline."""

import math
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QWidget

from demviewer import theme
from demviewer.panes.plot import ThemedPlot
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState
from demviewer.workbench import Workbench
from engine.teaching.run_charts import STAGES, energy_chart, stage_rows

_SECONDS_BETWEEN_FRAMES = 0.2
_PIXELS_A_TICK = 20
_BEFORE_A_RUN = "Press Run to see the energy fall as it cools."
_STARTING = "The run is starting…"
_DRAG = "Drag along the plot to see the run at that moment."
_LOOKING_BACK = "This is an earlier moment of the run. Resume goes on from here."


def install(bench: Workbench) -> None:
    bench.window.add_pane("Energy", EnergyPane(bench), "bottom")


class EnergyPane(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        document = self._document = bench.document
        self._runner = bench.runner
        self._banner = bench.window.banner
        self.plots = {stage: StagePlot(stage) for stage in STAGES}
        both = QWidget()
        row = QHBoxLayout(both)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(1)
        for stage, plot in self.plots.items():
            row.addWidget(plot)
            plot.dragged.connect(partial(self._rewind, stage))
        self.empty = EmptyState("chart-line", _BEFORE_A_RUN)
        self.addWidget(self.empty)
        self.addWidget(both)
        self._redraw = Redraw(self, self._draw, _SECONDS_BETWEEN_FRAMES)
        document.run.changed.connect(self._follow_run)
        document.project_changed.connect(self._redraw.request)

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def _follow_run(self) -> None:
        if self._document.run.state == "paused":
            self._draw()  # at once, so that the line keeps up with a drag
        else:
            self._redraw.request()
        if self._document.run.state != "paused" and self._banner.message.text() == _LOOKING_BACK:
            self._banner.hide()

    def _rewind(self, stage: str, iteration: int) -> None:
        was_finished = not self._document.run.active

        def explain(_: object) -> None:
            if self._document.run.active:
                self._banner.tell(_LOOKING_BACK, offer=("Back to the result", self._runner.discard))

        self._runner.rewind(stage, iteration)
        if was_finished:
            self._runner.call(lambda job: None, explain)

    def _draw(self) -> None:
        trace, live = self._document.trace, self._document.run.live
        self.setCurrentIndex(int(bool(trace or live)))  # also unseen: an empty pane takes no room
        if not self.isVisible():
            return
        self.empty.message.setText(_STARTING if self._document.run.active else _BEFORE_A_RUN)
        paused = self._document.run.state == "paused"
        shown = [stage for stage in STAGES if stage_rows(trace, stage, live)]
        for stage, plot in self.plots.items():
            rows = stage_rows(trace, stage, live)
            here = live if live and live.stage == stage else None
            planned = max(rows[-1].iteration if rows else 0, here.planned if here else 0, 1)
            if paused and here and rows and here.iteration < rows[-1].iteration:
                # Before a hold or a reheat, fewer were planned; the axis must not slide in a drag.
                planned = max(planned, plot.planned)
            plot.setVisible(bool(rows))
            plot.show_points([(r.iteration, r.energy, r.temperature) for r in rows], planned)
            if rows:
                chart = energy_chart(rows)
                plot.show_marks(chart.marks)
                plot.show_y_range(chart.y_range)
            plot.show_titles(stage == STAGES[0], stage == (shown or [""])[-1])
            plot.show_moment(here.iteration if here else None, self._runner.has_job)


class StagePlot(ThemedPlot):
    dragged = Signal(object)  # to this proposal

    def __init__(self, stage: str) -> None:
        axes = {
            "bottom": CountAxis("bottom"),
            "left": CountAxis("left"),
            "right": PowerAxis("right"),
        }
        super().__init__()
        item = self.plotItem
        item.setAxisItems(axes)
        item.showAxis("right")
        self._stage = stage
        self._points: list[tuple[int, float, float]] = []
        self.planned = 0
        self.energy = pg.PlotCurveItem(antialias=True)
        self.temperature = pg.PlotCurveItem(antialias=True)
        for curve in self.energy, self.temperature:
            curve.setSegmentedLineMode("on")  # far quicker than one wide, smoothed path
        item.addItem(self.energy)
        self.moment = pg.InfiniteLine()
        self.moment.addMarker("v", position=1, size=9)
        self._future = pg.LinearRegionItem(movable=False, pen=pg.mkPen(None))
        for marker in self._future, self.moment:
            item.addItem(marker, ignoreBounds=True)
            marker.setZValue(10)
        self._draggable = False
        self._thermometer = pg.ViewBox(enableMouse=False, enableMenu=False)
        self._thermometer.addItem(self.temperature)
        self._thermometer.setXLink(item.vb)
        item.scene().addItem(self._thermometer)
        axes["right"].linkToView(self._thermometer)
        item.vb.sigResized.connect(self._align)
        self.restyle()

    def show_points(self, points: list[tuple[int, float, float]], planned: int) -> None:
        if points and (points, planned) != (self._points, self.planned):
            self._points, self.planned = points, planned
            proposals, energy, temperature = np.array(points, float).T
            self.energy.setData(proposals, energy)
            self.temperature.setData(proposals, np.log10(temperature))
            self.plotItem.setXRange(0, planned, padding=0.02)

    def show_titles(self, left: bool, right: bool) -> None:
        """Plots side by side share the titles of their upright axes."""
        for side, wanted in ("left", left), ("right", right):
            if self.plotItem.getAxis(side).label.isVisible() != wanted:
                self.plotItem.showLabel(side, wanted)

    def show_moment(self, iteration: int | None, draggable: bool) -> None:
        """What lies after it is veiled."""
        self.moment.setVisible(iteration is not None)
        last = self._points[-1][0] if self._points else 0
        self._future.setVisible(iteration is not None and iteration < last)
        if iteration is not None:
            self.moment.setPos(iteration)
            self._future.setRegion((iteration, last))
        if draggable != self._draggable:
            self._draggable = draggable
            shape = Qt.CursorShape.SizeHorCursor if draggable else Qt.CursorShape.ArrowCursor
            self.viewport().setCursor(shape)
            self.setToolTip(_DRAG if draggable else "")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._draggable and event.buttons() & Qt.MouseButton.LeftButton:
            at = self.plotItem.vb.mapSceneToView(self.mapToScene(event.position().toPoint()))
            self.dragged.emit(max(round(at.x()), 0))

    def restyle(self) -> None:
        super().restyle()
        colours = theme.current()
        veil = QColor(colours.base)
        veil.setAlphaF(0.65)
        self._future.setBrush(veil)
        self.moment.setPen(colours.ink)
        self.energy.setPen(pg.mkPen(colours.accent, width=2))
        self.temperature.setPen(pg.mkPen(colours.second, width=1.5))
        self.plotItem.setLabel("bottom", f"{self._stage.capitalize()}: proposals")
        for side, name, colour in (
            ("left", "Energy", colours.accent),
            ("right", "Temperature", colours.second),
        ):
            self.plotItem.getAxis(side).setTextPen(colour)
            self.plotItem.setLabel(side, name)

    def _align(self) -> None:
        self._thermometer.setGeometry(self.plotItem.vb.sceneBoundingRect())


class CountAxis(pg.AxisItem):
    """Writes 250k and 1.5M."""

    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=1)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [short_number(value) for value in values]


class PowerAxis(CountAxis):
    """An axis for logarithms: labels them with the numbers that they stand for."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        decades = range(math.floor(low), math.ceil(high) + 1)
        for steps in (1, 1.5, 2, 3, 4, 5, 7), (1, 2, 5), (1, 3), (1,):
            ticks = [decade + math.log10(step) for decade in decades for step in steps]
            ticks = [tick for tick in ticks if low <= tick <= high]
            if len(ticks) * _PIXELS_A_TICK <= size:
                break
        ticks = ticks[:: math.ceil(len(ticks) * _PIXELS_A_TICK / max(size, 1)) or 1]
        return [(1.0, ticks or [(low + high) / 2])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [short_number(float(f"{10 ** min(value, 99):.2g}")) for value in values]


def short_number(value: float) -> str:
    for size, letter in (1e9, "G"), (1e6, "M"), (1e3, "k"):
        if abs(value) >= size:
            return f"{value / size:.4g}{letter}".replace("-", "−")
    return f"{round(value, 9) + 0:.4g}".replace("-", "−")
