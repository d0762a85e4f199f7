"""Select parts, and move, resize and rotate them by their handles."""

import math

import numpy as np
import shapely
from PySide6.QtCore import Qt

from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.panes.map.tools import Pointer, Tool
from engine.editing.cutting import SHORTEST_SIDE
from engine.editing.nearby import part_at, parts_meeting
from engine.editing.parts import Extent, extent_of, moved, reshaped
from engine.model.part import Part

HANDLES = MapLayer("handles", order=105)
ROTATE, MOVE = "rotate", "move"
Grip = tuple[int, int] | str  # a side or corner as signs along and across, or ROTATE or MOVE

_SIGNS = [(s, t) for s in (-1, 0, 1) for t in (-1, 0, 1) if s or t]
_ROUND_THE_BOX = (-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)
_HANDLE_PIXELS, _REACH_PIXELS, _STALK_PIXELS = 3.5, 7, 24
_SMALLEST_WITH_HANDLES = 24  # pixels of length; on less they would hide the part
_SNAP = math.radians(15)


def handles_of(part: Part, metres_per_pixel: float) -> dict[Grip, np.ndarray]:
    """Where each grip lies, on the box round a part."""
    box = extent_of(part)
    if max(box.length, box.width) < _SMALLEST_WITH_HANDLES * metres_per_pixel:
        return {}
    along, across = box.axes
    places: dict[Grip, np.ndarray] = {
        (s, t): box[:2] + (s * box.length * along + t * box.width * across) / 2 for s, t in _SIGNS
    }
    return places | {ROTATE: places[1, 0] + _STALK_PIXELS * metres_per_pixel * along}


class SelectTool(Tool):
    hint = "Click to select; Shift adds, and Shift-drag takes a box. Drag the selection to move it."
    cursor = Qt.CursorShape.ArrowCursor

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._grip: Grip | None = None
        self._held: tuple[Part, ...] = ()
        self._metres_per_pixel = 1.0
        self._in_use = True

    def show_handles(self, in_use: bool, metres_per_pixel: float) -> None:
        self._in_use, self._metres_per_pixel = in_use, metres_per_pixel
        places = self._handles()
        size = _HANDLE_PIXELS * metres_per_pixel
        square = size * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
        turns = np.linspace(0, 2 * math.pi, 17)
        circle = 1.4 * size * np.column_stack([np.cos(turns), np.sin(turns)])
        shapes = [at + (circle if grip == ROTATE else square) for grip, at in places.items()]
        stalk = [np.array([places[1, 0], places[ROTATE]])] if places else []
        frame = [np.array([places[corner] for corner in _ROUND_THE_BOX])] if places else []
        drawings = (
            Lines(frame, symbology.SELECTION, 1, "dotted"),
            Lines(stalk, symbology.SELECTION),
            Lines(shapes, "#ffffff", 1, fill=1.0),
            Lines(shapes, "#0b3c4a", 1),
        )
        self.document.layers.put(HANDLES, Content(drawings))

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        grip = self._grip_at(pointer)
        if grip is None:
            return self.cursor
        return Qt.CursorShape.SizeAllCursor if grip == MOVE else Qt.CursorShape.PointingHandCursor

    def press(self, pointer: Pointer) -> bool:
        self.start, self._grip = pointer.at, self._grip_at(pointer)
        selected = self.document.selection.parts
        self._held = selected if self._grip == MOVE else selected[-1:]
        return self._grip is not None or pointer.modified

    def drag(self, pointer: Pointer) -> None:
        if self._grip is None:
            self.preview(shapely.get_coordinates(self.box_to(pointer)))
        elif not self.document.why_not.editable():
            self.document.show_draft(self._dragged(part, pointer) for part in self._held)

    def release(self, pointer: Pointer) -> None:
        if self._grip is None:
            self.preview()
            boxed = parts_meeting(self.document.parts, self.box_to(pointer))
            self.document.selection.select([*self.document.selection.ids, *(p.id for p in boxed)])
        elif not self.document.why_not.editable():
            verb = self._grip.capitalize() if isinstance(self._grip, str) else "Resize"
            changed = [self._dragged(part, pointer) for part in self._held]
            self.document.editor.change_parts(f"{verb} a part", changed)

    def click(self, pointer: Pointer) -> None:
        part = part_at(self.document.parts, *pointer.at)
        self.document.selection.pick(
            part.id if part else None, pointer.modified, pointer.at.tolist()
        )

    def cancel(self) -> None:
        super().cancel()
        if self.document.draft:
            self.document.show_draft(())

    def _handles(self) -> dict[Grip, np.ndarray]:
        part = self.document.selection.current
        if part is None or not self._in_use or self.document.why_not.editable():
            return {}
        return handles_of(part, self._metres_per_pixel)

    def _grip_at(self, pointer: Pointer) -> Grip | None:
        distances = {grip: math.dist(at, pointer.at) for grip, at in self._handles().items()}
        nearest = min(distances, key=distances.__getitem__, default=None)
        if nearest and distances[nearest] <= _REACH_PIXELS * pointer.metres_per_pixel:
            return nearest
        movable = () if self.document.why_not.editable() else self.document.selection.parts
        return MOVE if part_at(movable, *pointer.at) else None

    def _dragged(self, part: Part, pointer: Pointer) -> Part:
        box, shift = extent_of(part), pointer.at - self.start
        if self._grip == ROTATE:
            angle = math.atan2(pointer.at[1] - box.y, pointer.at[0] - box.x)
            angle = round(angle / _SNAP) * _SNAP if pointer.modified else angle
            return reshaped(part, box._replace(angle=angle))
        if not isinstance(self._grip, tuple):
            return moved(part, *shift.tolist())
        centre, sides = np.array([box.x, box.y]), [box.length, box.width]
        for index, (sign, axis) in enumerate(zip(self._grip, box.axes, strict=True)):
            growth = max(sign * float(shift @ axis), SHORTEST_SIDE - sides[index]) * abs(sign)
            sides[index] += growth
            centre += sign * growth / 2 * axis
        return reshaped(part, Extent(centre[0], centre[1], sides[0], sides[1], box.angle))
