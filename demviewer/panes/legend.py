"""The strip under a view: a colour bar or swatches, and on the map a scale bar."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from demviewer import theme
from demviewer.document.symbology import Legend, Scale, Swatches

_MARGIN = 10
_LONGEST_SCALE_BAR = 90
_LONGEST_COLOUR_BAR = 260
_LEFT, _MIDDLE, _RIGHT = (
    side | Qt.AlignmentFlag.AlignVCenter
    for side in (
        Qt.AlignmentFlag.AlignLeft,
        Qt.AlignmentFlag.AlignHCenter,
        Qt.AlignmentFlag.AlignRight,
    )
)


class LegendStrip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.legend: Legend | None = None
        self._metres_per_pixel = 0.0
        font = QFont(self.font())
        font.setPointSizeF(font.pointSizeF() * 0.9)
        self.setFont(font)
        self._line = self.fontMetrics().height()
        self.setFixedHeight(2 * self._line + 8)

    def show_legend(self, legend: Legend | None) -> None:
        if legend != self.legend:
            self.legend = legend
            self.update()

    def show_scale(self, metres_per_pixel: float) -> None:
        self._metres_per_pixel = metres_per_pixel
        self.update()

    def scale_bar(self) -> tuple[float, float]:
        """A round length in metres, and the same in pixels."""
        most = _LONGEST_SCALE_BAR * self._metres_per_pixel
        decade = 10 ** math.floor(math.log10(most))
        metres = max(step * decade for step in (1, 2, 5) if step * decade <= most)
        return metres, metres / self._metres_per_pixel

    def paintEvent(self, event: QPaintEvent) -> None:
        right = self.width() - _MARGIN
        with QPainter(self) as painter:
            painter.setPen(QColor(theme.current().ink))
            if self._metres_per_pixel > 0:
                self._paint_scale_bar(painter, right)
                right -= _LONGEST_SCALE_BAR + 2 * _MARGIN
            if isinstance(self.legend, Scale):
                self._paint_colour_bar(painter, self.legend, right)
            elif isinstance(self.legend, Swatches):
                self._paint_swatches(painter, self.legend, right)

    def _paint_scale_bar(self, painter: QPainter, right: float) -> None:
        metres, pixels = self.scale_bar()
        text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        left, top, bottom = right - pixels, self._line - 6, self._line
        corners = (left, top), (left, bottom), (right, bottom), (right, top)
        painter.drawPolyline([QPointF(*corner) for corner in corners])
        painter.drawText(QRectF(left - 30, bottom + 4, pixels + 60, self._line), _MIDDLE, text)

    def _paint_colour_bar(self, painter: QPainter, scale: Scale, right: float) -> None:
        bar = QRectF(_MARGIN, 6, min(right - _MARGIN, _LONGEST_COLOUR_BAR), self._line - 5)
        ramp = scale.rgba(np.linspace(scale.low, scale.high, 256))
        painter.drawImage(bar, QImage(ramp.tobytes(), 256, 1, QImage.Format.Format_RGBA8888))
        labels = QRectF(bar.left(), self._line + 4, bar.width(), self._line)
        digits = 0 if scale.high - scale.low >= 20 else 1
        painter.drawText(labels, _LEFT, f"{scale.low:.{digits}f}".replace("-", "−"))
        painter.drawText(labels, _RIGHT, f"{scale.high:.{digits}f}".replace("-", "−"))
        painter.drawText(labels, _MIDDLE, scale.title)
        painter.setPen(QColor(theme.current().line))
        painter.drawRect(bar)

    def _paint_swatches(self, painter: QPainter, swatches: Swatches, right: float) -> None:
        places, x, row = [], _MARGIN, 0
        for name, _ in swatches.entries:
            width = self._line + self.fontMetrics().horizontalAdvance(name)
            if x + width > right and row == 0:
                x, row = _MARGIN, 1
            places.append((x, row, width))
            x += width + _MARGIN
        top = (self.height() - (row + 1) * self._line) / 2
        for (name, colour), (x, row, width) in zip(swatches.entries, places, strict=True):
            cell = QRectF(x, top + row * self._line, width, self._line)
            painter.setPen(QPen(QColor(theme.current().line)))
            painter.setBrush(QColor(colour))
            painter.drawRect(QRectF(x, cell.top() + 2, self._line - 4, self._line - 4))
            painter.setPen(QColor(theme.current().ink))
            painter.drawText(cell, _RIGHT, name)
