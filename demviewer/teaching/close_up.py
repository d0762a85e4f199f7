"""A few parts on their patch of the DEM, large enough to point at."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF

from demviewer import theme
from demviewer.document.layers import Lines, Picture
from demviewer.document.roof_shapes import roof_lines
from demviewer.document.site import Site
from demviewer.panes.map.items import ITEM_FOR
from engine.model.part import Part, polygons_of_parts
from engine.quality.shading import shaded_relief

_MARGIN = 4.0  # metres


def outlines_of(parts: Sequence[Part]) -> list[np.ndarray]:
    """The closed rings of their polygons."""
    return list(Lines.around(list(polygons_of_parts(parts)), "").paths)


def strokes_of(parts: Sequence[Part]) -> list[np.ndarray]:
    """The lines of some parts: their outlines, ridges and hips."""
    return [*outlines_of(parts), *roof_lines(parts)]


class CloseUp(pg.GraphicsView):
    def __init__(self) -> None:
        super().__init__(background=theme.current().canvas)
        self.setMinimumSize(130, 90)
        self.setAcceptDrops(False)
        self.box = pg.ViewBox(lockAspect=True, enableMenu=False, enableMouse=False)
        self.setCentralItem(self.box)

    def show_around(
        self, site: Site, parts: Sequence[Part], drawings: Iterable[Lines | Picture]
    ) -> None:
        self.box.clear()
        if not parts:
            self.add_text(np.zeros(2), "Nothing to show")
            self.box.setRange(QRectF(-1, -1, 2, 2))
            return
        corners = np.vstack(outlines_of(parts))
        low, high = corners.min(axis=0) - _MARGIN, corners.max(axis=0) + _MARGIN
        reach = (high - low).max()
        patch = site.finest_over((*low, *high)).crop((*(low - reach), *(high + reach)))
        relief = []
        if min(patch.heights.shape) > 1:
            light = np.nan_to_num(shaded_relief(patch.heights, patch.pixel), nan=1.0)
            grey = (40 + 170 * light).astype(np.uint8)
            relief = [Picture(np.dstack([grey] * 3 + [np.full_like(grey, 255)]), patch.bounds)]
        for drawing in (*relief, *drawings):
            item = ITEM_FOR[type(drawing)]()
            self.box.addItem(item, ignoreBounds=True)
            item.show_drawing(drawing)  # type: ignore[arg-type]
        self.box.setRange(QRectF(*low, *(high - low)), padding=0)

    def add_dots(self, points: np.ndarray, colour: str) -> None:
        dots = pg.ScatterPlotItem(*points.T, size=3.5, pen=None, brush=colour, antialias=True)
        self.box.addItem(dots, ignoreBounds=True)

    def add_text(self, at: np.ndarray, text: str) -> None:
        item = pg.TextItem(text, "white", anchor=(0.5, 0.5), fill=(20, 23, 27, 200))
        item.textItem.document().setDocumentMargin(1)
        item.setPos(*at)
        self.box.addItem(item, ignoreBounds=True)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "box" in vars(self):
            self.setBackground(theme.current().canvas)
        super().changeEvent(event)
