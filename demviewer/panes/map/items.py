"""A layer's drawings as pyqtgraph items."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath
from PySide6.QtWidgets import QStyleOptionGraphicsItem, QWidget

from demviewer.document.layers import Lines, Picture

_PEN_STYLES = {
    "solid": Qt.PenStyle.SolidLine,
    "dashed": Qt.PenStyle.DashLine,
    "dotted": Qt.PenStyle.DotLine,
}
_CELLS_SHOW_FROM = 6  # screen pixels a cell; smaller ones are blended


class PictureItem(pg.ImageItem):
    def __init__(self) -> None:
        super().__init__(axisOrder="row-major")

    def show_drawing(self, picture: Picture) -> None:
        left, bottom, right, top = picture.bounds
        self.setImage(picture.rgba, autoLevels=False, levels=None)
        self.setRect(QRectF(left, bottom, right - left, top - bottom))

    def paint(self, painter: QPainter, *rest: object) -> None:
        blend = abs(painter.transform().m11()) < _CELLS_SHOW_FROM
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, blend)
        super().paint(painter, *rest)


class LinesItem(pg.PlotCurveItem):
    """All paths in one item: an item for each is ten times slower to draw."""

    def __init__(self) -> None:
        super().__init__()
        self._area = QPainterPath()
        self._fill = QColor()

    def show_drawing(self, lines: Lines) -> None:
        paths = lines.paths
        if isinstance(paths, np.ndarray):
            points = paths.reshape(-1, 2)
            lengths = np.full(len(paths), paths.shape[1])
        else:
            points = np.concatenate([np.zeros((0, 2)), *paths])
            lengths = np.array([len(path) for path in paths], int)
        joined = np.ones(len(points), bool)
        joined[lengths.cumsum() - 1] = False
        x, y = points.T
        self.setVisible(len(points) > 0)
        self._area = pg.arrayToQPath(x, y, joined) if lines.fill else QPainterPath()
        self._area.setFillRule(Qt.FillRule.WindingFill)
        self._fill = QColor(lines.colour)
        self._fill.setAlphaF(lines.fill)
        pen = pg.mkPen(lines.colour, width=lines.width, style=_PEN_STYLES[lines.style])
        self.setSegmentedLineMode("on" if lines.width > 1 else "off")
        self.setData(x, y, connect=joined, pen=pen, antialias=True, skipFiniteCheck=True)

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget) -> None:
        painter.fillPath(self._area, self._fill)
        super().paint(painter, option, widget)


ITEM_FOR: dict[type, type[PictureItem | LinesItem]] = {Picture: PictureItem, Lines: LinesItem}
