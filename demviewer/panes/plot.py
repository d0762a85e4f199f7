"""A plot in the theme's colours."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QContextMenuEvent, QFontMetrics
from PySide6.QtWidgets import QApplication, QWidget

from demviewer import theme
from demviewer.window import MainWindow
from engine.teaching.charts import ChartMark

_RESTYLING = QEvent.Type.PaletteChange, QEvent.Type.FontChange


class ThemedPlot(pg.PlotWidget):
    """Subclasses colour their own items in `restyle`, and call it at the end of `__init__`."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        unused = self.plotItem.getMenu()  # it has no parent, and would outlive the plot
        unused.setParent(self, unused.windowFlags())
        self.setMinimumHeight(90)
        self.setAcceptDrops(False)
        self.plotItem.hideButtons()
        self.plotItem.setContentsMargins(4, 8, 8, 2)
        self.plotItem.setMouseEnabled(x=False, y=False)
        for side in "left", "right", "bottom":
            self.plotItem.getAxis(side).enableAutoSIPrefix(False)
        self.marks: Sequence[ChartMark] = ()
        self._mark_lines: list[pg.InfiniteLine] = []
        self._ready = True

    @property
    def zoom(self) -> float:
        """How much larger its type is than the application's. Lines grow by as much."""
        return self.fontMetrics().height() / QFontMetrics(QApplication.font()).height()

    def show_marks(self, marks: Sequence[ChartMark]) -> None:
        if marks != self.marks:
            self.marks = marks
            self._draw_marks()

    def show_y_range(self, shown: tuple[float, float] | None) -> None:
        """Set the range of the y axis. None shows all of the curves."""
        if shown:
            self.plotItem.setYRange(*shown, padding=0)
        elif not self.plotItem.vb.autoRangeEnabled()[1]:
            self.plotItem.enableAutoRange(axis="y")

    def _draw_marks(self) -> None:
        for line in self._mark_lines:
            self.plotItem.removeItem(line)
        colours = theme.current()
        backing = pg.mkBrush(colours.base + "b0")
        pen = pg.mkPen(colours.muted, width=self.zoom, style=Qt.PenStyle.DashLine)
        self._mark_lines = [pg.InfiniteLine(mark.x, pen=pen) for mark in self.marks]
        for index, (line, mark) in enumerate(zip(self._mark_lines, self.marks, strict=True)):
            self.plotItem.addItem(line, ignoreBounds=True)
            line.setZValue(5)
            # At three heights in turn, so that the words of close marks do not collide.
            height = 0.92 - 0.17 * (index % 3)
            words = pg.InfLineLabel(
                line, mark.text, position=height, color=colours.ink, fill=backing
            )
            words.setFont(self.font())

    def restyle(self) -> None:
        colours = theme.current()
        self.setBackground(colours.base)
        for side in "left", "right", "bottom":
            axis = self.plotItem.getAxis(side)
            axis.setPen(colours.faint)
            axis.setTextPen(colours.muted if self.zoom < 1.2 else colours.ink)
            axis.setTickFont(self.font())
            axis.label.setFont(self.font())
        self._draw_marks()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """Offer a picture of it."""
        window = self.window()
        while parent := window.parentWidget():
            window = parent.window()
        if isinstance(window, MainWindow):
            window.picture_requested.emit(self)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in _RESTYLING and "_ready" in vars(self):
            self.restyle()
        QWidget.changeEvent(self, event)
