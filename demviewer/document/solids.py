"""The solids of the project, as a cache that the worker fills after each edit."""

import threading
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from demviewer.document.site import Site
from demviewer.worker import Worker
from engine.editing.solids import with_solids
from engine.errors import Cancelled
from engine.model.project import Project
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress

_TASK = "solids"


class FutureSolids:
    """The solids and fits for one set of parts. Any thread may wait for them."""

    def __init__(
        self,
        project: Project,
        earlier: FutureSolids | None = None,
        site: Site | None = None,
        pool: ProcessPool = SERIAL,
    ) -> None:
        """With no `earlier` ones to build on, those of the project are complete."""
        self.error: Exception | None = None
        self._project = project
        self._earlier = earlier
        self._site = site
        self._pool = pool
        self._built = None if earlier else project
        self._building = threading.Lock()

    @property
    def ready(self) -> bool:
        return self._built is not None

    def wait(self, progress: Progress) -> None:
        """Build them, unless another thread is at it or has done so."""
        with self._building:
            if self._built is None:
                self._built = self._build(progress)
                self._site = None  # which may hold a piece of a large area

    def applied_to(self, project: Project) -> Project:
        """A project of the same parts, with these solids; until they are ready, with those left."""
        source = self._built or self._project
        if source.result.buildings is project.result.buildings and source.fits is project.fits:
            return project
        result = replace(project.result, buildings=source.result.buildings)
        return replace(project, result=result, fits=source.fits)

    def _build(self, progress: Progress) -> Project:
        """From the nearest that are ready: those that a later edit overtook were never built."""
        earlier = self._earlier
        while earlier and earlier._built is None:
            earlier = earlier._earlier
        assert earlier and earlier._built and self._site
        try:
            return with_solids(
                self._project, earlier._built, self._site.surfaces, progress, self._pool
            )
        except Cancelled:
            raise
        except Exception as error:  # the work can still be saved, without those solids
            self.error = error
            return self._project


class SolidBuilder(QObject):
    """Builds the solids that are wanted, one request at a time, and skips the overtaken ones."""

    built = Signal()

    def __init__(self, parent: QObject, worker: Worker, wanted: Callable[[], FutureSolids]) -> None:
        super().__init__(parent)
        self._worker = worker
        self._wanted = wanted

    def request(self) -> None:
        solids = self._wanted()
        if solids.ready or self._worker.is_busy_with(_TASK):
            return

        def announce(_: None) -> None:
            if solids.error:
                self._worker.failed.emit(solids.error)
            self.request()
            self.built.emit()

        self._worker.start(
            "Closing the solids", solids.wait, announce, key=_TASK, cancellable=False
        )
