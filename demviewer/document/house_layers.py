"""The houses, their roofs and the selection on the map."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from PySide6.QtCore import QObject

from demviewer.document import pictures, symbology
from demviewer.document.document import Document
from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.document.roof_shapes import edges_of, roof_lines
from demviewer.document.site import MOST_IN_VIEW, Site
from demviewer.redraw import Redraw
from engine.editing.nearby import parts_within
from engine.identity import are_identical
from engine.model.house import TOUCHING, House, houses_of
from engine.model.part import Part, polygons_of_parts
from engine.model.project import Review

ROOF_LINES = MapLayer("roof lines", "Roof lines", 59, tip="Ridges, hips, valleys and steps.")
HOUSES = MapLayer(
    "houses",
    "Houses",
    60,
    tip="Orange; white when locked, blue when accepted, dotted when rejected.",
)
SELECTION = MapLayer("selection", order=90)
SELECTED_FACE = "#b28dff"
FINDING = "#ff1f5a"

_SQUARE_SIDE = 150.0  # metres; an edit has the roof lines of one square found again
_MOST_EDGES_IN_BOLD = 2800  # wider lines take several times as long to draw
_MOST_SELECTED_IN_BOLD = 1000  # corners


class HouseLayers(QObject):
    """The worker draws the town, and the window the selection, so that it follows a drag."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._drawn: tuple = ()
        # The worker's caches: by house, and by square of the map.
        self._outlines: dict[str, tuple[House, np.ndarray]] = {}
        self._lines: dict[tuple[float, float], tuple[Sequence[Part], np.ndarray]] = {}
        self._redraw = Redraw(self, self._draw)
        document.opened.connect(self._forget)
        document.parts_changed.connect(self._redraw.request)
        document.detail_changed.connect(self._redraw.request)
        document.selection.changed.connect(self._redraw.request)

    def _draw(self) -> None:
        document = self._document
        site, parts = document.site, document.parts
        if site is None:
            return
        self._draw_selection()
        reviews = {} if document.run.live else document.project.reviews
        old, self._drawn = self._drawn, (site.in_view, parts, reviews)
        if not are_identical(old, self._drawn):
            document.layers.put(HOUSES, partial(self._houses, site, parts, reviews))
        if not are_identical(old[:2], self._drawn[:2]):
            document.layers.put(ROOF_LINES, partial(self._roof_lines, site, parts))

    def _forget(self) -> None:
        self._drawn = ()

    def _draw_selection(self) -> None:
        document, selection = self._document, self._document.selection
        houses = [] if document.draft else [solid.footprint for solid in selection.buildings]
        areas = [part.polygon for part in selection.parts]
        fault = Lines.around([selection.area] if selection.area else [], FINDING, width=2)
        faces = [selection.face.polygon] if selection.face else []
        bold = shapely.get_num_coordinates([*houses, *areas]).sum() <= _MOST_SELECTED_IN_BOLD
        drawings = (
            Lines.around(houses, symbology.SELECTION, width=1.6 if bold else 1),
            Lines.around(areas, symbology.SELECTION, width=2.2 if bold else 1, fill=0.22),
            Lines.around(faces, SELECTED_FACE, width=1.6, fill=0.5),
            *fault.cased(symbology.LIGHT_CASING),
        )
        document.layers.put(SELECTION, Content(drawings))

    def _houses(self, site: Site, parts: Sequence[Part], reviews: Mapping[int, Review]) -> Content:
        parts = _in_view(site, parts)
        if site.source and len(parts) > MOST_IN_VIEW:
            return pictures.dots(parts, site.in_view)
        edges: dict[str, list[np.ndarray]] = {name: [np.empty((0, 2, 2))] for name in _STYLES}
        known, self._outlines = self._outlines, {}
        for house in houses_of(parts, {id: old for id, (old, _) in known.items()}).values():
            old, outline = known.get(house.id, (None, None))
            if outline is None or house is not old:
                outline = edges_of(shapely.get_parts(house.outline.simplify(0.01)))[0]
            self._outlines[house.id] = house, outline
            edges[_style_of(house.parts[0], reviews)].append(outline)
        alone = [part for part in parts if part.house is None]
        styles = np.array([_style_of(part, reviews) for part in alone], str)
        sides, owner = edges_of(polygons_of_parts(alone))
        paths = {
            name: np.concatenate([*own, sides[styles[owner] == name]])
            for name, own in edges.items()
        }
        width = 1.6 if sum(map(len, paths.values())) <= _MOST_EDGES_IN_BOLD else 1
        return Content(tuple(replace(_STYLES[n], paths=paths[n], width=width) for n in _STYLES))

    def _roof_lines(self, site: Site, parts: Sequence[Part]) -> Content:
        """With the borders between the parts of each house."""
        parts = _in_view(site, parts)
        if site.source and len(parts) > MOST_IN_VIEW:
            return Content()
        squares: dict[tuple[float, float], list] = defaultdict(list)
        homes: dict[object, list] = {}  # the parts of a house stay together
        for part in parts:
            if (name := part.house or part.id) not in homes:
                homes[name] = squares[part.rect.x // _SQUARE_SIDE, part.rect.y // _SQUARE_SIDE]
            homes[name].append(part)
        known = self._lines
        made: dict[tuple[float, float], tuple[Sequence[Part], np.ndarray]] = {}
        for square, own in squares.items():
            old, lines = known.get(square, ((), None))
            made[square] = (
                own,
                lines if lines is not None and are_identical(old, own) else _lines_of(own),
            )
        self._lines = made
        paths = np.concatenate([np.empty((0, 2, 2)), *(lines for _, lines in made.values())])
        return Content((Lines(paths, symbology.RIDGE, 1),))


def _lines_of(parts: Sequence[Part]) -> np.ndarray:
    houses = houses_of(parts).values()
    sharing = [part for house in houses if len(house.parts) > 1 for part in house.parts]
    polygons = polygons_of_parts(sharing)
    edges = edges_of(polygons)[0]
    short_of_corners = shapely.linestrings(0.98 * edges + 0.02 * edges[:, ::-1])
    met = shapely.STRtree(polygons).query(short_of_corners, "dwithin", TOUCHING)[0]
    is_border = np.bincount(met, minlength=len(edges)) > 1  # the others lie under the outline
    return np.concatenate([roof_lines(parts), edges[is_border]])


def _in_view(site: Site, parts: Sequence[Part]) -> Sequence[Part]:
    return parts_within(parts, site.in_view.bounds) if site.source else parts


def _style_of(part: Part, reviews: Mapping[int, Review]) -> str:
    status = reviews[part.id].status if part.id in reviews else "open"
    return "locked" if part.locked and status != "rejected" else status


_STYLES = {
    "open": Lines((), symbology.RECTANGLE),
    "rejected": Lines((), symbology.STATUSES["rejected"], style="dotted"),
    "accepted": Lines((), symbology.STATUSES["accepted"]),
    "locked": Lines((), symbology.LOCKED),
}
