"""Check the buildings in the worker after each change: flags, findings, the comparison."""

from collections.abc import Mapping
from functools import partial

from matplotlib import colormaps
from matplotlib.colors import to_hex
from PySide6.QtCore import QObject

from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.faults import FoundFaults
from demviewer.document.layers import Content, MapLayer, Picture
from demviewer.document.site import Site
from demviewer.redraw import Redraw
from demviewer.worker import Worker
from engine.editing.nearby import buildings_near, outlines_near, parts_within
from engine.files.rasters import MOST_CELLS_IN_ONE_PIECE
from engine.identity import are_identical
from engine.model.building import Building, Outline
from engine.model.project import Project
from engine.processes import ProcessPool
from engine.progress import Progress
from engine.quality.colours import FALSE_COLOUR, HEIGHT_ERROR_COLOURS, MISSED_COLOUR
from engine.quality.comparison import LARGEST_ERROR_SHOWN, Comparison, compare
from engine.quality.flags import Assessment, assess
from engine.surface.survey import Surface
from engine.tiles.grid import CONTEXT, widened

# Above the houses, whose orange would pass for a height error.
ERROR_MAP = MapLayer(
    "error map", "Error map", 61, tip="The result against the reference footprints."
)
_FALSE_ALPHA = 130  # so that the DEM shows whether a building stands there
_AROUND_COMPARED = 30.0  # metres, to see which buildings lie mostly in the area

Assessments = Mapping[Building, Assessment]


class Checker(QObject):
    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__(document)
        self._document = document
        self._worker = worker
        self._assessed: tuple = ()  # what the last checks were made of, compared by identity
        self._compared: tuple = ()
        self._surface: Surface | None = None  # on which the assessments on show were made
        self._timer = Redraw(self, self._check)
        document.opened.connect(self._abandon)
        for signal in document.project_changed, document.site_changed, document.checks.changed:
            signal.connect(self._timer.request)

    def _abandon(self) -> None:
        self._assessed = self._compared = ()
        self._worker.cancel("check")
        self._worker.cancel("compare")
        self._worker.cancel("findings")

    def _check(self) -> None:
        document = self._document
        site, project, checks = document.site, document.project, document.checks
        if site is None or not document.solids_ready:
            return
        result, surface = project.result, site.patch or document.surface
        shapes = result.parts, result.buildings, project.searched
        self._seek_faults(project, site)
        if not are_identical(assessed := (*shapes, surface), self._assessed):
            self._assessed = assessed
            if site.source:
                work = partial(_check_patch, project, site, checks.assessments)
            else:
                known = checks.assessments if surface is self._surface else {}
                work = partial(_check_all, project, surface, known)
            self._worker.start("", work, partial(self._show_checks, surface), key="check")
        inputs = *shapes, project.reviews, project.region, checks.reference, site.inputs
        if not are_identical(inputs, self._compared):
            self._compared = inputs
            compare_now = partial(compared, project, site, checks.reference, self._worker.pool)
            self._worker.start("", compare_now, self._show_comparison, key="compare")

    def _seek_faults(self, project: Project, site: Site) -> None:
        """One search at a time, since each goes on from the one before."""
        checks, worker = self._document.checks, self._worker
        terms = project, site, checks.reference
        if not checks.faults.are_of(*terms) and not worker.is_busy_with("findings"):
            work = partial(checks.faults.updated, *terms, worker.pool)
            worker.start("", work, self._show_faults, key="findings")

    def _show_faults(self, faults: FoundFaults) -> None:
        self._document.checks.update(faults=faults)

    def _show_checks(self, surface: Surface | None, assessments: Assessments) -> None:
        self._surface = surface
        self._document.checks.update(assessments=assessments)

    def _show_comparison(self, comparison: Comparison | None) -> None:
        if comparison is not self._document.checks.comparison:
            self._document.checks.update(comparison=comparison)
        if comparison is None:
            self._document.layers.remove(ERROR_MAP.key)
        else:
            self._document.layers.put(ERROR_MAP, lambda: _error_map(comparison))


def compared(
    project: Project,
    site: Site,
    reference: tuple[Outline, ...],
    pool: ProcessPool,
    progress: Progress,
) -> Comparison | None:
    """The project against a reference, as `demviewer evaluate` has it.

    None with nothing to compare, and for a part of a large area that does not fit in memory.
    """
    if not reference or not project.result.parts or site.refusal:
        return None
    dem, buildings, parts = site.dem, project.kept_buildings, project.kept_parts
    area = project.compared_area
    if site.source:
        if area is None or site.cells_in(area.bounds) > MOST_CELLS_IN_ONE_PIECE:
            return None
        dem = site.source.heights(widened(area.bounds, _AROUND_COMPARED))
        buildings = buildings_near(buildings, dem.bounds)
        reference = outlines_near(reference, dem.bounds)
        parts = parts_within(parts, widened(dem.bounds, CONTEXT))
    kept = buildings if project.result.buildings else parts
    return pool.call(
        lambda report: compare(kept, dem, reference, aoi=area, progress=report),
        progress,
        kept=[dem, *kept, *reference],
    )


def _check_all(
    project: Project, surface: Surface | None, known: Assessments, progress: Progress
) -> Assessments:
    buildings, assessments = project.result.buildings, {}
    for index, building in enumerate(buildings):
        progress("", index / len(buildings))
        assessments[building] = known.get(building) or assess(building, surface)
    return assessments


def _check_patch(
    project: Project, site: Site, known: Assessments, progress: Progress
) -> Assessments:
    """Each building is judged by its own figures, and by the DEM too once a patch has held it."""
    buildings = project.result.buildings
    assessments = {each: known.get(each) or assess(each, None) for each in buildings}
    near = buildings_near(buildings, site.patch.dem.bounds) if site.patch else ()
    for index, building in enumerate(near):
        progress("", index / len(near))
        if site.surface_over(building.footprint.bounds):
            assessments[building] = assess(building, site.patch)
    return assessments


def _error_map(comparison: Comparison) -> Content:
    ramp = colormaps[HEIGHT_ERROR_COLOURS]
    entries = (
        ("missed", MISSED_COLOUR),
        ("false", FALSE_COLOUR),
        ("right height", to_hex(ramp(0.0))),
        (f"{LARGEST_ERROR_SHOWN / 2:g} m off", to_hex(ramp(0.5))),
        (f"{LARGEST_ERROR_SHOWN:g} m off", to_hex(ramp(1.0))),
    )
    rgba = comparison.error_map
    rgba[comparison.false, 3] = _FALSE_ALPHA
    return Content((Picture(rgba, comparison.dem.bounds),), symbology.Swatches(entries))
