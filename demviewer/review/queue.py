"""The findings in the order of review, the user's place among them, and what is done to them."""

from dataclasses import replace
from functools import partial
from typing import Any

import shapely
from PySide6.QtCore import QObject, Signal

from demviewer.document.document import Document
from demviewer.redraw import Redraw
from engine.editing.mends import mended
from engine.editing.nearby import parts_meeting
from engine.identity import are_identical
from engine.model.finding import MEND_LABELS, Finding
from engine.model.project import Project
from engine.progress import Progress
from engine.quality.review_queue import review_of_finding, sifted, with_finding_review
from engine.surface.survey import Surface

KINDS = {
    "All open": ("roof", "floor", "missed", "false"),
    "Roofs": ("roof", "floor"),
    "Missed": ("missed",),
    "False": ("false",),
}
DISMISSED = "Dismissed"


class FindingQueue(QObject):
    """The place is the rank of the last finding visited, so it holds whatever leaves the list."""

    changed = Signal()  # the list, or the place
    listed = Signal()  # the list
    finished = Signal()  # the user went past the last one

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.findings: list[Finding] = []
        self.open: list[Finding] = []
        self.filter = next(iter(KINDS))
        self.visited: Finding | None = None
        self._document = document
        self._sifted_from: tuple = ()
        self._refresh = Redraw(self, self.refresh)
        document.opened.connect(self._start_afresh)
        document.result_taken.connect(self._start_afresh)
        for signal in document.project_changed, document.checks.changed, document.run.stage_changed:
            signal.connect(self._refresh.request)

    @property
    def current(self) -> Finding | None:
        """The one visited last, for as long as it is listed."""
        place = self.visited.rank if self.visited else None
        return next((each for each in self.findings if each.rank == place), None)

    def refresh(self) -> None:
        document, project = self._document, self._document.project
        found = () if document.run.live else document.checks.faults.findings
        sources = found, project.reviews, project.finding_reviews, self.filter
        if are_identical(sources, self._sifted_from):
            return
        self._sifted_from = sources
        shown, was_open, self.open = self.findings, self.open, sifted(found, project)
        if self.filter == DISMISSED:
            self.findings = sifted(found, project, dismissed=True)
        else:
            self.findings = [each for each in self.open if each.kind in KINDS[self.filter]]
        selection = document.selection
        if selection.area and not self.current:
            selection.select(selection.ids, face=selection.face_index)
        if are_identical(shown, self.findings) and are_identical(was_open, self.open):
            self.findings = shown  # which spares the table and the map a redraw
        else:
            self.listed.emit()
        self.changed.emit()

    def set_filter(self, name: str) -> None:
        self.filter, self.visited = name, None
        self.refresh()

    def visit(self, finding: Finding) -> None:
        """Select the part at fault, and have both views frame the finding."""
        self.visited = finding
        self._document.selection.select(filter(None, [finding.part]), finding.polygon)
        self._document.view.focus_requested.emit(finding.polygon.bounds)
        self.changed.emit()

    def go(self, step: int) -> None:
        """Go to the next finding, or with -1 to the previous one."""
        self.refresh()
        place = self.visited.rank if self.visited else None
        for finding in self.findings[::step]:
            if place is None or (finding.rank > place if step > 0 else finding.rank < place):
                self.visit(finding)
                return
        if step > 0:
            self.finished.emit()

    def finding_at(self, x: float, y: float) -> Finding | None:
        return next((f for f in self.findings if shapely.intersects_xy(f.polygon, x, y)), None)

    def note_of(self, finding: Finding) -> str:
        return review_of_finding(self._document.project, finding).note

    def write_note(self, finding: Finding, note: str) -> None:
        self._review("Write a note", finding, note=note)

    def dismiss(self) -> None:
        """Dismiss the current finding and go on.

        In the list of the dismissed, it brings the finding back.
        """
        if finding := self.current:
            dismissed = self.filter != DISMISSED
            verb = "Dismiss" if dismissed else "Restore"
            self._review(f"{verb} a finding", finding, dismissed=dismissed)
            self.go(1)

    def why_not_review(self) -> str:
        return self._document.why_not.idle() or ("" if self.current else "Press N for a finding.")

    def why_not_mend(self) -> str:
        finding = self.current
        obvious = "" if finding and finding.mend else "It has no obvious mend. Edit the part."
        return self.why_not_review() or self._document.why_not.editable() or obvious

    def mend(self) -> None:
        """The views stay, so that the user sees what came of it."""
        document, finding = self._document, self.current
        if finding is None or finding.mend is None:
            return
        outline = next((o for o in document.checks.reference if o.id == finding.outline), None)
        solids = [b for b in document.checks.faults.buildings if b.id == finding.building]
        ids = {id for solid in solids for id in solid.part_ids}
        seen = _shapes_at(document.project, finding)

        def change(project: Project, surface: Surface, progress: Progress) -> Project:
            if _shapes_at(project, finding) != seen:
                return project  # the key was pressed twice, or another mend got there first
            result = project.result
            if not any(each.id == finding.building for each in result.buildings):
                # Its solid is being closed again, after an edit to another of its parts.
                result = replace(result, buildings=(*result.buildings, *solids))
            changed = mended(replace(project, result=result), finding, surface, outline)
            built = set(project.result.buildings)
            kept = tuple(each for each in changed.result.buildings if each in built)
            return replace(changed, result=replace(changed.result, buildings=kept))

        over = [finding.polygon, *(p.polygon for p in map(document.part, ids) if p)]
        over += [outline.area] if outline else []
        document.editor.change_in_area(MEND_LABELS[finding.mend], over, change)

    def _review(self, text: str, finding: Finding, **changes: Any) -> None:
        self._document.editor.change(text, partial(with_finding_review, finding=finding, **changes))

    def _start_afresh(self) -> None:
        self.visited = None
        self._refresh.request()
        self.changed.emit()


def _shapes_at(project: Project, finding: Finding) -> list[tuple]:
    near = parts_meeting(project.result.parts, finding.polygon.point_on_surface())
    return [(part.polygon, part.roof) for part in near]
