"""Check the buildings in the worker after each change: flags, missed areas, the comparison."""

from matplotlib import colormaps
from matplotlib.colors import to_hex
from PySide6.QtCore import QObject

from demviewer.document import look
from demviewer.document.document import Document
from demviewer.document.findings import Findings
from demviewer.document.layers import Content, Layer, Lines, Picture
from demviewer.redraw import Redraw
from demviewer.worker import Worker
from engine.progress import Progress
from engine.quality.colours import FALSE_COLOUR, HEIGHT_ERROR_COLOURS, MISSED_COLOUR
from engine.quality.comparison import LARGEST_ERROR_SHOWN, Comparison, compare
from engine.quality.flags import assess, missed_areas
from engine.quality.residuals import part_rmse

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
        project, surface = document.project, document.surface
        buildings, reference = project.result.buildings, document.findings.reference
        rejected = {id for id, review in project.reviews.items() if review.status == "rejected"}
        compared_area = document.region or project.region
        state = surface, buildings, project.result.parts, rejected, id(reference), compared_area
        if state == self._checked or document.site is None:
            return
        known = document.findings if self._checked[:1] == (surface,) else Findings()
        self._checked = state
        searched = project.region

        def check(progress: Progress) -> dict:
            assessments = {}
            for index, building in enumerate(buildings):
                progress("", index / len(buildings))
                assessments[building] = known.assessments.get(building) or assess(building, surface)
            errors = {
                part: known.errors.get(part) or part_rmse(part, surface.dem)
                for part in project.result.parts
                if surface
            }
            covered = buildings or project.result.parts
            missed = missed_areas(covered, surface) if surface and covered else []
            missed = [area for area in missed if searched is None or searched.intersects(area)]
            return {"assessments": assessments, "errors": errors, "missed": tuple(missed)}

        def compare_kept(progress: Progress) -> Comparison:
            assert surface is not None
            kept = project.kept_buildings if buildings else project.kept_parts
            return compare(kept, surface.dem, reference, aoi=compared_area, progress=progress)

        self._worker.start("", check, self._show_checks, key="check")
        if reference and surface and project.result.parts:
            self._worker.start("", compare_kept, self._show_comparison, key="compare")
        else:
            self._worker.cancel("compare")
            self._show_comparison(None)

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
