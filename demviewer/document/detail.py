"""Of a large area, read what the map shows, and survey the piece that is being worked on."""

from functools import partial

from PySide6.QtCore import QObject

from demviewer.document.document import Document
from demviewer.document.site import Site, holds
from demviewer.redraw import Redraw
from demviewer.worker import Worker
from engine.editing.solids import reach_of
from engine.surface.dem import Bounds, Dem
from engine.tiles.grid import widened

_STILL_SECONDS = 0.12  # the map rests this long before anything is read
_MARGIN = 0.2  # of the view, read around it so that a small pan needs no new read
_LEAST_MARGIN_CELLS = 100
_MOST_CELLS_A_SIDE = 2000
_MOST_CELLS_SURVEYED = 400_000  # in view; from farther away, only a selection is surveyed


class DetailLoader(QObject):
    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__(document)
        self._document = document
        self._worker = worker
        self._view: tuple[Bounds, float] | None = None
        self._surveying: Bounds = 0, 0, 0, 0
        self._timer = Redraw(self, self._follow, _STILL_SECONDS)
        document.view.viewport_changed.connect(self._look_at)
        document.opened.connect(self._abandon)
        for signal in document.site_changed, document.selection.changed, document.run.state_changed:
            signal.connect(self._request)

    def _look_at(self, bounds: Bounds, metres_per_pixel: float) -> None:
        self._view = bounds, metres_per_pixel
        self._timer.stop()
        self._request()

    def _request(self) -> None:
        if self._document.site and self._document.site.source:
            self._timer.request()

    def _abandon(self) -> None:
        self._worker.cancel("detail")
        self._worker.cancel("patch")

    def _follow(self) -> None:
        site = self._document.site
        if site and site.source and self._view:
            self._sharpen(site, *self._view)
            if not site.refusal and not self._document.run.active:
                self._survey(site, self._view[0])

    def _sharpen(self, site: Site, view: Bounds, metres_per_pixel: float) -> None:
        assert site.source is not None
        source, span = site.source, max(view[2] - view[0], view[3] - view[1])
        wanted = site.clipped(widened(view, max(_MARGIN * span, _LEAST_MARGIN_CELLS * site.pixel)))
        pixel = max(metres_per_pixel, (1 + 2 * _MARGIN) * span / _MOST_CELLS_A_SIDE)
        pixel = site.pixel * max(pixel // site.pixel, 1)
        shown = site.in_view
        snug = site.cells_in(shown.bounds) < 3 * site.cells_in(wanted)  # 3D shows all of it
        sharp = shown.pixel <= 1.3 * pixel
        if not site.cells_in(view) or (snug and sharp and holds(shown.bounds, site.clipped(view))):
            self._worker.cancel("detail")
        elif wanted == site.bounds and site.dem.pixel <= 1.3 * pixel:
            self._worker.cancel("detail")
            self._document.show_detail(None)
        elif not self._worker.is_busy_with("detail"):  # a read cannot be interrupted

            def show(dem: Dem) -> None:
                self._document.show_detail(dem)
                self._request()

            self._worker.start(
                "Sharpening",
                lambda _: source.heights(wanted, pixel),
                show,
                key="detail",
                cancellable=False,
            )

    def _survey(self, site: Site, view: Bounds) -> None:
        document = self._document
        parts = document.selection.parts
        wanted = reach_of(parts, document.project.result) if parts else None
        if wanted is None and 0 < site.cells_in(view) <= _MOST_CELLS_SURVEYED:
            wanted = site.clipped(view)
        if wanted is None or document.why_not.too_spread(parts):
            return
        if site.surface_over(wanted):
            self._worker.cancel("patch")
        elif not (self._worker.is_busy_with("patch") and holds(self._surveying, wanted)):
            self._surveying = wanted
            work = partial(site.surveyed_over, wanted)
            self._worker.start(
                "Preparing", work, document.show_patch, key="patch", cancellable=False
            )
