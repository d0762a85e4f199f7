"""One image to pan, zoom and click in, with drawings over it."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

from demviewer import theme
from demviewer.document.layers import Lines, Picture
from demviewer.panes.map.items import LinesItem, PictureItem
from engine.surface.dem import Bounds

_CLIPPED = 0.5  # percent of the pixels at each end of the grey scale
_GRIP = 9  # screen pixels around a handle


def grey_picture(grey: np.ndarray, bounds: Bounds) -> Picture:
    """Stretched, whatever its bits, and clear where it is NaN."""
    known = np.isfinite(grey)
    rgba = np.zeros((*grey.shape, 4), np.uint8)
    if known.any():
        some = grey[known][:: int(known.sum()) // 100_000 + 1]
        dark, bright = np.percentile(some, (_CLIPPED, 100 - _CLIPPED))
        shares = np.nan_to_num((grey - dark) / max(bright - dark, 1e-9)).clip(0, 1)
        rgba[..., :3] = 255 * shares[..., None] ** 0.8
        rgba[..., 3] = 255 * known
    return Picture(rgba, bounds)


class ImageCanvas(pg.GraphicsView):
    """Shows an image, with drawings over it.

    Coordinates are (column, row), with pixel centres at integers.
    """

    clicked = Signal(float, float)
    right_clicked = Signal()
    moved = Signal()
    handle_dragged = Signal(int, float, float, bool)  # which, where to, and whether it is dropped

    def __init__(self, rows_run_down: bool) -> None:
        super().__init__(background=theme.current().canvas)
        self.setAcceptDrops(False)
        self.setMinimumSize(100, 80)
        self.handles = np.empty((0, 2))  # (column, row) of the points that can be dragged
        self._held: int | None = None
        self._pressed_at: QPoint | None = None
        self._wanted: QRectF | None = None  # kept in view through resizing, until the user moves
        self._items: dict[str, PictureItem | LinesItem | pg.ScatterPlotItem] = {}
        self.box = pg.ViewBox(lockAspect=True, enableMenu=False, invertY=rows_run_down)
        self.box.disableAutoRange()
        self.setCentralItem(self.box)
        self.box.sigTransformChanged.connect(self.moved)
        self.box.sigRangeChangedManually.connect(self.let_go)
        self.box.sigResized.connect(self._keep_in_view)

    def look_at(self, bounds: Bounds) -> None:
        left, low, right, high = bounds
        self._wanted = QRectF(left, low, right - left, high - low)
        self._keep_in_view()

    def let_go(self) -> None:
        self._wanted = None

    def visible_bounds(self) -> Bounds:
        (left, right), (low, high) = self.box.viewRange()
        return left, low, right, high

    def pixel_of(self, column: float, row: float) -> QPoint:
        return self.mapFromScene(self.box.mapViewToScene(QPointF(column, row)))

    def draw(self, key: str, order: int, drawing: Picture | Lines | None) -> None:
        """Draw over the image. None hides what has that key."""
        if drawing is not None:
            kind = PictureItem if isinstance(drawing, Picture) else LinesItem
            item = self._item(key, order, kind)
            item.show()
            item.show_drawing(drawing)
        elif key in self._items:
            self._items[key].hide()

    def draw_dots(self, key: str, order: int, pixels: np.ndarray, colour: str, size: int) -> None:
        x, y = pixels[np.isfinite(pixels).all(axis=1)].T
        item = self._item(key, order, pg.ScatterPlotItem)
        item.setData(x, y, size=size, pen=None, brush=colour, symbol="s" if size < 4 else "o")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position().toPoint()
        if event.button() == Qt.MouseButton.LeftButton:
            self._held = self._handle_at(self._pressed_at)
        if self._held is None:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is None:
            super().mouseMoveEvent(event)
        else:
            self.handle_dragged.emit(self._held, *self._place_of(event), False)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        start, end, self._pressed_at = self._pressed_at, event.position().toPoint(), None
        if self._held is not None:
            held, self._held = self._held, None
            if end != start:
                self.handle_dragged.emit(held, *self._place_of(event), True)
            return
        super().mouseReleaseEvent(event)
        if start is None or (end - start).manhattanLength() >= QApplication.startDragDistance() / 2:
            return
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(*self._place_of(event))
        elif event.button() == Qt.MouseButton.RightButton:
            self.right_clicked.emit()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "box" in vars(self):
            self.setBackground(theme.current().canvas)
        super().changeEvent(event)

    def _place_of(self, event: QMouseEvent) -> tuple[float, float]:
        place = self.box.mapSceneToView(self.mapToScene(event.position().toPoint()))
        return place.x(), place.y()

    def _handle_at(self, point: QPoint) -> int | None:
        away = [(self.pixel_of(*handle) - point).manhattanLength() for handle in self.handles]
        return int(np.argmin(away)) if away and min(away) <= _GRIP else None

    def _item(self, key: str, order: int, kind: type) -> pg.GraphicsObject:
        if key not in self._items:
            item = self._items[key] = kind()
            item.setZValue(order)
            self.box.addItem(item, ignoreBounds=True)
        return self._items[key]

    def _keep_in_view(self) -> None:
        if self._wanted is not None:
            self.box.setRange(self._wanted, padding=0)
