"""Check the buildings in the worker after each change: flags, missed areas, the comparison."""

from collections.abc import Mapping, Sequence
from functools import partial

import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PySide6.QtCore import QObject

from demviewer.document import symbology
from demviewer.document.document import Document
from demviewer.document.layers import Content, Lines, MapLayer, Picture
from demviewer.document.site import Site
from demviewer.redraw import Redraw
from demviewer.worker import Worker
from engine.editing.nearby import buildings_near, outlines_near, parts_within
from engine.files.rasters import MOST_CELLS_IN_ONE_PIECE
from engine.geometry.overlay import polygons_of
from engine.model.building import Building, Outline
from engine.model.project import Project
from engine.progress import Progress
from engine.quality.colours import FALSE_COLOUR, HEIGHT_ERROR_COLOURS, MISSED_COLOUR
from engine.quality.comparison import LARGEST_ERROR_SHOWN, Comparison, compare
from engine.quality.flags import SMALLEST_MISSED, Assessment, assess, missed_areas
from engine.surface.survey import Surface
from engine.tiles.grid import CONTEXT, widened

# Above the houses, whose orange would pass for a height error.
ERROR_MAP = MapLayer(
    "error map", "Error map", 61, tip="The result against the reference footprints."
)
MISSED = MapLayer("missed", "Missed areas", 42, False, tip="Raised and roof-like, but not covered.")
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

    def _check(self) -> None:
        document = self._document
        site, project, checks = document.site, document.project, document.checks
        if site is None or not document.solids_ready:
            return
        result, surface = project.result, site.patch or document.surface
        shapes = result.parts, result.buildings, project.searched
        if _differ(assessed := (*shapes, surface), self._assessed):
            self._assessed = assessed
            if site.source:
                work = partial(_check_patch, project, site, checks.assessments, checks.missed)
            else:
                known = checks.assessments if surface is self._surface else {}
                work = partial(_check_all, project, surface, known)
            self._worker.start("", work, partial(self._show_checks, surface), key="check")
        inputs = *shapes, project.reviews, project.region, checks.reference, site.inputs
        if _differ(inputs, self._compared):
            self._compared = inputs
            compare_now = partial(compared, project, site, checks.reference)
            self._worker.start("", compare_now, self._show_comparison, key="compare")

    def _show_checks(self, surface: Surface | None, found: dict) -> None:
        self._surface = surface
        self._document.checks.update(**found)
        if found["missed"]:
            lines = Lines.around(found["missed"], symbology.MARK, width=1, fill=0.45)
            self._document.layers.put(MISSED, Content((lines,)))
        else:
            self._document.layers.remove(MISSED.key)

    def _show_comparison(self, comparison: Comparison | None) -> None:
        if comparison is not self._document.checks.comparison:
            self._document.checks.update(comparison=comparison)
        if comparison is None:
            self._document.layers.remove(ERROR_MAP.key)
        else:
            self._document.layers.put(ERROR_MAP, lambda: _error_map(comparison))


def compared(
    project: Project, site: Site, reference: tuple[Outline, ...], progress: Progress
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
    return compare(kept, dem, reference, aoi=area, progress=progress)


def _differ(new: tuple, old: tuple) -> bool:
    return len(new) != len(old) or any(a is not b for a, b in zip(new, old, strict=True))


def _check_all(
    project: Project, surface: Surface | None, known: Assessments, progress: Progress
) -> dict:
    buildings, parts = project.result.buildings, project.result.parts
    assessments = {}
    for index, building in enumerate(buildings):
        progress("", index / len(buildings))
        assessments[building] = known.get(building) or assess(building, surface)
    missed = missed_areas(buildings or parts, surface) if surface else []
    return {"assessments": assessments, "missed": _where_searched(missed, project)}


def _check_patch(
    project: Project,
    site: Site,
    known: Assessments,
    missed: Sequence[shapely.Polygon],
    progress: Progress,
) -> dict:
    """Each building is judged by its own figures, and by the DEM too once a patch has held it."""
    buildings, parts = project.result.buildings, project.result.parts
    assessments = {each: known.get(each) or assess(each, None) for each in buildings}
    if (patch := site.patch) and parts:
        near = buildings_near(buildings, patch.dem.bounds)
        for index, building in enumerate(near):
            progress("", index / len(near))
            if site.surface_over(building.footprint.bounds):
                assessments[building] = assess(building, patch)
        covered = near if buildings else parts_within(parts, widened(patch.dem.bounds, CONTEXT))
        missed = [area for area in missed if not site.surface_over(area.bounds)]
        missed += [area for area in missed_areas(covered, patch) if site.surface_over(area.bounds)]
    return {"assessments": assessments, "missed": _where_searched(missed, project)}


def _where_searched(
    areas: Sequence[shapely.Polygon], project: Project
) -> tuple[shapely.Polygon, ...]:
    """Land that no run has searched is not missed."""
    if not project.result.parts:
        return ()
    if project.searched is None:
        return tuple(areas)
    inside = shapely.intersection(areas, project.searched)
    return tuple(piece for area in inside for piece in polygons_of(area, SMALLEST_MISSED))


def _error_map(comparison: Comparison) -> Content:
    ramp = colormaps[HEIGHT_ERROR_COLOURS]
    entries = (
        ("missed", MISSED_COLOUR),
        ("false", FALSE_COLOUR),
        ("right height", to_hex(ramp(0.0))),
        (f"{LARGEST_ERROR_SHOWN / 2:g} m off", to_hex(ramp(0.5))),
        (f"{LARGEST_ERROR_SHOWN:g} m off", to_hex(ramp(1.0))),
    )
    return Content(
        (Picture(comparison.error_map, comparison.dem.bounds),), symbology.Swatches(entries)
    )
