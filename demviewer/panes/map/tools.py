"""What the mouse does on the map: draw and split rectangles, mark a region or a profile."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from PySide6.QtCore import Qt

from demviewer.document import edits, look
from demviewer.document.document import Document
from demviewer.document.layers import Content, Layer, Lines
from engine.geometry.rectangle import Rect
from engine.model.part import Part

PREVIEW = Layer("tool preview", order=110)

Cut = tuple[Part, tuple[Rect, Rect]]


@dataclass(frozen=True, eq=False)
class Pointer:
    at: np.ndarray  # local (x, y)
    metres_per_pixel: float
    modified: bool  # Shift or Ctrl is down


class Tool:
    """A press that it takes is followed by `drag` and `release`, or by `click`.

    A press that it leaves pans the map, or ends in `click`.
    """

    hint = ""
    cursor = Qt.CursorShape.CrossCursor

    def __init__(self, document: Document) -> None:
        self.document = document
        self.start = np.zeros(2)

    def press(self, pointer: Pointer) -> bool:
        self.start = pointer.at
        return True

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        return self.cursor

    def drag(self, pointer: Pointer) -> None:
        """The button is down."""

    def release(self, pointer: Pointer) -> None:
        """The end of a drag."""

    def click(self, pointer: Pointer) -> None:
        """The button went down and up in one place."""

    def cancel(self) -> None:
        self.preview()

    def preview(self, *paths: np.ndarray) -> None:
        self.document.layers.put(PREVIEW, Content((Lines(paths, look.MARK, 2),)))


class DrawTool(Tool):
    hint = "Drag along one wall, then click on the opposite wall."
    _wall: tuple[np.ndarray, np.ndarray] | None = None

    def press(self, pointer: Pointer) -> bool:
        return self._wall is None and super().press(pointer)

    def drag(self, pointer: Pointer) -> None:
        self.preview(np.array([self.start, pointer.at]))

    def release(self, pointer: Pointer) -> None:
        if math.dist(self.start, pointer.at) < edits.SHORTEST_SIDE:
            self.cancel()
        else:
            self._wall = self.start, pointer.at

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        if rect := self._rect(pointer):
            self.preview(_ring(rect))
        return self.cursor

    def click(self, pointer: Pointer) -> None:
        document = self.document
        if rect := self._rect(pointer):
            self.cancel()
            surface = document.surface_under([Part(0, rect)])
            part = edits.drawn(rect, document.project.result, surface)
            document.edit("Draw a rectangle", [part])
            document.select([part.id])

    def cancel(self) -> None:
        self._wall = None
        super().cancel()

    def _rect(self, pointer: Pointer) -> Rect | None:
        if self._wall is None:
            return None
        start, end = self._wall
        length = math.dist(start, end)
        ux, uy = (end - start) / length
        left = np.array([-uy, ux])
        depth = float((pointer.at - start) @ left)
        depth = math.copysign(max(abs(depth), edits.SHORTEST_SIDE), depth)
        x, y = (start + end + depth * left) / 2
        return Rect.from_sides(x, y, length, abs(depth), math.atan2(uy, ux))


class SplitTool(Tool):
    hint = "Click a rectangle to cut it across, or lengthwise with Shift. Or drag a line over it."

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        self._show(self._cut_at(pointer))
        return self.cursor

    def click(self, pointer: Pointer) -> None:
        self._make(self._cut_at(pointer))

    def drag(self, pointer: Pointer) -> None:
        self._show(self._cut_along(pointer), np.array([self.start, pointer.at]))

    def release(self, pointer: Pointer) -> None:
        self._make(self._cut_along(pointer))

    def _show(self, cut: Cut | None, *stroke: np.ndarray) -> None:
        self.preview(*map(_ring, cut[1] if cut else ()), *stroke)

    def _make(self, cut: Cut | None) -> None:
        self.cancel()
        if cut:
            document = self.document
            pieces = edits.split(*cut, document.project.result, document.surface_under(cut[:1]))
            document.edit("Split a rectangle", pieces)
            document.select(piece.id for piece in pieces)

    def _cut_at(self, pointer: Pointer) -> Cut | None:
        return self._cut(pointer.at, lambda _: pointer.modified)

    def _cut_along(self, pointer: Pointer) -> Cut | None:
        """Through the stroke's middle, parallel to the sides that it follows best."""
        dx, dy = pointer.at - self.start
        middle, heading = (self.start + pointer.at) / 2, math.atan2(dy, dx)
        return self._cut(middle, lambda rect: math.cos(2 * (heading - rect.angle)) > 0)

    def _cut(self, through: np.ndarray, is_lengthwise: Callable[[Rect], bool]) -> Cut | None:
        x, y = through
        document = self.document
        part = edits.part_at(document.selected_parts, x, y) or edits.part_at(document.parts, x, y)
        rects = edits.halves(part.rect, x, y, is_lengthwise(part.rect)) if part else None
        return (part, rects) if part and rects else None


class RegionTool(Tool):
    hint = "Drag a box; the next run searches only there. A click clears it."

    def drag(self, pointer: Pointer) -> None:
        self.preview(shapely.get_coordinates(self._box(pointer)))

    def release(self, pointer: Pointer) -> None:
        self.cancel()
        site = self.document.site
        inside = self._box(pointer) & shapely.box(*site.bounds) if site else None
        self.document.set_region(inside if inside and inside.area else None)

    def click(self, pointer: Pointer) -> None:
        self.document.set_region(None)

    def _box(self, pointer: Pointer) -> shapely.Polygon:
        return shapely.box(*np.minimum(self.start, pointer.at), *np.maximum(self.start, pointer.at))


class ProfileTool(Tool):
    hint = "Drag a line to see the DEM against the model along it. A click clears it."

    def drag(self, pointer: Pointer) -> None:
        self.document.set_profile(shapely.LineString([self.start, pointer.at]))

    def release(self, pointer: Pointer) -> None:
        self.drag(pointer)

    def click(self, pointer: Pointer) -> None:
        self.document.set_profile(None)


def _ring(rect: Rect) -> np.ndarray:
    return rect.corners()[[0, 1, 2, 3, 0]]
