"""What the tools that place vertices share: snapping, and the fields for a length and an angle."""

import math
from collections.abc import Collection, Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QToolBar

from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.layers import Content, Lines
from demviewer.panes.map.tools import PREVIEW, REACH_PIXELS, Pointer, Tool
from demviewer.widgets import label
from engine.editing.snapping import Side, Snap, length_and_angle

_HANDLE_PIXELS = 3.5
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
_LARGEST = 10_000  # metres or degrees


class SideFields(QToolBar):
    """The length and the angle of the side in hand. A typed value replaces the measured one."""

    entered = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.length, self.angle = QLineEdit(), QLineEdit()
        self.angle.setToolTip("The corner with the side before; of a first side, its bearing")
        self.news = label(role="muted")
        for title, field in (" Length, m ", self.length), ("  Angle, ° ", self.angle):
            field.setFixedWidth(8 * field.fontMetrics().horizontalAdvance("0"))
            field.returnPressed.connect(self.entered)
            self.addWidget(label(title))
            self.addWidget(field)
        self.addWidget(self.news)

    def take(self) -> tuple[float | None, float | None]:
        """The typed length and angle, which then leave the fields. ValueError for a bad one."""
        texts = (field.text().strip().replace(",", ".") for field in (self.length, self.angle))
        length, angle = (float(text) if text else None for text in texts)
        if not (length is None or 0 < length < _LARGEST) or not abs(angle or 0) < _LARGEST:
            raise ValueError(length, angle)
        self.length.clear()
        self.angle.clear()
        return length, angle

    def show_side(self, before: np.ndarray | None, start: np.ndarray, end: np.ndarray) -> None:
        length, angle = length_and_angle(before, start, end)
        self.length.setPlaceholderText(f"{length:.2f}")
        self.angle.setPlaceholderText(f"{angle:.1f}")


class PlacingTool(Tool):
    """A tool that places vertices. Its points snap, unless Shift is down."""

    def __init__(self, document: Document, fields: SideFields) -> None:
        super().__init__(document)
        self.fields = fields
        self.metres_per_pixel = 1.0

    def enter(self, length: float | None, angle: float | None) -> None:
        """Return was pressed, with these in the fields."""
        raise NotImplementedError

    def take_back(self) -> None:
        """Delete or Backspace was pressed."""
        raise NotImplementedError

    def snap(
        self, pointer: Pointer, sides: Sequence[Side] = (), ignored: Collection[int] = ()
    ) -> Snap:
        """The snapped pointer. It also says what the point has snapped to."""
        snap, self.metres_per_pixel = (
            super().snap(pointer, sides, ignored),
            pointer.metres_per_pixel,
        )
        self.fields.news.setText(f"  Snapped to: {', '.join(snap.to)}" if snap.to else "")
        return snap

    def show_path(self, paths: Sequence[np.ndarray], points: Sequence[np.ndarray]) -> None:
        lines = Lines(paths, symbology.MARK, 2).cased(symbology.DARK_CASING)
        handles = self.handles(points, symbology.MARK, 1.3)
        self.document.layers.put(PREVIEW, Content((*lines, *handles)))

    def handles(
        self, points: Sequence[np.ndarray] | np.ndarray, colour: str, scale: float = 1.0
    ) -> tuple[Lines, Lines]:
        size = scale * _HANDLE_PIXELS * self.metres_per_pixel
        squares = np.reshape(points, (-1, 1, 2)) + size * _SQUARE
        return Lines(squares, colour, 1, fill=1.0), Lines(squares, symbology.DARK_CASING, 1)

    def is_near(self, point: np.ndarray, pointer: Pointer) -> bool:
        return math.dist(point, pointer.at) <= REACH_PIXELS * pointer.metres_per_pixel
