"""The map's tools that add a building by a click, the reference or an outline, and the eraser."""

import math
from functools import partial

import numpy as np
import shapely
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent

from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.layers import Lines
from demviewer.panes.map.pane import MapPane
from demviewer.panes.map.tools import Pointer, Tool
from demviewer.redraw import Redraw
from demviewer.review.placing import PlacingTool, SideFields
from demviewer.review.vertex_tool import VertexTool
from demviewer.workbench import Workbench
from engine.editing.houses import EditRefused
from engine.editing.mends import erased, with_building_at, with_outline, with_outline_replaced
from engine.editing.nearby import outlines_near, parts_meeting
from engine.editing.snapping import typed_end
from engine.model.building import Outline
from engine.model.project import Project
from engine.progress import Progress
from engine.surface.survey import Surface

_AROUND_A_CLICK = 50.0  # metres of a large area that are surveyed for it
_ENTERING = Qt.Key.Key_Return, Qt.Key.Key_Enter
_DELETING = Qt.Key.Key_Delete, Qt.Key.Key_Backspace


def install(bench: Workbench) -> None:
    OutlineTools(bench)


def add_building_at(document: Document, x: float, y: float) -> None:
    document.editor.change_in_area(
        "Add a building",
        [shapely.Point(x, y).buffer(_AROUND_A_CLICK)],
        lambda project, surface, _: with_building_at(project, x, y, surface),
    )


def reference_at(document: Document, x: float, y: float) -> Outline | None:
    return next(iter(outlines_near(document.checks.reference, (x, y, x, y))), None)


def take_reference_at(document: Document, x: float, y: float) -> None:
    if (outline := reference_at(document, x, y)) is None:
        document.editor.refused.emit("The reference has no footprint there. Click inside one.")
        return
    document.editor.change_in_area(
        "Take the reference's outline",
        [outline.area],
        lambda project, surface, _: with_outline_replaced(project, outline.area, surface),
    )


class OutlineTools(QObject):
    """Adds the tools to the map, and gives them the keys that are typed over it."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        document = self._document = bench.document
        pane = self._pane = bench.pane(MapPane)
        fields = self._fields = SideFields()
        self._vertices = VertexTool(document, fields)
        pane.add_options(fields)
        pane.tools.addSeparator()

        def why_no_reference() -> str:
            lacking = "" if document.checks.reference else "Choose File › Add › Reference first."
            return document.why_not.editable() or lacking

        outline, erase = OutlineTool(document, fields), EraseTool(document, fields)
        for key, text, tool, icon, keys in (
            ("vertices", "Edit vertices", self._vertices, "vector-point-edit", "Shift+V"),
            ("draw outline", "Draw an outline", outline, "shape-polygon-plus", "Shift+D"),
            ("erase", "Erase a piece", erase, "eraser", "Q"),
            ("add building", "Add a building", BuildingTool(document), "home-plus-outline", "W"),
        ):
            pane.add_tool(key, text, tool, icon, keys, document.why_not.editable)
        text, take = "Take an outline from the reference", ReferenceTool(document)
        pane.add_tool(
            "take outline", text, take, "home-import-outline", "Shift+W", why_no_reference
        )
        self._handles = Redraw(self, self._draw_handles)
        for signal in (
            document.selection.changed,
            document.editor.busy_changed,
            document.view.viewport_changed,
        ):
            signal.connect(self._handles.request)
        pane.tool_changed.connect(self._follow_tool)
        fields.entered.connect(self._enter)
        pane.canvas.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Digits begin a length, in place of turning the 3D view."""
        if not isinstance(event, QKeyEvent) or event.type() == QEvent.Type.KeyRelease:
            return False
        tool, digit = self._pane.canvas.tool, event.text().isdigit()
        if not isinstance(tool, PlacingTool) or not (digit or event.key() in _ENTERING + _DELETING):
            return False
        event.accept()
        if event.type() == QEvent.Type.ShortcutOverride:
            return True
        if digit:
            self._fields.length.setFocus()
            self._fields.length.setText(event.text())
        elif event.key() in _ENTERING:
            self._enter()
        else:
            tool.take_back()
        return True

    def _enter(self) -> None:
        try:
            length, angle = self._fields.take()
        except ValueError:
            self._fields.news.setText("  Type a length above 0, and an angle in degrees.")
            return
        self._pane.canvas.setFocus()
        if isinstance(tool := self._pane.canvas.tool, PlacingTool):
            tool.enter(length, angle)

    def _follow_tool(self, tool: Tool) -> None:
        self._fields.setVisible(isinstance(tool, PlacingTool))
        for field in self._fields.length, self._fields.angle:
            field.clear()
            field.setPlaceholderText("")
        self._draw_handles()

    def _draw_handles(self) -> None:
        canvas = self._pane.canvas
        self._vertices.show_handles(canvas.tool is self._vertices, canvas.metres_per_pixel)


