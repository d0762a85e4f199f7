"""The strip under a view: a colour bar or swatches, a scale bar, a north arrow and buttons."""

import math

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QImage, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from demviewer import theme
from demviewer.document.symbology import Legend, Scale, Swatches

_MARGIN = 10
_LONGEST_SCALE_BAR = 90
_LONGEST_COLOUR_BAR = 19  # lines of text
_LEFT, _MIDDLE, _RIGHT = (
    side | Qt.AlignmentFlag.AlignVCenter
    for side in (
        Qt.AlignmentFlag.AlignLeft,
        Qt.AlignmentFlag.AlignHCenter,
        Qt.AlignmentFlag.AlignRight,
    )
)


class LegendStrip(QWidget):
    """The legend, the scale bar and the north arrow under a view.

    It grows by a line of text rather than cut any.
    """

    def __init__(self) -> None:
        super().__init__()
        self.legend: Legend | None = None
        self.keys: tuple[tuple[str, str], ...] = ()
        self.north: float | None = None  # degrees clockwise from up on the screen
        self._metres_per_pixel = 0.0
        self._buttons = QHBoxLayout(self)
        self._buttons.setContentsMargins(0, 0, 2, 0)
        self._buttons.setSpacing(0)
        self._buttons.addStretch()
        self._fit_height()

    def add_button(self, button: QWidget) -> None:
        self._buttons.addWidget(button)

    def show_legend(self, legend: Legend | None, keys: tuple[tuple[str, str], ...] = ()) -> None:
        """Show a legend. `keys` are further swatches, as (name, colour)."""
        if (legend, keys) != (self.legend, self.keys):
            self.legend, self.keys = legend, keys
            self._fit_height()

    def show_scale(self, metres_per_pixel: float) -> None:
        if metres_per_pixel != self._metres_per_pixel:
            self._metres_per_pixel = metres_per_pixel
            self.update()

    def show_north(self, degrees: float) -> None:
        if degrees != self.north:
            self.north = degrees
            self._fit_height()

    def scale_bar(self) -> tuple[float, float]:
        """A round length in metres, and the same in pixels."""
        most = _LONGEST_SCALE_BAR * self._metres_per_pixel
        decade = 10 ** math.floor(math.log10(most))
        metres = max(step * decade for step in (1, 2, 5) if step * decade <= most)
        return metres, metres / self._metres_per_pixel

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_height()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange:
            self._fit_height()

    def paintEvent(self, event: QPaintEvent) -> None:
        scale_end, north_end = self._ends()[1:]
        with QPainter(self) as painter:
            painter.setFont(self._font)
            painter.setPen(QColor(theme.current().ink))
            if self._metres_per_pixel > 0:
                self._paint_scale_bar(painter, scale_end)
            if isinstance(self.legend, Scale):
                self._paint_colour_bar(painter, self.legend)
            top = (self.height() - self._swatch_rows() * self._line) / 2
            for name, colour, x, row in self._swatches():
                self._paint_swatch(painter, name, colour, x, top + row * self._line)
            if self.north is not None:
                self._paint_north(painter, self.north, north_end)

    @property
    def _font(self) -> QFont:
        font = QFont(self.font())
        font.setPointSizeF(font.pointSizeF() * 0.9)
        return font

    @property
    def _line(self) -> int:
        return QFontMetrics(self._font).height()

    def _width_of(self, text: str) -> int:
        return QFontMetrics(self._font).horizontalAdvance(text)

    def _ends(self) -> tuple[float, float, float]:
        """The right ends of the legend, of the scale bar and of the north arrow."""
        north = self.width() - self._buttons.sizeHint().width() - 2
        scale = north - (0 if self.north is None else 2 * self._line + 10) - _MARGIN / 2
        return scale - (_LONGEST_SCALE_BAR + _MARGIN) * (self._metres_per_pixel > 0), scale, north

    def _fit_height(self) -> None:
        squeezed = isinstance(self.legend, Scale) and not self._title_fits(self.legend)
        lines = max(2 + squeezed, self._swatch_rows())
        self.setFixedHeight(lines * self._line + 8)
        self.update()

    def _swatches(self) -> list[tuple[str, str, float, int]]:
        """Each with its x and its row. They stand to the right of any colour bar."""
        own = self.legend.entries if isinstance(self.legend, Swatches) else ()
        left = _MARGIN + (self._bar_width() + _MARGIN) * isinstance(self.legend, Scale)
        placed, x, row = [], left, 0
        for name, colour in *own, *self.keys:
            width = self._line + self._width_of(name)
            if x + width > self._ends()[0] and x > left:
                x, row = left, row + 1
            placed.append((name, colour, x, row))
            x += width + _MARGIN
        return placed

    def _swatch_rows(self) -> int:
        return max((row + 1 for *_, row in self._swatches()), default=0)

    def _bar_width(self) -> float:
        keys = max(
            (self._line + self._width_of(name) + _MARGIN for name, _ in self.keys), default=0
        )
        return min(self._ends()[0] - _MARGIN - keys, _LONGEST_COLOUR_BAR * self._line)

    def _title_fits(self, scale: Scale) -> bool:
        ends = 2 * max(map(self._width_of, scale.end_labels))
        return ends + self._width_of(scale.title) + _MARGIN <= self._bar_width()

    def _paint_scale_bar(self, painter: QPainter, right: float) -> None:
        metres, pixels = self.scale_bar()
        text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        left, top, bottom = right - pixels, self._line - 6, self._line
        corners = (left, top), (left, bottom), (right, bottom), (right, top)
        painter.drawPolyline([QPointF(*corner) for corner in corners])
        painter.drawText(QRectF(left - 30, bottom + 4, pixels + 60, self._line), _MIDDLE, text)

    def _paint_colour_bar(self, painter: QPainter, scale: Scale) -> None:
        bar = QRectF(_MARGIN, 6, self._bar_width(), self._line - 5)
        ramp = scale.rgba(np.linspace(scale.low, scale.high, 256))
        painter.drawImage(bar, QImage(ramp.tobytes(), 256, 1, QImage.Format.Format_RGBA8888))
        labels = QRectF(bar.left(), self._line + 4, bar.width(), self._line)
        for side, text in zip((_LEFT, _RIGHT), scale.end_labels, strict=True):
            painter.drawText(labels, side, text)
        if self._title_fits(scale):
            painter.drawText(labels, _MIDDLE, scale.title)
        else:
            under = QRectF(_MARGIN, labels.bottom(), self.width(), self._line)
            painter.drawText(under, _LEFT, scale.title)
        painter.setPen(QColor(theme.current().line))
        painter.drawRect(bar)

    def _paint_swatch(self, painter: QPainter, name: str, colour: str, x: float, y: float) -> None:
        painter.setPen(QColor(theme.current().line))
        painter.setBrush(QColor(colour))
        painter.drawRect(QRectF(x, y + 2, self._line - 4, self._line - 4))
        painter.setPen(QColor(theme.current().ink))
        painter.drawText(QRectF(x, y, self._line + self._width_of(name), self._line), _RIGHT, name)

    def _paint_north(self, painter: QPainter, degrees: float, right: float) -> None:
        """An arrow with an upright N at its tip."""
        line, ink = self._line, QColor(theme.current().ink)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(right - line - 5, line + 4)
        x, y = math.sin(math.radians(degrees)), -math.cos(math.radians(degrees))
        letter = QRectF((0.7 * x - 1) * line, (0.7 * y - 1) * line, 2 * line, 2 * line)
        painter.setPen(ink)
        painter.drawText(letter, _MIDDLE, "N")
        painter.rotate(degrees)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(ink)
        arrow = (0, -0.2), (0.4, 1.0), (0, 0.7), (-0.4, 1.0)
        painter.drawPolygon([QPointF(*corner) * line for corner in arrow])
