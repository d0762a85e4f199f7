"""The marks that teach the evidence: on the map, and learnt from as they change."""

from dataclasses import replace
from functools import partial
from itertools import groupby

from PySide6.QtCore import QObject

from demviewer.document.document import Document
from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.document.site import Site
from demviewer.document.symbology import MARK_COLOURS
from demviewer.worker import Worker
from engine.surface.marks import Mark

MARKS = MapLayer("marks", "Marks", 65, tip="Green for building, red for not, brown for ground.")
_TASK = "marks"


class MarkLearner(QObject):
    """Keeps the site's ground and evidence in step with the project's marks."""

    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__(document)
        self._document, self._worker = document, worker
        self._drawn: tuple[Mark, ...] = ()
        document.opened.connect(self._forget)
        document.site_changed.connect(self._follow)
        document.project_changed.connect(self._follow)

    def _forget(self) -> None:
        self._drawn = ()
        self._worker.cancel(_TASK)

    def _follow(self) -> None:
        """Strokes that are painted meanwhile are learnt from in one go afterwards."""
        site, painted = self._document.site, self._document.project.marks
        if site is None:
            return
        self._draw(site.marks_of_file + painted)
        ready = site.surface or site.source
        if ready and painted != site.painted and not self._worker.is_busy_with(_TASK):
            self._worker.start(
                "Learning from the marks",
                lambda _: site.with_painted(painted),
                partial(self._take, site),
                key=_TASK,
                cancellable=False,
            )

    def _take(self, old: Site, new: Site) -> None:
        now = self._document.site
        if now and now.inputs is old.inputs:
            self._worker.cancel("patch")
            self._document.update_site(replace(new, detail=now.detail))
        else:
            self._follow()

    def _draw(self, marks: tuple[Mark, ...]) -> None:
        if marks == self._drawn:
            return
        self._drawn = marks
        drawings = tuple(
            Lines.around([mark.polygon for mark in run], MARK_COLOURS[kind], width=1, fill=0.45)
            for kind, run in groupby(marks, lambda mark: mark.kind)
        )
        if drawings:
            self._document.layers.put(MARKS, Content(drawings))
        else:
            self._document.layers.remove(MARKS.key)
