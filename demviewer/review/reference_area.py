"""The area in which a reference is complete: its own extent, or the polygons of a file."""

from functools import partial

import shapely
from PySide6.QtCore import QObject

from demviewer.dialogs import OUTLINES, file_to_open
from demviewer.workbench import Workbench
from engine.files.masks import read_aoi

_WORTH_OFFERING = 0.1  # the share of the buildings that lie beyond the reference


class ReferenceArea(QObject):
    """Either becomes the project's region, to which comparisons keep."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench, self._document = bench, bench.document
        self._offered_for: object = None
        add = partial(bench.add_action, menu="Review/Compare with the reference")
        add("reference extent", "Within its own extent", self._take_extent, why_not=self._why_not)
        add("reference area", "Within an area of interest…", self._choose, why_not=self._why_not)
        bench.document.checks.changed.connect(self._offer)

    def _why_not(self) -> str:
        return "" if self._document.checks.faults.extent else "Choose File › Add › Reference first."

    def _offer(self) -> None:
        project, faults = self._document.project, self._document.checks.faults
        if not faults.extent or not faults.buildings or faults.outlines is self._offered_for:
            return
        self._offered_for = faults.outlines
        beyond = ~shapely.intersects(faults.extent, [each.footprint for each in faults.buildings])
        if project.region is None and beyond.mean() > _WORTH_OFFERING:
            self._bench.window.banner.tell(
                f"{100 * beyond.mean():.0f} % of the houses lie beyond the reference, "
                "and the figures count them as false.",
                warning=True,
                offer=("Compare within its extent", self._take_extent),
            )

    def _take_extent(self) -> None:
        site, extent = self._document.site, self._document.checks.faults.extent
        if site and extent:
            self._mark(extent & shapely.box(*site.bounds))

    def _choose(self) -> None:
        window, site = self._bench.window, self._document.site
        path = file_to_open(window, "Area of interest", window.preferences.last_folder(), OUTLINES)
        if path and site:
            title = f"Reading {path.name}"
            self._bench.worker.start(title, lambda _: read_aoi(path, site.dem)[0], self._mark)

    def _mark(self, area: shapely.Geometry) -> None:
        self._bench.window.banner.hide()
        self._document.editor.set_fields("Mark the reference's area", region=area)
