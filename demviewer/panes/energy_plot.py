"""Energy and temperature against the proposals made, live, one plot for each stage."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QWidget

from demviewer import theme
from demviewer.document.document import Document
from demviewer.panes.plot import Plot
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState
from demviewer.workbench import Workbench

STAGES = ("footprints", "roofs")
_SECONDS_BETWEEN_FRAMES = 0.2
_PIXELS_A_TICK = 20


def install(bench: Workbench) -> None:
    bench.window.add_pane("Energy", EnergyPane(bench.document), "bottom")


class EnergyPane(QStackedWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.plots = {stage: StagePlot(stage) for stage in STAGES}
        both = QWidget()
        row = QHBoxLayout(both)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(1)
        for plot in self.plots.values():
            row.addWidget(plot)
        self.addWidget(EmptyState("chart-line", "Press Run to see the energy fall as it cools."))
        self.addWidget(both)
        self._redraw = Redraw(self, self._draw, _SECONDS_BETWEEN_FRAMES)
        document.run_changed.connect(self._redraw.request)
        document.project_changed.connect(self._redraw.request)

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def _draw(self) -> None:
        if not self.isVisible():
            return
        trace, live = self._document.trace, self._document.live
        self.setCurrentIndex(int(bool(trace or live)))
        for stage, plot in self.plots.items():
            points = [(r.iteration, r.energy, r.temperature) for r in trace if r.stage == stage]
            planned = points[-1][0] if points else 1
            if live and live.stage == stage:
                planned = max(planned, live.planned)
                if not points or live.iteration > points[-1][0]:
                    energy = sum(live.measurement.terms.values())
                    points.append((live.iteration, energy, live.temperature))
            plot.setVisible(bool(points))
            plot.show_points(points, planned)


class StagePlot(Plot):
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
        self._shown: tuple = ()
        self.energy = pg.PlotCurveItem(antialias=True)
        self.temperature = pg.PlotCurveItem(antialias=True)
        item.addItem(self.energy)
        self._thermometer = pg.ViewBox(enableMouse=False, enableMenu=False)
        self._thermometer.addItem(self.temperature)
        self._thermometer.setXLink(item.vb)
        item.scene().addItem(self._thermometer)
        axes["right"].linkToView(self._thermometer)
        item.vb.sigResized.connect(self._align)
        self.restyle()

    def show_points(self, points: list[tuple[int, float, float]], planned: int) -> None:
        if points and (points, planned) != self._shown:
            self._shown = points, planned
            proposals, energy, temperature = np.array(points, float).T
            self.energy.setData(proposals, energy)
            self.temperature.setData(proposals, np.log10(temperature))
            self.plotItem.setXRange(0, planned, padding=0.02)

    def restyle(self) -> None:
        super().restyle()
        colours = theme.current()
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
    """For logarithms: labels them with the numbers that they stand for."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        decades = range(math.floor(low), math.ceil(high) + 1)
        for steps in (1, 1.5, 2, 3, 4, 5, 7), (1, 2, 5), (1, 3), (1,):
            ticks = [decade + math.log10(step) for decade in decades for step in steps]
            ticks = [tick for tick in ticks if low <= tick <= high]
            if len(ticks) * _PIXELS_A_TICK <= size:
                break
        return [(1.0, ticks or [(low + high) / 2])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [short_number(float(f"{10 ** min(value, 99):.2g}")) for value in values]


def short_number(value: float) -> str:
    for size, letter in (1e9, "G"), (1e6, "M"), (1e3, "k"):
        if abs(value) >= size:
            return f"{value / size:.4g}{letter}".replace("-", "−")
    return f"{round(value, 9) + 0:.4g}".replace("-", "−")
