"""The views side by side, with the parts, the clicked corners and the evolving roof over them."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from demviewer.document import symbology
from demviewer.document.layers import Lines
from demviewer.imagery.fitting import Fitting
from demviewer.imagery.photo import Photo
from demviewer.imagery.shapes import eaves_of, in_image, outliers_in, part_in_image, roof_edges
from demviewer.imagery.stereo import Stereo
from demviewer.panes.legend import LegendStrip
from demviewer.redraw import Redraw
from demviewer.theme import icon
from demviewer.widgets import column
from demviewer.workbench import Workbench
from engine.imagery.camera import lean, sees
from engine.imagery.direct.generations import Generation
from engine.imagery.view import View
from engine.model.part import Part

OUTLIER = "#ff3b6b"
_MOST_UNASKED = 4  # views on show before a fit has chosen its own
_MOST_DOTS = 4000
_DEMO_SPAN = 20.0  # metres either way; its pixels are rendered as they are looked at
_LEGEND = symbology.Swatches(
    (
        ("Fit to the images", symbology.MARK),
        ("Outlier pixels", OUTLIER),
        ("Selected part", symbology.SELECTION),
        ("Other parts", symbology.RECTANGLE),
    )
)


class FitViews(QWidget):
    def __init__(self, bench: Workbench, stereo: Stereo, fitting: Fitting) -> None:
        super().__init__()
        self._worker, self._document = bench.worker, bench.document
        self._stereo, self._fitting = stereo, fitting
        self._photos: list[Photo] = []
        self._followed: list[Generation] | None = None
        self._aimed_at: int | None = None
        self._dotted: dict[Photo, tuple] = {}
        self.clicking = QAction(icon("vector-polygon"), "Click four corners", self, checkable=True)
        self.clicking.setToolTip(
            "Click the four corners of a roof in one image; a right click takes one back, and "
            "a drag moves one. Otherwise a click selects a part."
        )
        grid, legend = QWidget(), LegendStrip()
        legend.show_legend(_LEGEND)
        self._grid = QGridLayout(grid)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(2)
        column(self, grid, legend).setStretch(0, 1)
        self._parts = Redraw(self, self._draw_parts)
        self._model = Redraw(self, self._draw_model)
        stereo.changed.connect(self._show_images)
        fitting.changed.connect(self._parts.request)
        fitting.changed.connect(self._model.request)
        fitting.shown_changed.connect(partial(self._model.request_sparingly, 0.3))
        self._document.parts_changed.connect(partial(self._parts.request_sparingly, 0.1))
        self.clicking.toggled.connect(self._change_tool)
        bench.actions["escape"].triggered.connect(self._escape)

    @property
    def photos(self) -> list[Photo]:
        """Those on show."""
        return [photo for photo in self._photos if photo.index >= 0]

    def showEvent(self, event: QShowEvent) -> None:
        self._parts.request()
        self._model.request()

    # Which views, and where in them

    def show_all(self) -> None:
        for photo in self.photos:
            photo.show_all()

    def _show_images(self) -> None:
        imagery, site = self._stereo.imagery, self._stereo.site
        self._aimed_at = None
        self._arrange(range(min(len(imagery.views), _MOST_UNASKED)) if imagery else ())
        self.clicking.setChecked(False)
        if imagery and site and imagery.source.demo == "aerial":
            x, y = shapely.box(*site.dem.bounds).centroid.coords[0]
            middle = np.array([x, y, site.dem.heights[site.dem.nearest_cells(x, y)]])
            self._look_at(middle + np.outer((-1, 1), (_DEMO_SPAN, _DEMO_SPAN, 0)))

    def _arrange(self, indices: Sequence[int]) -> None:
        while len(self._photos) < len(indices):
            self._photos.append(self._new_photo())
        staying = {photo.index: photo for photo in self.photos if photo.index in indices}
        spare = [photo for photo in self._photos if photo not in staying.values()]
        across = max(math.ceil(math.sqrt(len(indices))), 2)
        for photo in self._photos:
            self._grid.removeWidget(photo)
        order = sorted(indices)
        shown = [staying.get(index) or spare.pop(0) for index in order]
        for place, (photo, index) in enumerate(zip(shown, order, strict=True)):
            self._grid.addWidget(photo, *divmod(place, across))
            photo.show_view(self._fitting.views, index)
            photo.show()
        for photo in spare:
            photo.clear()
            photo.hide()
        self._photos = shown + spare
        self._parts.request()

    def _new_photo(self) -> Photo:
        photo = Photo(self._worker)
        photo.canvas.clicked.connect(partial(self._click, photo))
        photo.canvas.right_clicked.connect(self._fitting.remove_corner)
        photo.canvas.handle_dragged.connect(self._drag_corner)
        photo.chosen.connect(partial(self._swap, photo))
        return photo

    def _swap(self, photo: Photo, index: int) -> None:
        photo.show_view(self._fitting.views, index)
        self._parts.request()
        self._model.request()
        if generation := self._fitting.shown:
            photo.look_at(self._view_of(photo).camera.project(generation.polyhedron.vertices))

    def _view_of(self, photo: Photo) -> View:
        """With the camera that the fit on show uses."""
        view, generation = self._fitting.views[photo.index], self._fitting.shown
        used = generation.views if generation else ()
        return next((each for each in used if each.image is view.image), view)

    def _look_at(self, points: np.ndarray, but: int | None = None) -> None:
        for photo in self.photos:
            if photo.index != but:
                photo.look_at(self._view_of(photo).camera.project(points))

    def _aim_at(self, eaves: np.ndarray) -> None:
        """Show a part in the views that look most steeply down on it."""
        views, middle = self._fitting.views, eaves.mean(axis=0)
        showing = [index for index, view in enumerate(views) if sees(view.camera, middle)]
        showing.sort(key=lambda index: float(np.hypot(*lean(views[index].camera, middle))))
        if len(showing) >= 2:
            self._arrange(showing[:_MOST_UNASKED])
        self._look_at(eaves)

    def _follow(self, generation: Generation) -> None:
        images = [view.image for view in generation.views]
        views, corners = enumerate(self._fitting.views), self._fitting.corners
        self._arrange([index for index, view in views if any(view.image is i for i in images)])
        self._look_at(generation.polyhedron.vertices, but=corners.view if corners else None)

    # The mouse

    def _takes_corners(self) -> bool:
        selectable = self._stereo.site and self._document.parts and not self._document.run.active
        return self.clicking.isChecked() or not selectable

    def _click(self, photo: Photo, column: float, row: float) -> None:
        if self._takes_corners():
            if self._document.project.rough_dem:  # so that the next roof is clicked in the same way
                self.clicking.setChecked(True)
            self._fitting.add_corner(photo.index, (column, row))
            return
        site, view = self._stereo.site, self._view_of(photo)
        under = part_in_image(self._document.parts, site.dem if site else None, view, column, row)
        self._document.selection.pick(under.id if under else None, extend=False)

    def _drag_corner(self, index: int, column: float, row: float, dropped: bool) -> None:
        self._fitting.move_corner(index, (column, row), dropped)

    def _change_tool(self) -> None:
        if not self.clicking.isChecked():
            self._fitting.forget_corners()
        self._parts.request()

    def _escape(self) -> None:
        if self.isVisible():
            self.clicking.setChecked(False)
            self._fitting.forget_corners()

    # Drawing

    def _eaves(self, parts: Sequence[Part]) -> np.ndarray:
        site = self._stereo.site
        return eaves_of(parts, site.dem if site else None)

    def _draw_parts(self) -> None:
        if not self.isVisible():
            return
        selected = self._fitting.selected
        if selected and selected.id != self._aimed_at and not self._fitting.generations:
            self._aim_at(self._eaves([selected])[:, 0])
        self._aimed_at = selected.id if selected else None
        parts = self._document.parts if self._stereo.site else ()
        rings = self._eaves([part for part in parts if part is not selected])
        edges = np.empty((0, 2, 3))
        if selected:
            edges = roof_edges(selected) if selected.roof else self._eaves([selected])
        shapes = Qt.CursorShape
        cursor = shapes.CrossCursor if self._takes_corners() else shapes.ArrowCursor
        for photo in self.photos:
            view, canvas = self._view_of(photo), photo.canvas
            canvas.draw("parts", 10, Lines(in_image(view, rings), symbology.RECTANGLE, width=1))
            canvas.draw("selected", 11, Lines(in_image(view, edges), symbology.SELECTION))
            canvas.viewport().setCursor(cursor)

    def _draw_model(self) -> None:
        if not self.isVisible():
            return
        fitting = self._fitting
        generation, corners = fitting.shown, fitting.corners
        if generation and fitting.generations is not self._followed:
            self._followed = fitting.generations
            self._follow(generation)
        edges = generation.polyhedron.edges() if generation else np.empty((0, 2, 3))
        for photo in self.photos:
            view, canvas = self._view_of(photo), photo.canvas
            canvas.draw("model", 21, Lines(in_image(view, edges), symbology.MARK, width=2))
            clicks = np.reshape(
                corners.pixels if corners and corners.view == photo.index else (), (-1, 2)
            )
            canvas.handles = clicks
            canvas.draw_dots("corners", 22, clicks, symbology.MARK, size=8)
            joined = [clicks] if len(clicks) > 1 and not generation else []
            canvas.draw("outline", 20, Lines(joined, symbology.MARK, style="dashed"))
            self._draw_outliers(photo, view, generation)

    def _draw_outliers(self, photo: Photo, view: View, generation: Generation | None) -> None:
        """They are many, and the same all through the second pass."""
        counted = generation and len(generation.outliers) and view in generation.views
        state = (view, id(generation.outliers)) if generation and counted else ()
        if self._dotted.get(photo) != state:
            self._dotted[photo] = state
            pixels = outliers_in(view, generation) if generation and state else np.empty((0, 2))
            some = pixels[:: len(pixels) // _MOST_DOTS + 1]
            photo.canvas.draw_dots("outliers", 15, some, OUTLIER, size=3)
