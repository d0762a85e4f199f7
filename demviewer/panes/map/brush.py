"""The brush that marks building, not building and ground, and its bar of options."""

from dataclasses import replace

import numpy as np
import shapely
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import QDoubleSpinBox, QToolBar

from demviewer.document.document import Document
from demviewer.document.layers import Content, Lines
from demviewer.document.symbology import MARK_COLOURS
from demviewer.panes.map.tools import PREVIEW, Pointer, Tool
from demviewer.widgets import Choice
from engine.model.project import Project
from engine.surface.marks import MARK_KINDS, Mark, MarkKind

_ERASER = "Erase marks"


class BrushOptions(QToolBar):
    def __init__(self) -> None:
        super().__init__()
        self.choice = Choice()
        self.choice.setMinimumContentsLength(12)
        self.choice.setToolTip("What the brush says about the place")
        for kind in MARK_KINDS:
            swatch = QPixmap(12, 12)
            swatch.fill(QColor(MARK_COLOURS[kind]))
            self.choice.addItem(QIcon(swatch), kind.replace("_", " ").capitalize(), kind)
        self.choice.addItem(_ERASER)
        self.diameter = QDoubleSpinBox(suffix=" m", decimals=1, minimum=1, maximum=100, value=4)
        self.diameter.setToolTip("The width of the brush")
        self.addWidget(self.choice)
        self.addWidget(self.diameter)

    @property
    def kind(self) -> MarkKind | None:
        """The kind of mark to paint. None for the eraser."""
        return self.choice.currentData()


class BrushTool(Tool):
    hint = "Dab or paint where the evidence is wrong. It learns from the marks, and Run uses it."

    def __init__(self, document: Document, options: BrushOptions) -> None:
        super().__init__(document)
        self._options = options
        self._path: list[np.ndarray] = []

    def press(self, pointer: Pointer) -> bool:
        self._path = [pointer.at]
        return True

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        self._show(self._area([pointer.at]))
        return self.cursor

    def drag(self, pointer: Pointer) -> None:
        self._path.append(pointer.at)
        self._show(self._area(self._path))

    def release(self, pointer: Pointer) -> None:
        area, kind = self._area([*self._path, pointer.at]), self._options.kind
        self.cancel()

        def paint(project: Project) -> Project:
            if kind:
                return replace(project, marks=(*project.marks, Mark(area, kind)))
            rests = (Mark(mark.polygon - area, mark.kind) for mark in project.marks)
            if not any(area.intersects(mark.polygon) for mark in project.marks):
                return project
            return replace(project, marks=tuple(rest for rest in rests if rest.polygon.area))

        self.document.editor.change("Paint a mark" if kind else _ERASER, paint)

    def click(self, pointer: Pointer) -> None:
        self.release(pointer)

    def _area(self, path: list[np.ndarray]) -> shapely.Polygon:
        radius = self._options.diameter.value() / 2
        line = shapely.LineString([path[0], *path]).simplify(radius / 10)
        return (line if line.length else shapely.Point(path[0])).buffer(radius, quad_segs=4)

    def _show(self, area: shapely.Polygon) -> None:
        colour = MARK_COLOURS.get(self._options.kind or "", "#ffffff")
        self.document.layers.put(PREVIEW, Content((Lines.around([area], colour, fill=0.3),)))
