"""The histogram of the DEM's heights, its statistics, and the contrast that is set in it."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QDoubleSpinBox,
    QGridLayout,
    QHBoxLayout,
    QSizePolicy,
    QWidget,
)

from demviewer import theme
from demviewer.document.pictures import height_range
from demviewer.document.symbology import COLOUR_MAPS, Scale
from demviewer.panes.plot import ThemedPlot
from demviewer.widgets import column, icon_button, label
from demviewer.workbench import Workbench
from engine.surface.dem import Bounds
from engine.terrain.statistics import Statistics, statistics_of

_LEAST_SPAN = 0.01  # metres between the colour bar's ends
_FIGURES = {
    "Min": "least",
    "Max": "greatest",
    "Mean": "mean",
    "Median": "median",
    "Std dev": "deviation",
    "No data": "nodata_share",
}


class Histogram(QWidget):
    """The DEM's histogram and statistics, with the contrast's limits.

    Of a large area, the figures are those of its overview.
    """

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._worker = bench.worker
        document = self._document = bench.document
        self._viewport: Bounds = 0, 0, 0, 0
        self._usual = 0.0, 1.0
        self.plot = HistogramPlot()
        self.ends = [_height_field(f"The {side} end of the colour bar") for side in ("low", "high")]
        self.in_view = icon_button("crop-free", "Stretch the colours over the heights in view")
        self.usual = icon_button("restore", "Stretch the colours over the whole DEM")
        self.figures = {name: label() for name in _FIGURES}
        fields, grid = QHBoxLayout(), QGridLayout()
        fields.setSpacing(3)
        for widget in *self.ends, self.in_view, self.usual:
            fields.addWidget(widget)
        grid.setVerticalSpacing(1)
        for number, (name, figure) in enumerate(self.figures.items()):
            row, side = divmod(number, 2)
            grid.addWidget(label("  " * side + name, "muted"), row, 2 * side)
            grid.addWidget(figure, row, 2 * side + 1, Qt.AlignmentFlag.AlignRight)
        rows = column(self, self.plot, spacing=4)
        rows.addLayout(fields)
        rows.addLayout(grid)
        self.plot.region.sigRegionChanged.connect(self._take_drag)
        self.ends[0].valueChanged.connect(lambda low: self._set(low, self.ends[1].value(), 0))
        self.ends[1].valueChanged.connect(lambda high: self._set(self.ends[0].value(), high, 1))
        self.in_view.clicked.connect(self._stretch_over_view)
        self.usual.clicked.connect(lambda: document.view.set_display(heights=None))
        document.opened.connect(self._count)
        document.view.display_changed.connect(self._show_contrast)
        document.view.viewport_changed.connect(self._note_viewport)

    def _note_viewport(self, bounds: Bounds, metres_per_pixel: float) -> None:
        self._viewport = bounds

    def _count(self) -> None:
        assert self._document.site is not None
        heights = self._document.site.dem.heights
        self._usual = height_range(heights)
        self._worker.start("", lambda _: statistics_of(heights), self._show, key="histogram")

    def _show(self, statistics: Statistics | None) -> None:
        for name, field in _FIGURES.items():
            pattern = "{:.1%}" if field == "nodata_share" else "{:z.2f}"
            value = pattern.format(getattr(statistics, field)) if statistics else "–"
            self.figures[name].setText(value.replace("-", "−"))
        self.plot.statistics = statistics
        self._show_contrast()

    def _show_contrast(self) -> None:
        display = self._document.view.display
        ends = display.heights or self._usual
        for field, height in zip(self.ends, ends, strict=True):
            field.blockSignals(True)
            field.setValue(height)
            field.blockSignals(False)
        self.plot.show_scale(Scale("", COLOUR_MAPS[display.colour_map], *ends))

    def _take_drag(self) -> None:
        if self.plot.is_dragged:
            low, high = self.plot.region.getRegion()
            self._set(low, high, 0)

    def _set(self, low: float, high: float, given: int) -> None:
        """An end that passes the other pushes that ahead of it."""
        if high - low < _LEAST_SPAN:
            low, high = (high - 1, high) if given else (low, low + 1)
        self._document.view.set_display(heights=(low, high))

    def _stretch_over_view(self) -> None:
        if site := self._document.site:
            heights = site.in_view.heights[site.in_view.window(self._viewport)]
            if np.isfinite(heights).any():
                self._set(*height_range(heights), 0)


class HistogramPlot(ThemedPlot):
    """A bar's height is the square root of its count, or the ground would dwarf all the roofs."""

    def __init__(self) -> None:
        super().__init__()
        self.statistics: Statistics | None = None
        self.setAccessibleName("Histogram")
        self.setToolTip("Heights in metres. Drag the two lines to set the contrast.")
        self.setFixedHeight(7 * self.fontMetrics().height())
        self.plotItem.hideAxis("left")
        self.plotItem.setContentsMargins(2, 4, 2, 0)
        self.bars = pg.BarGraphItem(x0=[0], x1=[1], height=[0])
        self.region = pg.LinearRegionItem(swapMode="block")
        self.plotItem.addItem(self.bars)
        self.plotItem.addItem(self.region, ignoreBounds=True)
        self.restyle()

    @property
    def is_dragged(self) -> bool:
        return any(each.moving for each in (self.region, *self.region.lines))

    def show_scale(self, scale: Scale) -> None:
        self.bars.setVisible(self.statistics is not None)
        if self.statistics is None:
            return
        edges, heights = self.statistics.edges, np.sqrt(self.statistics.counts)
        shaded = scale.rgba((edges[:-1] + edges[1:]) / 2) * (0.85, 0.85, 0.85, 1)
        brushes = [pg.mkBrush(*colour) for colour in shaded.astype(int).tolist()]
        no_pen = pg.mkPen(None)
        self.bars.setOpts(x0=edges[:-1], x1=edges[1:], height=heights, brushes=brushes, pen=no_pen)
        if not self.is_dragged:
            self.region.setRegion(
                (-1e9, 1e9)
            )  # else an end would be blocked by the other's old place
            self.region.setRegion((scale.low, scale.high))
            span = min(edges[0], scale.low), max(edges[-1], scale.high)
            self.plotItem.setRange(xRange=span, padding=0.05)
            self.plotItem.setYRange(0, 1.05 * heights.max(), padding=0)

    def restyle(self) -> None:
        super().restyle()
        colours = theme.current()
        self.region.setBrush(pg.mkBrush(colours.accent + "14"))
        self.region.setHoverBrush(pg.mkBrush(colours.accent + "28"))
        for line in self.region.lines:
            line.setPen(pg.mkPen(colours.accent, width=2))
            line.setHoverPen(pg.mkPen(colours.second, width=4))
            line.setCursor(Qt.CursorShape.SizeHorCursor)


def _height_field(tip: str) -> QDoubleSpinBox:
    field = QDoubleSpinBox(minimum=-99_999, maximum=99_999, suffix=" m")
    field.setKeyboardTracking(False)
    field.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
    field.setMinimumWidth(field.fontMetrics().horizontalAdvance("8888.88 m") + 12)
    field.setToolTip(tip)
    return field
