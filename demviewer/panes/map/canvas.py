"""The map's surface: it draws the layers, pans and zooms, and passes the mouse to a tool."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEasingCurve, QEvent, QPoint, QPointF, QRectF, Qt, QVariantAnimation
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication, QGraphicsItem

from demviewer import theme
from demviewer.document.document import Document
from demviewer.document.layers import Labels
from demviewer.panes.map.items import ITEM_FOR, LinesItem, PictureItem
from demviewer.panes.map.labels import LabelsItem
from demviewer.panes.map.tools import Pointer, Tool
from engine.editing.nearby import part_at
from engine.surface.dem import Bounds

_ITEMS = {**ITEM_FOR, Labels: LabelsItem}
_FLIGHT_MILLISECONDS = 280
_LEAST_SPAN = 40.0  # metres in view after a flight, so that a shed keeps its surroundings


class MapCanvas(pg.GraphicsView):
    def __init__(self, document: Document, tool: Tool) -> None:
        self.box: pg.ViewBox | None = None  # the base class already sends events
        super().__init__(background=theme.current().canvas)
        self.tool = tool
        self._document = document
        self._items: dict[str, list[PictureItem | LinesItem | LabelsItem]] = {}
        self._pressed_at: QPoint | None = None
        self._right_pressed_at = QPoint()
        self._tool_has_mouse = False
        self._shows_all = True
        self._flight = QVariantAnimation(self, duration=_FLIGHT_MILLISECONDS)
        self._flight.setEasingCurve(QEasingCurve.Type.InOutCubic)
        self._flight.valueChanged.connect(self._show_area)
        self.setAcceptDrops(False)
        # Lines take several times as long under a clip that is more than one rectangle.
        self.setViewportUpdateMode(self.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.setMinimumSize(200, 120)
        self.box = pg.ViewBox(lockAspect=True, enableMenu=False)
        self.box.disableAutoRange()
        self.setCentralItem(self.box)
        self.box.sigRangeChangedManually.connect(self._take_over)
        self.box.sigTransformChanged.connect(self._announce_viewport)
        self.box.sigResized.connect(self._keep_all_in_view)
        document.layers.changed.connect(self._draw_layer)
        document.opened.connect(self.show_all)
        document.view.overview_requested.connect(self.show_all)
        document.view.focus_requested.connect(self.fly_to)

    def use(self, tool: Tool) -> None:
        self.cancel_gesture()
        self.tool = tool
        self.viewport().setCursor(tool.cursor)

    def cancel_gesture(self) -> None:
        self.tool.cancel()
        self._pressed_at = None

    def show_all(self) -> None:
        self._flight.stop()
        self._shows_all = True
        self._keep_all_in_view()

    def fly_to(self, bounds: Bounds) -> None:
        left, bottom, right, top = bounds
        span = max(1.6 * max(right - left, top - bottom), _LEAST_SPAN)
        self._take_over()
        self._flight.blockSignals(True)
        self._flight.setStartValue(self._view.viewRect())
        corner = (left + right - span) / 2, (bottom + top - span) / 2
        self._flight.setEndValue(QRectF(*corner, span, span))
        self._flight.blockSignals(False)
        self._flight.start()

    def show_bounds(self, bounds: Bounds) -> None:
        """Show a box at once, and with no margin."""
        left, bottom, right, top = bounds
        self._take_over()
        self._show_area(QRectF(left, bottom, right - left, top - bottom))

    def visible_bounds(self) -> Bounds:
        (left, right), (bottom, top) = self._view.viewRange()
        return left, bottom, right, top

    @property
    def metres_per_pixel(self) -> float:
        return self._view.viewRect().width() / max(self._view.width(), 1)

    def pixel_of(self, x: float, y: float) -> QPoint:
        return self.mapFromScene(self._view.mapViewToScene(QPointF(x, y)))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed_at = event.position().toPoint()
            self._tool_has_mouse = self.tool.press(self._pointer(event))
        elif event.button() == Qt.MouseButton.RightButton:
            self._right_pressed_at = event.position().toPoint()
        if not self._tool_has_mouse:
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pointer = self._pointer(event)
        self._document.view.cursor_moved.emit(tuple(pointer.at))
        if not self._tool_has_mouse:
            self.viewport().setCursor(self.tool.hover(pointer))
            super().mouseMoveEvent(event)
        elif self._pressed_at is not None and (self._document.draft or self._is_drag(event)):
            self.tool.drag(pointer)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        had_mouse = self._tool_has_mouse
        if not had_mouse:
            super().mouseReleaseEvent(event)
        if event.button() == Qt.MouseButton.RightButton and not had_mouse:
            self._ask_for_menu(event)
        if event.button() != Qt.MouseButton.LeftButton:
            return
        self._tool_has_mouse = False
        if self._pressed_at is None:
            return
        dragged = bool(self._document.draft) or self._is_drag(event)
        self._pressed_at = None
        if not dragged:
            self.tool.click(self._pointer(event))
        elif had_mouse:
            self.tool.release(self._pointer(event))

    def leaveEvent(self, event: QEvent) -> None:
        self._document.view.cursor_moved.emit(None)
        super().leaveEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.box:
            self.setBackground(theme.current().canvas)
        super().changeEvent(event)

    @property
    def _view(self) -> pg.ViewBox:
        assert self.box is not None
        return self.box

    def _ask_for_menu(self, event: QMouseEvent) -> None:
        """On release, since a drag with that button zooms."""
        moved = event.position().toPoint() - self._right_pressed_at
        if moved.manhattanLength() < QApplication.startDragDistance():
            document, at = self._document, tuple(self._pointer(event).at.tolist())
            part = part_at(document.parts, *at)
            document.selection.pick_for_menu(part.id if part else None, at)
            document.view.menu_requested.emit(event.globalPosition().toPoint(), at)

    def _is_drag(self, event: QMouseEvent) -> bool:
        assert self._pressed_at is not None
        moved = event.position().toPoint() - self._pressed_at
        return moved.manhattanLength() >= QApplication.startDragDistance() / 2

    def _pointer(self, event: QMouseEvent) -> Pointer:
        point = self._view.mapSceneToView(self.mapToScene(event.position().toPoint()))
        keys = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
        at = np.array([point.x(), point.y()])
        return Pointer(at, self.metres_per_pixel, bool(event.modifiers() & keys))

    def _take_over(self) -> None:
        self._flight.stop()
        self._shows_all = False

    def _keep_all_in_view(self) -> None:
        if self._shows_all and self._document.site:
            left, bottom, right, top = self._document.site.dem.bounds
            self._view.setRange(QRectF(left, bottom, right - left, top - bottom), padding=0.015)

    def _show_area(self, area: QRectF) -> None:
        self._view.setRange(area, padding=0)

    def _announce_viewport(self) -> None:
        self._document.view.viewport_changed.emit(self.visible_bounds(), self.metres_per_pixel)

    def _draw_layer(self, key: str) -> None:
        layers = self._document.layers
        layer = layers.get(key)
        drawings = [each for each in layers.content(key).drawings if type(each) in _ITEMS]
        kinds = [_ITEMS[type(each)] for each in drawings]
        if [type(item) for item in self._items.get(key, [])] != kinds:
            for item in self._items.get(key, []):
                self._view.removeItem(item)
            self._items[key] = [kind() for kind in kinds]
            for item in self._items[key]:
                self._view.addItem(item, ignoreBounds=True)
                if isinstance(item, PictureItem):  # scaling it is a quarter of a redraw
                    item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        for item, drawing in zip(self._items.get(key, []), drawings, strict=True):
            assert layer is not None
            item.show_drawing(drawing)  # type: ignore[arg-type]
            item.setZValue(layer.order)
            item.setOpacity(layer.opacity)
