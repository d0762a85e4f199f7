"""The engine's charts, drawn live."""

import html
import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PySide6.QtCore import QRectF, Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout, QWidget

from demviewer.panes.energy_plot import CountAxis, PowerAxis
from demviewer.panes.plot import ThemedPlot
from engine.teaching.charts import (
    COLOURS,
    MATRIX_COLOURS,
    BarChart,
    Chart,
    ChartMark,
    LineChart,
    MatrixChart,
)

_LONGEST_NAME = 40  # letters in a legend


class ChartView(QWidget):
    """Charts side by side, with one legend: under them, or beside them where height is scarce."""

    def __init__(self, legend_beside: bool = False) -> None:
        super().__init__()
        self.charts: Sequence[Chart] = ()
        self.plots: list[ChartPlot] = []
        self.legend = QLabel(
            wordWrap=not legend_beside, textFormat=Qt.TextFormat.RichText, margin=3
        )
        self._separator = "<br>" if legend_beside else " &nbsp;"
        self._row = QHBoxLayout()
        self._row.setSpacing(1)
        both = QHBoxLayout(self) if legend_beside else QVBoxLayout(self)
        both.setContentsMargins(0, 0, 0, 0)
        both.setSpacing(0)
        both.addLayout(self._row, stretch=1)
        both.addWidget(self.legend)
        if legend_beside:  # a long one must not make the pane taller
            self.legend.setMinimumHeight(1)

    def show_charts(self, charts: Sequence[Chart]) -> None:
        self.charts = charts
        while len(self.plots) < len(charts):
            self.plots.append(ChartPlot())
            self._row.addWidget(self.plots[-1])
        for index, plot in enumerate(self.plots):
            plot.setVisible(index < len(charts))
        for plot, chart in zip(self.plots, charts, strict=False):
            plot.show_chart(chart)
        entries = dict.fromkeys(entry for chart in charts for entry in _legend_of(chart))
        self.legend.setText(self._separator.join(swatch(*entry) for entry in entries))
        self.legend.setVisible(bool(entries))


class ChartPlot(ThemedPlot):
    def __init__(self) -> None:
        super().__init__()
        self._axes = {side: ChartAxis(side) for side in ("bottom", "left")}
        self.plotItem.setAxisItems(self._axes)
        self._items: list[pg.GraphicsObject] = []
        self.restyle()

    def show_chart(self, chart: Chart) -> None:
        for item in self._items:
            self.plotItem.removeItem(item)
        lines = chart if isinstance(chart, LineChart) else None
        self._axes["bottom"].show_scale(chart.x_label, bool(lines and lines.log_x))
        self._axes["left"].show_scale(chart.y_label, bool(lines and lines.log_y))
        is_matrix = isinstance(chart, MatrixChart)
        self.plotItem.invertY(is_matrix)
        marks = lines.marks if lines else ()
        if lines and lines.log_x:
            marks = tuple(ChartMark(math.log10(mark.x), mark.text) for mark in marks)
        self.show_marks(marks)
        self._items = _items_of(chart)
        for item in self._items:
            self.plotItem.addItem(item)
        numbered = [] if isinstance(chart, LineChart) else range(1, len(chart.values) + 1)
        ticks = [[(number, str(number)) for number in numbered[::2]]] if numbered else None
        self._axes["bottom"].setTicks(ticks)
        self._axes["left"].setTicks([ticks[0][::2]] if ticks and is_matrix else None)


class ChartAxis(PowerAxis):
    """Linear or logarithmic, as the chart on show has it."""

    _logarithmic = False

    def show_scale(self, title: str, logarithmic: bool) -> None:
        if (title, logarithmic) != (self.labelText, self._logarithmic):
            self._logarithmic = logarithmic
            self.setLabel(title)
            self.showLabel(bool(title))

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if not self._logarithmic:
            return CountAxis.tickValues(self, low, high, size)
        # Numbers are wider than they are tall.
        return super().tickValues(low, high, size / 3 if self.orientation == "bottom" else size)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        kind = PowerAxis if self._logarithmic else CountAxis
        return kind.tickStrings(self, values, scale, spacing)


def swatch(name: str, colour: str) -> str:
    """Rich text, in which the name stays plain and on one line."""
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    words = html.escape(short).replace(" ", "&nbsp;")
    return f'<span style="color: {colour}">■</span>&nbsp;{words}'


def _legend_of(chart: Chart) -> list[tuple[str, str]]:
    if isinstance(chart, MatrixChart):
        ramp, top = colormaps[MATRIX_COLOURS], 100 * chart.values.max()
        return [(f"{share * top:.0f} %", to_hex(ramp(share))) for share in (0.0, 0.5, 1.0)]
    curves = chart.curves if isinstance(chart, LineChart) else ()
    return [(curve.name, curve.colour) for curve in curves if curve.name]


def _items_of(chart: Chart) -> list[pg.GraphicsObject]:
    if isinstance(chart, BarChart):
        numbers = np.arange(1, len(chart.values) + 1)
        return [pg.BarGraphItem(x=numbers, height=chart.values, width=0.8, brush=COLOURS[0])]
    if isinstance(chart, MatrixChart):
        colours = colormaps[MATRIX_COLOURS](chart.values / chart.values.max(), bytes=True)
        cells = QRectF(0.5, 0.5, *chart.values.shape)
        return [pg.ImageItem(colours, axisOrder="row-major", levels=(0, 255), rect=cells)]
    items = []
    for curve in chart.curves:
        x = np.log10(curve.x) if chart.log_x else curve.x
        y = np.log10(curve.y) if chart.log_y else curve.y
        if curve.dots:
            items.append(pg.ScatterPlotItem(x, y, size=4, pen=None, brush=curve.colour))
        elif np.isfinite(y).any():
            pen = pg.mkPen(curve.colour, width=3.4 if curve.bold else 1.4)
            items.append(pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=True))
            items[-1].setSegmentedLineMode("on")  # far quicker than one wide, smoothed path
    return items
