"""What the mouse does on the map: draw and split parts, cut houses, mark a region or a profile."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from PySide6.QtCore import Qt

from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.layers import Content, Lines, MapLayer
from engine.editing.cutting import SHORTEST_SIDE, squared
from engine.editing.houses import EditRefused, cut_house, cut_outlines, parts_with_ids, with_parts
from engine.editing.nearby import outlines_near, part_at, parts_meeting
from engine.editing.parts import drawn, extent_of, refitted, split, split_polygons
from engine.editing.snapping import Side, Snap, snapped
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.project import Project
from engine.progress import Progress
from engine.surface.survey import Surface
from engine.tiles.grid import widened

PREVIEW = MapLayer("tool preview", order=110)
REACH_PIXELS = 8

Aim = tuple[Part, shapely.LineString]  # a stroke, and the part that it is meant for
_CLICK_REACH = 0.01  # metres; a stroke is carried on to the outline


@dataclass(frozen=True, eq=False)
class Pointer:
    at: np.ndarray  # local (x, y)
    metres_per_pixel: float
    modified: bool  # Shift or Ctrl is down


class Tool:
    """What the left button does on the map.

    A press that it takes is followed by `drag` and `release`, or by `click`. A press that it leaves
    pans the map, or ends in `click`.
    """

    hint = ""
    cursor = Qt.CursorShape.CrossCursor

    def __init__(self, document: Document) -> None:
        self.document = document
        self.start = np.zeros(2)

    def press(self, pointer: Pointer) -> bool:
        self.start = pointer.at
        return True

    def snap(
        self, pointer: Pointer, sides: Sequence[Side] = (), ignored: Collection[int] = ()
    ) -> Snap:
        """The pointer, drawn to other parts, the reference, right angles or the DEM's walls.

        With Shift it stays where it is.
        """
        document, site, (x, y) = self.document, self.document.site, pointer.at
        if site is None or pointer.modified:
            return Snap(pointer.at)
        reach = REACH_PIXELS * pointer.metres_per_pixel
        box = widened((x, y, x, y), reach)
        near = parts_meeting(document.parts, shapely.Point(x, y), reach)
        areas = {
            "neighbour": [part.polygon for part in near if part.id not in ignored],
            "reference": [each.area for each in outlines_near(document.checks.reference, box)],
        }
        surface = site.surface_over(box)
        return snapped(
            pointer.at, reach, areas, sides, site.under_parts(surface).dem if surface else None
        )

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

    def box_to(self, pointer: Pointer) -> shapely.Polygon:
        """The box to the pointer from where the button went down."""
        return shapely.box(*np.minimum(self.start, pointer.at), *np.maximum(self.start, pointer.at))

    def preview(self, *paths: np.ndarray) -> None:
        self.document.layers.put(PREVIEW, Content((Lines(paths, symbology.MARK, 2),)))


class DrawTool(Tool):
    hint = "Drag along one wall, then click on the opposite wall. Shift stops the snapping."
    _wall: tuple[np.ndarray, np.ndarray] | None = None

    def press(self, pointer: Pointer) -> bool:
        self.start = self.snap(pointer).at
        return self._wall is None

    def drag(self, pointer: Pointer) -> None:
        self.preview(np.array([self.start, self.snap(pointer).at]))

    def release(self, pointer: Pointer) -> None:
        if math.dist(self.start, end := self.snap(pointer).at) < SHORTEST_SIDE:
            self.cancel()
        else:
            self._wall = self.start, end

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        if rect := self._rect(pointer):
            self.preview(_ring(rect))
        return self.cursor

    def click(self, pointer: Pointer) -> None:
        document = self.document
        if rect := self._rect(pointer):
            self.cancel()

            def draw(project: Project, surface: Surface, progress: Progress) -> Project:
                part = drawn(rect, project.result)
                return with_parts(project, [refitted(part, surface, project.result.settings)])

            select = partial(document.selection.select_new, ())
            document.editor.change_on_surface("Draw a rectangle", [Part(0, rect)], draw, select)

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
        depth = float((self.snap(pointer).at - start) @ left)
        depth = math.copysign(max(abs(depth), SHORTEST_SIDE), depth)
        x, y = (start + end + depth * left) / 2
        return Rect.from_sides(x, y, length, abs(depth), math.atan2(uy, ux))


class _KnifeTool(Tool):
    """Cuts along a dragged line, or through a click: across the part, or lengthwise with Shift."""

    def pieces(self, part: Part, stroke: shapely.LineString) -> list[shapely.Polygon]:
        """What a stroke over that part would leave; none if it cuts nothing."""
        raise NotImplementedError

    def cut(self, part: Part, stroke: shapely.LineString) -> None:
        raise NotImplementedError

    def hover(self, pointer: Pointer) -> Qt.CursorShape:
        self._show(self._through(pointer))
        return self.cursor

    def press(self, pointer: Pointer) -> bool:
        self.start = self.snap(pointer).at
        return True

    def click(self, pointer: Pointer) -> None:
        self._make(self._through(pointer))

    def drag(self, pointer: Pointer) -> None:
        end = self.snap(pointer).at
        self._show(self._along(end), np.array([self.start, end]))

    def release(self, pointer: Pointer) -> None:
        self._make(self._along(self.snap(pointer).at))

    def _show(self, aim: Aim | None, *stroke: np.ndarray) -> None:
        pieces = self.pieces(*aim) if aim else []
        self.preview(*Lines.around(pieces, symbology.MARK).paths, *stroke)

    def _make(self, aim: Aim | None) -> None:
        self.cancel()
        if aim:
            self.cut(*aim)

    def _through(self, pointer: Pointer) -> Aim | None:
        if (part := self._part_at(pointer.at)) is None:
            return None
        way = extent_of(part).axes[0 if pointer.modified else 1] * _CLICK_REACH
        return part, shapely.LineString([pointer.at - way, pointer.at + way])

    def _along(self, end: np.ndarray) -> Aim | None:
        """At the part under the stroke's middle, or else the one that it crosses most."""
        stroke = shapely.LineString([self.start, end])
        part = self._part_at((self.start + end) / 2) or max(
            parts_meeting(self.document.parts, stroke),
            key=lambda each: each.polygon.intersection(stroke).length,
            default=None,
        )
        return (part, stroke) if part else None

    def _part_at(self, at: np.ndarray) -> Part | None:
        return part_at(self.document.selection.parts, *at) or part_at(self.document.parts, *at)


