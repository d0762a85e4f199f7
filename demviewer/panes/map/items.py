"""A layer's drawings as pyqtgraph items."""

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QStyleOptionGraphicsItem, QWidget

from demviewer.document.layers import Lines, Picture

_PEN_STYLES = {
    "solid": Qt.PenStyle.SolidLine,
    "dashed": Qt.PenStyle.DashLine,
    "dotted": Qt.PenStyle.DotLine,
}
_EVERYWHERE = QRectF(-1e7, -1e7, 2e7, 2e7)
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


class LinesItem(pg.GraphicsObject):
    """All paths in one item: an item for each is ten times slower to draw."""

    def __init__(self) -> None:
        super().__init__()
        self.opts = {"pen": QPen()}  # where pyqtgraph's curves keep theirs
        self._segments = np.zeros((0, 2, 2))
        self._in_view = PrimitiveArray(QLineF, 4)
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
        starts = np.flatnonzero(joined)
        self._segments = np.stack([points[starts], points[starts + 1]], axis=1)
        self._area = pg.arrayToQPath(*points.T, joined) if lines.fill else QPainterPath()
        self._area.setFillRule(Qt.FillRule.WindingFill)
        self._fill = QColor(lines.colour)
        self._fill.setAlphaF(lines.fill)
        self.opts["pen"] = pg.mkPen(lines.colour, width=lines.width, style=_PEN_STYLES[lines.style])
        self.setVisible(len(points) > 0)
        self.update()

    def boundingRect(self) -> QRectF:
        return _EVERYWHERE

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget) -> None:
        view = self.viewRect() or _EVERYWHERE
        (x0, y0), (x1, y1) = self._segments.transpose(1, 2, 0)
        beside = (np.maximum(x0, x1) < view.left()) | (np.minimum(x0, x1) > view.right())
        beside |= (np.maximum(y0, y1) < view.top()) | (np.minimum(y0, y1) > view.bottom())
        shown = self._segments[~beside].reshape(-1, 4)
        self._in_view.resize(len(shown))
        self._in_view.ndarray()[:] = shown
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillPath(self._area, self._fill)
        if len(shown):
            painter.setPen(self.opts["pen"])
            painter.drawLines(*self._in_view.drawargs())


ITEM_FOR: dict[type, type[PictureItem | LinesItem]] = {Picture: PictureItem, Lines: LinesItem}
