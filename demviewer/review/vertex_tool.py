"""Drag, add and delete the vertices of the selected parts and of their free faces."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from PySide6.QtCore import Qt

from demviewer.document.document import Document
from demviewer.document.house_layers import SELECTED_FACE
from demviewer.document.layers import Content, MapLayer
from demviewer.panes.map.tools import Pointer
from demviewer.review.placing import PlacingTool, SideFields
from engine.editing.houses import parts_with_ids, with_parts
from engine.editing.nearby import part_at
from engine.editing.snapping import typed_end
from engine.editing.vertices import (
    SAME_VERTEX,
    face_rings,
    is_among,
    outline_rings,
    with_vertex_moved,
    without_vertex,
)
from engine.model.part import Part
from engine.model.project import Project
from engine.progress import Progress
from engine.surface.survey import Surface

VERTICES = MapLayer("vertices", order=106)
_MOST_PARTS = 30  # of the selection, the last ones


@dataclass(frozen=True, eq=False)
class _Vertex:
    """A vertex, or a point on an edge, with the two vertices on either side of it."""

    at: np.ndarray
    before: np.ndarray  # (2, 2), ending with the nearer one, as does the next
    after: np.ndarray


class VertexTool(PlacingTool):
    """Selected parts that share a vertex all follow it, so a party wall stays closed."""

    hint = "Drag a vertex, or an edge to add one. Click one, then type a length, or Del deletes it."
    cursor = Qt.CursorShape.ArrowCursor

    def __init__(self, document: Document, fields: SideFields) -> None:
        super().__init__(document, fields)
        self._held: _Vertex | None = None
        self._chosen: _Vertex | None = None
        self._rings: list[np.ndarray] = []

    def show_handles(self, in_use: bool, metres_per_pixel: float) -> None:
        self.metres_per_pixel = metres_per_pixel
        parts = self.document.selection.parts[-_MOST_PARTS:] if in_use else ()
        outlines = [ring for part in parts for ring in outline_rings(part)]
        faces = [ring for part in parts for ring in face_rings(part)]
        self._rings = outlines + faces
        if not parts:
            self.document.layers.remove(VERTICES.key)
            return
        drawings = (
            *self.handles(np.concatenate([np.zeros((0, 2)), *faces]), SELECTED_FACE, 0.75),
            *self.handles(np.concatenate(outlines), "#ffffff"),
        )
        self.document.layers.put(VERTICES, Content(drawings))
        if self._chosen and not self._held and not self.document.editor.busy:
            self._choose(self._vertex_at(Pointer(self._chosen.at, SAME_VERTEX, False)))

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        if self._vertex_at(pointer):
            return Qt.CursorShape.PointingHandCursor
        return Qt.CursorShape.CrossCursor if self._edge_at(pointer) else self.cursor

    def press(self, pointer: Pointer) -> bool:
        self._held = self._vertex_at(pointer) or self._edge_at(pointer)
        return self._held is not None

    def drag(self, pointer: Pointer) -> None:
        if held := self._held:
            to = self._snapped(held, pointer)
            self.fields.show_side(held.before[0], held.before[1], to)
            self.show_path([np.array([held.before[1], to, held.after[1]])], [to])

    def release(self, pointer: Pointer) -> None:
        held, self._held = self._held, None
        if held:
            self._move(held, self._snapped(held, pointer))

    def click(self, pointer: Pointer) -> None:
        self._held = None
        self._choose(self._vertex_at(pointer))
        if self._chosen is None:
            part = part_at(self.document.parts, *pointer.at)
            self.document.selection.pick(part.id if part else None, pointer.modified)

    def cancel(self) -> None:
        self._held = None
        self._choose(None)

    def enter(self, length: float | None, angle: float | None) -> None:
        if (vertex := self._chosen) and (length, angle) != (None, None):
            before, start = vertex.before
            self._move(vertex, typed_end(before, start, vertex.at, length, angle))

    def take_back(self) -> None:
        if vertex := self._chosen:
            self._choose(None)
            at = vertex.at
            self._edit("Delete a vertex", at, at, partial(without_vertex, at=at), edges_too=False)

    def _choose(self, vertex: _Vertex | None) -> None:
        """The side that a typed length is for shows in bold."""
        self._chosen = vertex
        if vertex:
            self.fields.show_side(vertex.before[0], vertex.before[1], vertex.at)
            self.show_path([np.array([vertex.before[1], vertex.at])], [vertex.at])
        else:
            self.preview()

    def _move(self, vertex: _Vertex, to: np.ndarray) -> None:
        text = "Move a vertex" if is_among(vertex.at, self._rings) else "Add a vertex"
        self._edit(text, vertex.at, to, partial(with_vertex_moved, at=vertex.at, to=to))
        self._choose(replace(vertex, at=to))

    def _edit(
        self,
        text: str,
        at: np.ndarray,
        to: np.ndarray,
        edit: Callable[[Part], Part],
        edges_too: bool = True,
    ) -> None:
        selected, point = self.document.selection.parts, shapely.Point(at)
        ids = [part.id for part in selected]

        def has_it(part: Part) -> bool:
            rings = outline_rings(part) + face_rings(part)
            if not edges_too:
                return is_among(at, rings)
            return any(shapely.linearrings(ring).dwithin(point, SAME_VERTEX) for ring in rings)

        def change(project: Project, surface: Surface, progress: Progress) -> Project:
            return with_parts(project, map(edit, filter(has_it, parts_with_ids(project, ids))))

        over = [shapely.Point(to).buffer(1), *(part.polygon for part in selected)]
        self.document.editor.change_in_area(text, over, change, select=False)

    def _snapped(self, vertex: _Vertex, pointer: Pointer) -> np.ndarray:
        sides = [(vertex.before[0], vertex.before[1]), (vertex.after[0], vertex.after[1])]
        return self.snap(pointer, sides, self.document.selection.ids).at

    def _vertex_at(self, pointer: Pointer) -> _Vertex | None:
        gaps = [np.hypot(*(ring - pointer.at).T).round(3) for ring in self._rings]
        if not gaps:
            return None
        number = int(np.argmin([each.min() for each in gaps]))
        around = np.take(
            self._rings[number], gaps[number].argmin() + np.arange(-2, 3), 0, mode="wrap"
        )
        vertex = _Vertex(around[2], around[:2], around[:2:-1])
        return vertex if self.is_near(vertex.at, pointer) else None

    def _edge_at(self, pointer: Pointer) -> _Vertex | None:
        point = shapely.Point(pointer.at)
        if not self._rings:
            return None
        ring = min(self._rings, key=lambda each: shapely.linearrings(each).distance(point))
        edges = shapely.linestrings(np.stack([ring, np.roll(ring, -1, axis=0)], axis=1))
        side = shapely.distance(edges, point).argmin()
        foot = shapely.get_coordinates(shapely.shortest_line(edges[side], point))[0]
        around = np.take(ring, side + np.arange(-1, 3), 0, mode="wrap")
        return _Vertex(foot, around[:2], around[:1:-1]) if self.is_near(foot, pointer) else None
