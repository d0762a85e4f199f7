"""The engine's charts, drawn live."""

import html
import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFontInfo, QPainter, QPolygonF
from PySide6.QtWidgets import QGraphicsItem, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from demviewer import theme
from demviewer.panes.energy_plot import CountAxis, PowerAxis
from demviewer.panes.plot import ThemedPlot
from engine.teaching.charts import (
    COLOURS,
    MATRIX_COLOURS,
    PICTURE_EDGE,
    BarChart,
    Chart,
    ChartMark,
    Curve,
    FieldChart,
    LineChart,
    MatrixChart,
)

_LONGEST_NAME = 40  # letters in a legend
_MOST_IN_A_ROW = 3
_PIXELS_A_TICK = 24


class ChartView(QWidget):
    """Charts in a row or two, with one legend: under them, or beside if height is scarce."""

    def __init__(self, legend_beside: bool = False) -> None:
        super().__init__()
        self.charts: Sequence[Chart] = ()
        self.plots: list[ChartPlot] = []
        self.legend = QLabel(
            wordWrap=not legend_beside, textFormat=Qt.TextFormat.RichText, margin=3
        )
        self._separator = "<br>" if legend_beside else " &nbsp;"
        self._rows = QHBoxLayout(), QHBoxLayout()
        rows = QVBoxLayout()
        for each in rows, *self._rows:
            each.setSpacing(1)
        for each in self._rows:
            rows.addLayout(each)
        self._in_first_row = 0
        both = QHBoxLayout(self) if legend_beside else QVBoxLayout(self)
        both.setContentsMargins(0, 0, 0, 0)
        both.setSpacing(0)
        both.addLayout(rows, stretch=1)
        both.addWidget(self.legend)
        if legend_beside:  # a long one must not make the pane taller
            self.legend.setMinimumHeight(1)

    def show_charts(self, charts: Sequence[Chart]) -> None:
        self.charts = charts
        in_first_row = len(charts) if len(charts) <= _MOST_IN_A_ROW else len(charts) // 2
        if len(self.plots) < len(charts) or in_first_row != self._in_first_row:
            self._in_first_row = in_first_row
            self.plots += [ChartPlot() for _ in range(len(charts) - len(self.plots))]
            for index, plot in enumerate(self.plots):
                for each in self._rows:
                    each.removeWidget(plot)
                self._rows[index >= in_first_row].addWidget(plot)
        for index, plot in enumerate(self.plots):
            plot.setVisible(index < len(charts))
        for plot, chart in zip(self.plots, charts, strict=False):
            plot.show_chart(chart)
        entries = dict.fromkeys(entry for chart in charts for entry in _legend_of(chart))
        self.legend.setText(self._separator.join(swatch(*entry) for entry in entries))
        self.legend.setVisible(bool(entries))


class ChartPlot(ThemedPlot):
    _chart: Chart | None = None

    def __init__(self) -> None:
        super().__init__()
        self._axes = {side: ChartAxis(side) for side in ("bottom", "left")}
        self.plotItem.setAxisItems(self._axes)
        self._items: list[QGraphicsItem] = []
        self._title = ""
        self.restyle()

    def sizeHint(self) -> QSize:
        """The same for all, so that they share the room evenly."""
        return QSize(120, 90)

    def show_chart(self, chart: Chart) -> None:
        self._chart = chart
        for item in self._items:
            self.plotItem.removeItem(item)
        lines = chart if isinstance(chart, LineChart) else None
        self._axes["bottom"].show_scale(chart.x_label, bool(lines and lines.log_x), self.zoom)
        self._axes["left"].show_scale(chart.y_label, bool(lines and lines.log_y), self.zoom)
        self._show_title(chart.title if isinstance(chart, LineChart | FieldChart) else "")
        is_matrix = isinstance(chart, MatrixChart)
        self.plotItem.invertY(is_matrix)
        self.plotItem.vb.setAspectLocked(isinstance(chart, FieldChart) and chart.is_map)
        self.plotItem.vb.setDefaultPadding(0 if isinstance(chart, FieldChart) else 0.02)
        marks = lines.marks if lines else ()
        if lines and lines.log_x:
            marks = tuple(ChartMark(math.log10(mark.x), mark.text) for mark in marks)
        self.show_marks(marks)
        self.show_y_range(lines.y_range if lines else None)
        self._items = _items_of(chart, self.zoom)
        for item in self._items:
            self.plotItem.addItem(item)
        models = (
            range(1, len(chart.values) + 1) if isinstance(chart, BarChart | MatrixChart) else ()
        )
        ticks = [[(number, f"M{number}") for number in models[::3]]] if models else None
        self._axes["bottom"].setTicks(ticks)
        self._axes["left"].setTicks(ticks if is_matrix else None)

    def restyle(self) -> None:
        super().restyle()
        if self._chart:
            self._title = ""
            self.show_chart(self._chart)

    def _show_title(self, title: str) -> None:
        if title == self._title:
            return
        self._title, heading = title, self.plotItem.titleLabel
        size = f"{QFontInfo(self.font()).pixelSize()}px"
        self.plotItem.setTitle(title or None, color=theme.current().ink, size=size)
        if title:  # pyqtgraph gives every title 30 pixels
            height = self.fontMetrics().height() + 8
            heading.setMaximumHeight(height)
            self.plotItem.layout.setRowFixedHeight(0, height)