class SplitTool(_KnifeTool):
    hint = "Drag a line over a part, at any angle. Or click to cut across, lengthwise with Shift."

    def pieces(self, part: Part, stroke: shapely.LineString) -> list[shapely.Polygon]:
        return split_polygons(part, stroke)

    def cut(self, part: Part, stroke: shapely.LineString) -> None:
        def change(project: Project, surface: Surface, progress: Progress) -> Project:
            for now in parts_with_ids(project, [part.id]):
                if pieces := split_polygons(now, stroke):
                    return with_parts(project, split(now, pieces, project.result, surface))
            raise EditRefused("The line must cut the part into pieces at least 0.5 m wide.")

        select = partial(self.document.selection.select_new, [part.id])
        self.document.editor.change_on_surface("Split a part", [part], change, select)


class CutHouseTool(_KnifeTool):
    hint = "Drag a line over a house to make two of it. Or click to cut across the part there."

    def pieces(self, part: Part, stroke: shapely.LineString) -> list[shapely.Polygon]:
        house = self.document.house_of(part.id)
        return cut_outlines(house, squared(stroke, part.rect)) if house else []

    def cut(self, part: Part, stroke: shapely.LineString) -> None:
        def change(project: Project, surface: Surface, progress: Progress) -> Project:
            names = (now.house or "" for now in parts_with_ids(project, [part.id]))
            return cut_house(project, next(names, ""), squared(stroke, part.rect))

        def select(before: Project, after: Project) -> None:
            self.document.selection.select([part.id])

        self.document.editor.change_on_surface("Cut a house", [part], change, select)


class RegionTool(Tool):
    hint = "Drag a box; runs and comparisons keep to it. A click clears it."

    def drag(self, pointer: Pointer) -> None:
        self.preview(shapely.get_coordinates(self.box_to(pointer)))

    def release(self, pointer: Pointer) -> None:
        self.cancel()
        site = self.document.site
        inside = self.box_to(pointer) & shapely.box(*site.bounds) if site else None
        self._mark(inside if inside and inside.area else None)

    def click(self, pointer: Pointer) -> None:
        self._mark(None)

    def _mark(self, region: shapely.Polygon | None) -> None:
        self.document.editor.set_fields(
            "Mark a region" if region else "Clear the region", region=region
        )


class ProfileTool(Tool):
    hint = "Drag a line to see the DEM against the model along it. A click clears it."

    def drag(self, pointer: Pointer) -> None:
        self.document.view.set_profile(shapely.LineString([self.start, pointer.at]))

    def release(self, pointer: Pointer) -> None:
        self.drag(pointer)

    def click(self, pointer: Pointer) -> None:
        self.document.view.set_profile(None)


def _ring(rect: Rect) -> np.ndarray:
    return rect.corners()[[0, 1, 2, 3, 0]]
