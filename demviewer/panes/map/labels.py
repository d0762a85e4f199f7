"""A layer's labels as one pyqtgraph item."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QTransform
from PySide6.QtWidgets import QStyleOptionGraphicsItem, QWidget

from demviewer.document.layers import Labels
from demviewer.document.symbology import DARK_CASING, LIGHT_CASING

_MOST_SHOWN = 80
_MOST_TRIED = 400
_EVERYWHERE = QRectF(-1e7, -1e7, 2e7, 2e7)


class LabelsItem(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self._labels = Labels((), np.zeros((0, 2)))

    def show_drawing(self, labels: Labels) -> None:
        self._labels = labels
        self.update()

    def boundingRect(self) -> QRectF:
        return _EVERYWHERE  # text keeps its size on screen, so it has none on the map

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget) -> None:
        view, to_screen = self.getViewWidget(), painter.transform()
        (left, right), (bottom, top) = self.getViewBox().viewRange()
        x, y = self._labels.points.T
        in_view = np.flatnonzero((left < x) & (x < right) & (bottom < y) & (y < top))
        frame = to_screen.mapRect(QRectF(left, bottom, right - left, top - bottom))
        painter.setTransform(QTransform())
        painter.setFont(view.font())
        painter.setPen(QColor(DARK_CASING))
        backing, metrics = QColor(LIGHT_CASING), painter.fontMetrics()
        backing.setAlphaF(0.85)
        taken: list[QRectF] = []
        for index in in_view[:_MOST_TRIED].tolist():
            text = self._labels.texts[index]
            box = QRectF(0, 0, metrics.horizontalAdvance(text) + 6, metrics.height())
            box.moveCenter(to_screen.map(QPointF(x[index], y[index])))
            if frame.contains(box) and not any(map(box.intersects, taken)):
                painter.fillRect(box, backing)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
                gap = self._labels.spacing
                taken.append(box.adjusted(-gap, -gap, gap, gap))
            if len(taken) == _MOST_SHOWN:
                break
        painter.setTransform(to_screen)