class ChartAxis(PowerAxis):
    """Linear or logarithmic, as the chart on show has it."""

    _logarithmic = False
    _zoom = 1.0

    def show_scale(self, title: str, logarithmic: bool, zoom: float) -> None:
        if (title, logarithmic, zoom) != (self.labelText, self._logarithmic, self._zoom):
            self._logarithmic, self._zoom = logarithmic, zoom
            self.setLabel(title)
            self.showLabel(bool(title))
            self.resizeEvent()  # which centres the title

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        # Numbers are wider than they are tall.
        size /= self._zoom * (3 if self.orientation == "bottom" else 1)
        if self._logarithmic:
            return super().tickValues(low, high, size)
        ticks = MaxNLocator(min(max(int(size / _PIXELS_A_TICK), 2), 8), steps=[1, 2, 5, 10])
        return [(1.0, [tick for tick in ticks.tick_values(low, high) if low <= tick <= high])]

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


def _items_of(chart: Chart, zoom: float) -> list[QGraphicsItem]:
    if isinstance(chart, LineChart):
        return _curve_items(chart.curves, zoom, chart.log_x, chart.log_y)
    if isinstance(chart, FieldChart):
        left, bottom, right, top = chart.bounds
        cells = QRectF(left, bottom, right - left, top - bottom)
        return [_image(chart.values, chart.colours, cells), *_curve_items(chart.curves, zoom)]
    if isinstance(chart, BarChart):
        numbers = np.arange(1, len(chart.values) + 1)
        item = pg.BarGraphItem(x=numbers, height=chart.values, width=0.8, brush=COLOURS[0])
    else:
        cells = QRectF(0.5, 0.5, *chart.values.shape)
        item = _image(chart.values / chart.values.max(), MATRIX_COLOURS, cells)
    return [item, _ColouredFaces(chart.pictures())]


def _image(values: np.ndarray, colours: str, cells: QRectF) -> pg.ImageItem:
    rgba = colormaps[colours](values, bytes=True)
    return pg.ImageItem(rgba, axisOrder="row-major", levels=(0, 255), rect=cells)


def _curve_items(
    curves: Sequence[Curve], zoom: float, log_x: bool = False, log_y: bool = False
) -> list[QGraphicsItem]:
    items = []
    for curve in curves:
        x = np.log10(curve.x) if log_x else curve.x
        y = np.log10(curve.y) if log_y else curve.y
        if curve.bars:
            width = 0.85 * (x[1] - x[0])
            items.append(
                pg.BarGraphItem(x=x, height=y, width=width, pen=pg.mkPen(None), brush=curve.colour)
            )
        elif curve.dots:
            size = zoom * (10 if curve.bold else 4.5)
            items.append(pg.ScatterPlotItem(x, y, size=size, pen=None, brush=curve.colour))
        elif np.isfinite(y).any():
            pen = pg.mkPen(curve.colour, width=zoom * 3.2 if curve.bold else 1.5 * zoom**1.6)
            items.append(pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=True))
            items[-1].setSegmentedLineMode("on")  # far quicker than one wide, smoothed path
    return items


class _ColouredFaces(pg.GraphicsObject):
    """The pictures of the roof models, as one item."""

    def __init__(self, faces: Sequence[tuple[np.ndarray, str]]) -> None:
        super().__init__()
        self._faces = [(QPolygonF([QPointF(*xy) for xy in ring]), fill) for ring, fill in faces]
        points = np.vstack([ring for ring, _ in faces])
        self._extent = QRectF(*points.min(axis=0), *np.ptp(points, axis=0))

    def boundingRect(self) -> QRectF:
        return self._extent

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pg.mkPen(PICTURE_EDGE, width=0.6))
        for polygon, fill in self._faces:
            painter.setBrush(QColor(fill))
            painter.drawPolygon(polygon)
