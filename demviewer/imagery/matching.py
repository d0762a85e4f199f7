"""The region facets as the user drives them: an area, a pair, the result and its layer."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from PySide6.QtCore import QObject, Signal

from demviewer.actions.saving import suggested_path
from demviewer.dialogs import file_to_write
from demviewer.document import symbology
from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.imagery.facet_work import (
    FoundFacets,
    colours_of,
    distances_from,
    find,
    layer_content,
)
from demviewer.imagery.options import Options
from demviewer.imagery.stereo import Stereo, in_words
from demviewer.workbench import Workbench
from demviewer.worker import Task
from engine.errors import InputError
from engine.files.stereo.facet_outputs import write_facets
from engine.imagery.facets.result import FacetResult
from engine.model.images import FacetSet, ImageSource
from engine.quality.colours import RESIDUAL_COLOURS
from engine.settings.facets import FacetSettings
from engine.surface.dem import Bounds

FACETS = MapLayer("facets", "Facets", 55, tip="Planes from the images. Grey ones have no roof.")
CHOSEN = MapLayer("chosen facet", order=72)
WHOLE, IN_VIEW, MARKED = AREAS = "All that the pair shows", "The map's view", "The marked region"
DISTANCE, SLOPE, SCORE = "Distance from the roofs", "Slope", "Score"
SCALES = {
    DISTANCE: symbology.Scale("Facet − roof, m", RESIDUAL_COLOURS, -2, 2),
    SLOPE: symbology.Scale("Slope, °", "viridis", 0, 60),
    SCORE: symbology.Scale("Score", "cividis", 0.5, 1),
}
LIFT = 3.0  # metres, to show the facets that lie under a roof


class Matching(QObject):
    changed = Signal()
    found_changed = Signal()

    def __init__(
        self, bench: Workbench, stereo: Stereo, viewport: Callable[[], Bounds | None]
    ) -> None:
        """`viewport()` is what the map shows."""
        super().__init__(stereo)
        self._viewport = viewport
        self._bench, self._stereo, self._document = bench, stereo, bench.document
        self.options = Options(FacetSettings())
        self.area = WHOLE
        self.pair: tuple[int | None, int | None] = None, None
        self.colouring = DISTANCE
        self.lifted = True
        self.found: FoundFacets | None = None
        self.distances: np.ndarray | None = None  # None until they are measured
        self.chosen: int | None = None
        self.message = ""  # why the last search gave nothing
        self._task: Task | None = None
        self._stored: FacetSet | None = None  # the project's, when it was last looked at
        self._latest: FoundFacets | None = None  # of the last search, with its hierarchies
        self._region: shapely.Polygon | None = None
        stereo.changed.connect(self._forget_images)
        self._document.opened.connect(self._forget_facets)
        self._document.project_changed.connect(self.follow_facets)
        self._document.project_changed.connect(self._follow_region)
        bench.worker.changed.connect(self._notice_cancelling)
        self._follow_region()

    @property
    def has_distances(self) -> bool:
        return self.distances is not None and bool(np.isfinite(self.distances).any())

    @property
    def shown_colouring(self) -> str:
        """What the facets' colours show.

        With no roof under any facet, all distances would be grey.
        """
        return SLOPE if self.colouring == DISTANCE and not self.has_distances else self.colouring

    @property
    def busy(self) -> bool:
        return self._task is not None

    def why_not_start(self) -> str:
        if self._stereo.site is None:
            return "Open images first."
        if self.area == MARKED and self._document.project.region is None:
            return "Mark a region on the map first (G)."
        return ""

    def start(self) -> None:
        imagery, site, settings = self._stereo.imagery, self._stereo.site, self.options.settings
        assert imagery is not None
        assert site is not None
        bounds = self._bounds()
        dem = site.rough_dem or site.finest_over(bounds or site.bounds)
        work = partial(find, imagery.views, self.pair, dem, settings, bounds)
        self._stop("")
        self._task = self._bench.worker.start(
            "Finding the facets", work, partial(self._take, imagery.source), self._fail
        )
        self.changed.emit()

    def cancel(self) -> None:
        self._stop("The search was cancelled.")

    def set_area(self, area: str) -> None:
        self.area = area
        self.changed.emit()

    def set_colouring(self, colouring: str) -> None:
        self.colouring = colouring
        self._draw()

    def set_lifted(self, lifted: bool) -> None:
        self.lifted = lifted
        self._draw()

    def choose(self, index: int | None) -> None:
        self.chosen = index
        if self.found is None or index is None:
            self._document.layers.remove(CHOSEN.key)
        else:
            outline = Lines.around(
                [self.found.result.facets[index].polygon], symbology.SELECTION, width=3
            )
            self._document.layers.put(CHOSEN, Content((outline,)))
        self.changed.emit()

    def why_not_export(self) -> str:
        return "" if self.found and self.found.result.facets else "Find the facets first."

    def export(self) -> None:
        assert self.found is not None
        window, result = self._bench.window, self.found.result
        suggestion = suggested_path(self._bench, "").with_name("facets.gpkg")

        def tell(path: Path) -> None:
            window.banner.tell(f"The facets are exported to {path.name}.")

        if path := file_to_write(window, "Export the facets", suggestion, "GeoPackage"):
            self._bench.worker.start(
                "Exporting",
                lambda _: write_facets(result.facets, result.frame, path),
                lambda _: tell(path),
            )

    def _bounds(self) -> Bounds | None:
        if self.area == MARKED:
            return tuple(shapely.bounds(self._document.project.region).tolist())
        return self._viewport() if self.area == IN_VIEW else None

    def _stop(self, message: str) -> None:
        if self._task:
            self._task.cancel()
        self._task, self.message = None, message
        self.changed.emit()

    def _take(self, images: ImageSource, found: FoundFacets) -> None:
        """The facets go into the project, as an undoable step."""
        self._task, self._latest = None, found
        facets = found.result.facet_set(found.offset)
        self._document.editor.set_fields("Find the facets", images=images, facets=facets)
        if facets is None:
            self._show(found)

    def follow_facets(self) -> None:
        """Show the project's facets, be they new, stored or brought back by Undo."""
        project, latest = self._document.project, self._latest
        stored = project.facets
        if stored is self._stored:
            self._measure()
            return
        self._stored = stored
        if stored and latest and latest.result.facets is stored.facets:
            self._show(latest)
        elif stored:
            self._show(FoundFacets(FacetResult(project.result.frame, stored.facets), stored.offset))
        else:
            self._show(None)

    def _show(self, found: FoundFacets | None) -> None:
        self.found, self.distances = found, None
        self._document.layers.remove(FACETS.key)
        self.chosen = None
        self.found_changed.emit()
        self.choose(None)
        self._measure()

    def _fail(self, error: Exception) -> None:
        if isinstance(error, InputError):
            self._stop(in_words(error))
        else:
            self._stop("")
            self._bench.worker.failed.emit(error)

    def _notice_cancelling(self) -> None:
        if self._task and self._task.cancelled:
            self.cancel()

    def _measure(self) -> None:
        self._bench.worker.cancel("facet distances")
        if self._document.solids_ready and self.found and self.found.result.facets:
            buildings, facets = self._document.project.kept_buildings, self.found.result.facets
            work = partial(distances_from, buildings, facets, self.found.offset)
            self._bench.worker.start("", work, self._take_distances, key="facet distances")

    def _take_distances(self, distances: np.ndarray) -> None:
        self.distances = distances
        self._draw()
        self.changed.emit()

    def _draw(self) -> None:
        if self.found is None or self.distances is None:
            return
        facets, colouring = self.found.result.facets, self.shown_colouring
        values = {
            DISTANCE: self.distances,
            SLOPE: np.array([facet.slope_deg for facet in facets]),
            SCORE: np.array([facet.score for facet in facets]),
        }[colouring]
        scale, lift = SCALES[colouring], LIFT * self.lifted - self.found.offset
        content = partial(layer_content, facets, colours_of(values, scale), scale, lift)
        self._document.layers.put(FACETS, content)

    def _follow_region(self) -> None:
        region = self._document.project.region
        if region is not self._region:
            self._region = region
            self.set_area(WHOLE if region is None else MARKED)

    def _forget_images(self) -> None:
        self.pair = None, None
        self._stop("")

    def _forget_facets(self) -> None:
        self._stored = self._latest = None
        self._show(None)
