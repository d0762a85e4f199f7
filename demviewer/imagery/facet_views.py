"""The two levelled images, with their hierarchies under a scale slider and their matches."""

from functools import partial

import numpy as np
import shapely
from PySide6.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QStackedWidget, QWidget

from demviewer.compact import ElidedLabel
from demviewer.document import symbology
from demviewer.document.layers import Lines, Picture
from demviewer.imagery.canvas import ImageCanvas
from demviewer.imagery.facet_work import FoundFacets, cut_picture, regions_picture
from demviewer.imagery.matching import Matching
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState, Slider, column, label
from demviewer.workbench import Workbench
from engine.wording import counted

_STEPS = 100
_NOT_YET = "Press Find to match the regions of two images."
_BUSY = "Matching the regions… The first search also compiles, for up to a minute."
_TILED = (
    "The area was too large for one piece, so the facets show on the map and in 3D alone. "
    "To see the hierarchy and the matches, mark a smaller region (G) and find them again."
)
_STORED = "The project's facets show on the map and in 3D. Press Find to see their regions again."
_UNTIED = "The images could not be matched."


class FacetViews(QStackedWidget):
    def __init__(self, bench: Workbench, matching: Matching) -> None:
        super().__init__()
        self._worker, self._matching = bench.worker, matching
        self._cut: tuple = ()  # what the cut on show, or in the making, is made for
        self.counts: tuple[int, ...] = ()  # of the regions in each image
        self.empty = EmptyState("shape-polygon-plus", _NOT_YET)
        self.canvases = [ImageCanvas(rows_run_down=False) for _ in range(2)]
        self.titles = [ElidedLabel() for _ in range(2)]
        self.hierarchy = QCheckBox("Hierarchy")
        self.hierarchy.setToolTip("The best partition of each image at the slider's scale.")
        self.slider = Slider(0, _STEPS, 30)
        self.slider.setAccessibleName("Scale")
        self.matches = QCheckBox("Matched regions")
        self.matches.setToolTip("A match has one colour in both images. Click it for its facet.")
        self.matches.setChecked(True)
        self.addWidget(self.empty)
        self.addWidget(self._page())
        self._retrace = Redraw(self, self._draw_cut, delay=0.05)
        for side, canvas in enumerate(self.canvases):
            canvas.moved.connect(self._retrace.request)
            canvas.clicked.connect(partial(self._click, side))
            canvas.box.sigRangeChangedManually.connect(partial(self._pan_along, side))
        self.slider.valueChanged.connect(lambda: self.hierarchy.setChecked(True))
        self.slider.valueChanged.connect(self._draw_cut)
        self.hierarchy.toggled.connect(self._draw_cut)
        self.matches.toggled.connect(self._draw_matches)
        matching.found_changed.connect(self._show_found)
        matching.changed.connect(self._show_state)

    def show_all(self) -> None:
        for canvas, photo in zip(
            self.canvases, self._found.photos if self._found else (), strict=False
        ):
            canvas.look_at(photo.bounds)

    def _page(self) -> QWidget:
        page, grid, foot = QWidget(), QGridLayout(), QHBoxLayout()
        grid.setSpacing(2)
        for side, (title, canvas) in enumerate(zip(self.titles, self.canvases, strict=True)):
            title.setContentsMargins(6, 2, 6, 2)
            grid.addWidget(title, 0, side)
            grid.addWidget(canvas, 1, side)
            grid.setColumnStretch(side, 1)
        foot.setContentsMargins(8, 4, 8, 4)
        foot.setSpacing(8)
        fine, coarse = label("fine", "muted"), label("coarse", "muted")
        for widget in self.matches, self.hierarchy, fine, self.slider, coarse:
            foot.addWidget(widget, stretch=int(widget is self.slider))
        rows = column(page)
        rows.addLayout(grid, stretch=1)
        rows.addLayout(foot)
        return page

    @property
    def _found(self) -> FoundFacets | None:
        """The result, if it has images."""
        found = self._matching.found
        return found if found and found.result.images else None

    def _show_found(self) -> None:
        found = self._found
        for side, canvas in enumerate(self.canvases):
            canvas.draw("matches", 2, None)
            canvas.draw("cut", 3, None)
            canvas.draw("photo", 0, found.photos[side] if found else None)
        self.show_all()
        self._worker.cancel("cut")
        self._cut = ()
        self._draw_matches()
        self._draw_cut()

    def _show_state(self) -> None:
        matching, found = self._matching, self._found
        self.setCurrentIndex(int(found is not None))
        if matching.busy or matching.found is None:
            self.empty.message.setText(_BUSY if matching.busy else _NOT_YET)
        elif matching.found.result.alignment:
            self.empty.message.setText(_TILED)
        else:
            self.empty.message.setText(_STORED if matching.found.result.facets else _UNTIED)
        for side, canvas in enumerate(self.canvases):
            rings = []
            if found and matching.chosen is not None:
                polygon = found.result.facets[matching.chosen].polygon
                points = (
                    shapely.get_coordinates(r, include_z=True) for r in shapely.get_rings(polygon)
                )
                rings = [found.result.images[side].pixels_of(each) for each in points]
            canvas.draw("chosen", 4, Lines(rings, symbology.SELECTION, width=2.5))

    def _draw_matches(self) -> None:
        found = self._found
        self._worker.cancel("matches")
        if found is None or not self.matches.isChecked():
            self._show_pictures("matches", 2, [None, None])
            return
        self._worker.start(
            "",
            lambda _: list(map(regions_picture, found.result.images, found.regions, strict=False)),
            partial(self._show_pictures, "matches", 2),
            key="matches",
        )

    def _draw_cut(self) -> None:
        """One cut at a time: during a drag, the next is begun when the last is on show."""
        found, position = self._found, self.slider.value() / _STEPS
        screens = [(canvas.visible_bounds(), canvas.width()) for canvas in self.canvases]
        if found is None or not self.hierarchy.isChecked():
            self._worker.cancel("cut")
            self._cut = ()
            self._show_pictures("cut", 3, [None, None])
            self._show_counts(())
        elif self._cut != (found, position, screens) and not self._worker.is_busy_with("cut"):
            self._cut = found, position, screens
            sides = list(zip(found.result.images, screens, strict=True))
            self._worker.start(
                "",
                lambda _: [cut_picture(image, position, *screen) for image, screen in sides],
                self._take_cut,
                key="cut",
            )

    def _take_cut(self, cuts: list[tuple[Picture, int]]) -> None:
        self._show_pictures("cut", 3, [picture for picture, _ in cuts])
        self._show_counts(tuple(count for _, count in cuts))
        self._draw_cut()

    def _show_counts(self, counts: tuple[int, ...]) -> None:
        self.counts = counts
        for side, image in enumerate(self._found.result.images if self._found else ()):
            regions = f" · {counted(counts[side], 'region')}" if counts else ""
            self.titles[side].setText(image.image.name + regions)

    def _show_pictures(self, key: str, order: int, pictures: list[Picture | None]) -> None:
        for canvas, picture in zip(self.canvases, pictures, strict=True):
            canvas.draw(key, order, picture)

    def _pan_along(self, side: int, *_: object) -> None:
        """The two images share a grid, so they move together."""
        self.canvases[1 - side].look_at(self.canvases[side].visible_bounds())

    def _click(self, side: int, column: float, row: float) -> None:
        found = self._found
        assert found is not None
        regions, cell = found.regions[side], np.rint((row, column)).astype(int)
        inside = np.all((cell >= 0) & (cell < regions.shape))
        index = int(regions[tuple(cell)]) if inside else -1
        self._matching.choose(index if index >= 0 else None)
