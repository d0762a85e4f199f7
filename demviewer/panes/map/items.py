"""A layer's drawings as pyqtgraph items."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QStyleOptionGraphicsItem, QWidget

from demviewer.document.layers import Lines, Picture

_PEN_STYLES = {
    "solid": Qt.PenStyle.SolidLine,
    "dashed": Qt.PenStyle.DashLine,
    "dotted": Qt.PenStyle.DotLine,
}
_EVERYWHERE = QRectF(-1e7, -1e7, 2e7, 2e7)
_CELLS_SHOW_FROM = 6  # screen pixels a cell; smaller ones are blended


class PictureItem(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self._picture: Picture | None = None
        self._image = QImage()
        self._area = QRectF()

    def show_drawing(self, picture: Picture) -> None:
        if picture is self._picture:
            return
        left, bottom, right, top = picture.bounds
        rgba = np.ascontiguousarray(picture.rgba)
        image = QImage(rgba.data, rgba.shape[1], len(rgba), QImage.Format.Format_RGBA8888)
        self.prepareGeometryChange()
        self._picture, self._area = picture, QRectF(left, bottom, right - left, top - bottom)
        # The only format with transparency that Qt scales without converting each pixel.
        self._image = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
        self.update()

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *rest: object) -> None:
        pixels = abs(painter.transform().m11()) * self._area.width()
        blend = pixels < _CELLS_SHOW_FROM * self._image.width()
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, blend)
        painter.drawImage(self._area, self._image)


class LinesItem(pg.GraphicsObject):
    """All paths in one item: an item for each is ten times slower to draw.

    A new drawing has the map painted again only where its lines differ from the old ones.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemUsesExtendedStyleOption)
        self.opts = {"pen": QPen()}  # where pyqtgraph's curves keep theirs
        self._style: tuple = ()
        self._segments = np.zeros((0, 4))
        self._boxes = np.zeros((4, 0))  # left, bottom, right and top of each
        self._exposed = PrimitiveArray(QLineF, 4)
        self._area = QPainterPath()
        self._fill = QColor()

    def show_drawing(self, lines: Lines) -> None:
        old, style = self._segments, (lines.colour, lines.width, lines.style, lines.fill)
        self._segments, joined = _segments_of(lines.paths)
        starts, ends = self._segments.T[:2], self._segments.T[2:]
        self._boxes = np.vstack([np.minimum(starts, ends), np.maximum(starts, ends)])
        self._area = QPainterPath()
        if lines.fill and len(joined):
            self._area = pg.arrayToQPath(*np.concatenate(list(lines.paths)).T, joined)
            self._area.setFillRule(Qt.FillRule.WindingFill)
        if style == self._style:
            self._update_around(_unshared(old, self._segments))
            return
        self._style, self._fill = style, QColor(lines.colour)
        self._fill.setAlphaF(lines.fill)
        self.opts["pen"] = pg.mkPen(lines.colour, width=lines.width, style=_PEN_STYLES[lines.style])
        self.update()

    def boundingRect(self) -> QRectF:
        return _EVERYWHERE

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget) -> None:
        if not len(self._segments):
            return
        area = self._with_pen(option.exposedRect, 1 / abs(painter.transform().m11()))
        left, bottom, right, top = self._boxes
        exposed = (right >= area.left()) & (left <= area.right())
        exposed &= (top >= area.top()) & (bottom <= area.bottom())
        # Smoothing makes a fill ten times slower, and the line covers its edge anyway.
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillPath(self._area, self._fill)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if count := np.count_nonzero(exposed):
            self._exposed.resize(count)
            self._exposed.ndarray()[:] = self._segments[exposed]
            painter.setPen(self.opts["pen"])
            painter.drawLines(*self._exposed.drawargs())

    def _update_around(self, segments: np.ndarray) -> None:
        if len(segments):
            x, y = segments[:, ::2], segments[:, 1::2]
            area = QRectF(x.min(), y.min(), np.ptp(x), np.ptp(y))
            self.update(self._with_pen(area, self.pixelWidth()))

    def _with_pen(self, area: QRectF, metres_per_pixel: float) -> QRectF:
        margin = (self.opts["pen"].widthF() + 1) * metres_per_pixel
        return area.adjusted(-margin, -margin, margin, margin)


def _segments_of(paths: Sequence[np.ndarray] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(n, 4) segments, and for each point of the paths whether one starts at it."""
    if isinstance(paths, np.ndarray):
        segments = np.concatenate([paths[:, :-1], paths[:, 1:]], axis=2).reshape(-1, 4)
        return segments, np.tile(np.arange(paths.shape[1], 0, -1) > 1, len(paths))
    points = np.concatenate([np.zeros((0, 2)), *paths])
    joined = np.ones(len(points), bool)
    joined[np.cumsum([len(path) for path in paths], dtype=int) - 1] = False
    starts = np.flatnonzero(joined)
    return np.hstack([points[starts], points[starts + 1]]), joined


def _unshared(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The segments of both, less those with which both begin or end."""
    for step in 1, -1:
        old, new, common = old[::step], new[::step], min(len(old), len(new))
        differing = np.flatnonzero(old[:common] != new[:common])
        same = differing[0] // 4 if len(differing) else common
        old, new = old[same:], new[same:]
    return np.concatenate([old, new])


ITEM_FOR: dict[type, type[PictureItem | LinesItem]] = {Picture: PictureItem, Lines: LinesItem}