class BuildingTool(Tool):
    hint = "Click inside a missed building. It gets its outline and its roof from the DEM."

    def press(self, pointer: Pointer) -> bool:
        return False

    def click(self, pointer: Pointer) -> None:
        add_building_at(self.document, *pointer.at)


class ReferenceTool(BuildingTool):
    hint = "Click inside a footprint of the reference. It takes the place of what stands there."

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        outline = reference_at(self.document, *pointer.at)
        self.preview(*Lines.around([outline.area] if outline else [], symbology.MARK).paths)
        return self.cursor

    def click(self, pointer: Pointer) -> None:
        take_reference_at(self.document, *pointer.at)


class _PolygonTool(PlacingTool):
    """Takes a polygon corner by corner. Return, or a click on its first or last corner, ends it."""

    def __init__(self, document: Document, fields: SideFields) -> None:
        super().__init__(document, fields)
        self._corners: list[np.ndarray] = []
        self._next = np.zeros(2)

    def finish(self, polygon: shapely.Polygon) -> None:
        raise NotImplementedError

    def press(self, pointer: Pointer) -> bool:
        return False

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        c = self._corners
        self._next = self.snap(pointer, [(c[-2], c[-1]), (c[1], c[0])] if len(c) > 1 else []).at
        self._show()
        return self.cursor

    def click(self, pointer: Pointer) -> None:
        self.hover(pointer)
        if not any(self.is_near(end, pointer) for end in self._corners[:1] + self._corners[-1:]):
            self._corners.append(self._next)
            self._show()
        elif len(self._corners) >= 3:
            self._close()

    def enter(self, length: float | None, angle: float | None) -> None:
        if (length, angle) == (None, None):
            self._close()
        elif self._corners:
            start = self._corners[-1]
            end = typed_end(self._before, start, self._next, length, angle)
            self._corners += [end] if math.dist(start, end) else []
            self._show()

    def take_back(self) -> None:
        self._corners = self._corners[:-1]
        self._show()

    def cancel(self) -> None:
        self._corners = []
        super().cancel()

    @property
    def _before(self) -> np.ndarray | None:
        return self._corners[-2] if len(self._corners) > 1 else None

    def _show(self) -> None:
        points = [*self._corners, self._next]
        if self._corners:
            self.fields.show_side(self._before, self._corners[-1], self._next)
        self.show_path([np.array([*points, points[0]])], points)

    def _close(self) -> None:
        polygon = shapely.Polygon(self._corners if len(self._corners) >= 3 else None)
        if polygon.is_valid and polygon.area:
            self.cancel()
            self.finish(polygon)
        else:
            self.fields.news.setText("  It needs three corners, and sides that do not cross.")


class OutlineTool(_PolygonTool):
    hint = "Click each corner, or type a side's length. Return ends it, and it gets the best roof."

    def finish(self, polygon: shapely.Polygon) -> None:
        self.document.editor.change_in_area(
            "Draw an outline",
            [polygon],
            lambda project, surface, _: with_outline(project, polygon, surface),
        )


class EraseTool(_PolygonTool):
    hint = "Drag a box, or click each corner and press Return. It erases from the selection if any."

    def press(self, pointer: Pointer) -> bool:
        self.start = pointer.at
        return not self._corners

    def drag(self, pointer: Pointer) -> None:
        self.preview(shapely.get_coordinates(self.box_to(pointer)))

    def release(self, pointer: Pointer) -> None:
        self.cancel()
        self.finish(self.box_to(pointer))

    def finish(self, polygon: shapely.Polygon) -> None:
        selected = parts_meeting(self.document.selection.parts, polygon)
        change = partial(_erased, polygon, tuple(part.id for part in selected))
        self.document.editor.change_in_area("Erase a piece", [polygon], change, select=False)


def _erased(
    area: shapely.Polygon, ids: tuple[int, ...], project: Project, _: Surface, progress: Progress
) -> Project:
    ids = ids or tuple(part.id for part in parts_meeting(project.result.parts, area))
    if (changed := erased(project, area, ids)) is project:
        raise EditRefused("There is nothing to erase there.")
    return changed
