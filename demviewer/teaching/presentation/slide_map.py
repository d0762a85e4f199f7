"""The main map's layers again, with thick lines."""

from dataclasses import replace

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QShowEvent

from demviewer import theme
from demviewer.document.document import Document
from demviewer.document.layers import Lines
from demviewer.panes.map.items import ITEM_FOR, LinesItem, PictureItem
from engine.surface.dem import Bounds

_THICKER = 2.2
_MOST_THICK_PATHS = 1500  # more would run into each other


class SlideMap(pg.GraphicsView):
    def __init__(self, document: Document) -> None:
        super().__init__(background=theme.current().canvas)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self._layers = document.layers
        self._items: dict[str, list[PictureItem | LinesItem]] = {}
        self._area: Bounds | None = None
        self.box = pg.ViewBox(lockAspect=True, enableMenu=False)
        self.box.disableAutoRange()
        self.setCentralItem(self.box)
        self.box.sigResized.connect(self._frame)
        self._layers.changed.connect(self._draw_layer)

    def show_area(self, bounds: Bounds) -> None:
        """The user's own zoom stays until another area is asked for."""
        if bounds != self._area:
            self._area = bounds
            self._frame()

    def showEvent(self, event: QShowEvent) -> None:
        self.setBackground(theme.current().canvas)
        for key in {*self._items, *(layer.key for layer in self._layers)}:
            self._draw_layer(key)

    def _frame(self) -> None:
        if self._area:
            left, bottom, right, top = self._area
            self.box.setRange(QRectF(left, bottom, right - left, top - bottom), padding=0)

    def _draw_layer(self, key: str) -> None:
        if not self.isVisible():
            return
        for item in self._items.pop(key, ()):
            self.box.removeItem(item)
        layer = self._layers.get(key)
        for drawing in self._layers.content(key).drawings:
            if layer is None or type(drawing) not in ITEM_FOR:
                continue
            if isinstance(drawing, Lines) and len(drawing.paths) <= _MOST_THICK_PATHS:
                drawing = replace(drawing, width=_THICKER * drawing.width)
            item = ITEM_FOR[type(drawing)]()
            self.box.addItem(item, ignoreBounds=True)
            item.setZValue(layer.order)
            item.setOpacity(layer.opacity)
            item.show_drawing(drawing)  # type: ignore[arg-type]
            self._items.setdefault(key, []).append(item)
