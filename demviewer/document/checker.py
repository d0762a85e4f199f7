"""Check the buildings in the worker after each change: flags, missed areas, the comparison."""

from functools import partial
from itertools import zip_longest

import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PySide6.QtCore import QObject

from demviewer.document import look
from demviewer.document.document import Document
from demviewer.document.findings import Findings
from demviewer.document.fits import Fits
from demviewer.document.layers import Content, Layer, Lines, Picture
from demviewer.document.site import Site
from demviewer.document.splicing import buildings_near, outlines_near, parts_within
from demviewer.redraw import Redraw
from demviewer.worker import Worker
from engine.files.rasters import MOST_CELLS_IN_ONE_PIECE
from engine.model.building import Outline
from engine.model.project import Project
from engine.progress import Progress
from engine.quality.colours import FALSE_COLOUR, HEIGHT_ERROR_COLOURS, MISSED_COLOUR
from engine.quality.comparison import LARGEST_ERROR_SHOWN, Comparison, compare
from engine.quality.flags import assess, missed_areas
from engine.quality.residuals import part_rmse
from engine.surface.survey import Surface
from engine.tiles.grid import CONTEXT, widened

# Above the rectangles, whose orange would pass for a height error.
ERROR_MAP = Layer("error map", "Error map", 61, tip="The result against the reference footprints.")
MISSED = Layer("missed", "Missed areas", 42, False, tip="Raised and roof-like, but not covered.")
_SETTLING_SECONDS = 0.28  # so that the edit itself is drawn first


class Checker(QObject):
    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__(document)
        self._document = document
        self._worker = worker
        self._checked: tuple = ()
        self.timer = Redraw(self, self._check, _SETTLING_SECONDS)
        document.opened.connect(self._abandon)
        for signal in (
            document.project_changed,
            document.site_changed,
            document.findings_changed,
            document.marks_changed,
        ):
            signal.connect(self.timer.request)

    def _abandon(self) -> None:
        self._worker.cancel("check")
        self._worker.cancel("compare")

    def _check(self) -> None:
        document = self._document
        site, project, reference = document.site, document.project, document.findings.reference
        if site is None:
            return
        result, surface = project.result, site.surface or site.patch
        rejected = {id for id, review in project.reviews.items() if review.status == "rejected"}
        area = document.region or project.region
        compared = (
            site.inputs,
            site.surface,
            result.parts,
            result.buildings,
            rejected,
            id(reference),
            area,
        )
        if (surface, compared) == self._checked:
            return
        same_surface, same_compared = (
            a == b for a, b in zip_longest((surface, compared), self._checked)
        )
        self._checked = surface, compared
        if site.source:
            check = partial(_check_patch, project, site, document.findings, document.fits)
        else:
            known = document.findings if same_surface else Findings()
            check = partial(_check_all, project, surface, known)
        self._worker.start("", check, self._show_checks, key="check")
        if not (reference and result.parts and _comparable(site, area)):
            self._worker.cancel("compare")
            self._show_comparison(None)
        elif not same_compared:
            work = partial(_compare, project, site, reference, area)
            self._worker.start("", work, self._show_comparison, key="compare")

    def _show_checks(self, found: dict) -> None:
        self._document.set_findings(**found)
        if found["missed"]:
            lines = Lines.around(found["missed"], look.MARK, width=1, fill=0.45)
            self._document.layers.put(MISSED, Content((lines,)))
        else:
            self._document.layers.remove(MISSED.key)

    def _show_comparison(self, comparison: Comparison | None) -> None:
        if comparison is not self._document.findings.comparison:
            self._document.set_findings(comparison=comparison)
        if comparison is None:
            self._document.layers.remove(ERROR_MAP.key)
        else:
            self._document.layers.put(ERROR_MAP, lambda: _error_map(comparison))


def _comparable(site: Site, area: shapely.Geometry | None) -> bool:
    """Of a large area, only a region that fits in memory is compared with the reference."""
    if site.source:
        return area is not None and site.cells_in(area.bounds) <= MOST_CELLS_IN_ONE_PIECE
    return site.surface is not None


def _check_all(
    project: Project, surface: Surface | None, known: Findings, progress: Progress
) -> dict:
    buildings, parts, searched = project.result.buildings, project.result.parts, project.region
    assessments = {}
    for index, building in enumerate(buildings):
        progress("", index / len(buildings))
        assessments[building] = known.assessments.get(building) or assess(building, surface)
    errors = {p: known.errors.get(p) or part_rmse(p, surface.dem) for p in parts if surface}
    missed = missed_areas(buildings or parts, surface) if surface and parts else []
    missed = [area for area in missed if searched is None or searched.intersects(area)]
    return {"assessments": assessments, "errors": errors, "missed": tuple(missed)}


def _check_patch(
    project: Project, site: Site, known: Findings, fits: Fits, progress: Progress
) -> dict:
    """Each building is judged by its own figures, and by the DEM too once a patch has held it."""
    buildings, parts, searched = project.result.buildings, project.result.parts, project.region
    assessments = {each: known.assessments.get(each) or assess(each, None) for each in buildings}
    missed = list(known.missed)
    if (patch := site.patch) and parts:
        near = buildings_near(buildings, patch.dem.bounds)
        for index, building in enumerate(near):
            progress("", index / len(near))
            if site.surface_over(building.footprint.bounds):
                assessments[building] = assess(building, patch)
        covered = near if buildings else parts_within(parts, widened(patch.dem.bounds, CONTEXT))
        missed = [area for area in missed if not site.surface_over(area.bounds)]
        missed += [area for area in missed_areas(covered, patch) if site.surface_over(area.bounds)]
    missed = [area for area in missed if parts and (searched is None or searched.intersects(area))]
    errors = {part: fits.of(part) for part in parts}
    return {"assessments": assessments, "errors": errors, "missed": tuple(missed)}


def _compare(
    project: Project,
    site: Site,
    reference: tuple[Outline, ...],
    area: shapely.Geometry | None,
    progress: Progress,
) -> Comparison:
    dem, buildings, parts = site.dem, project.kept_buildings, project.kept_parts
    if site.source and area:
        dem = site.source.heights(area.bounds)
        buildings, reference = (
            buildings_near(buildings, dem.bounds),
            outlines_near(reference, dem.bounds),
        )
        parts = parts_within(parts, widened(dem.bounds, CONTEXT))
    kept = buildings if project.result.buildings else parts
    return compare(kept, dem, reference, aoi=area, progress=progress)


def _error_map(comparison: Comparison) -> Content:
    ramp = colormaps[HEIGHT_ERROR_COLOURS]
    entries = (
        ("missed", MISSED_COLOUR),
        ("false", FALSE_COLOUR),
        ("right height", to_hex(ramp(0.0))),
        (f"{LARGEST_ERROR_SHOWN / 2:g} m off", to_hex(ramp(0.5))),
        (f"{LARGEST_ERROR_SHOWN:g} m off", to_hex(ramp(1.0))),
    )
    return Content((Picture(comparison.error_map, comparison.dem.bounds),), look.Swatches(entries))
