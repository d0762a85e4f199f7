"""The one state that all panes watch."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from demviewer.document.availability import Availability
from demviewer.document.checks import Checks
from demviewer.document.editor import Editor
from demviewer.document.history import History
from demviewer.document.index import ResultIndex
from demviewer.document.layers import Layers
from demviewer.document.run import RunMonitor, RunStatus
from demviewer.document.selection import Selection
from demviewer.document.site import Site
from demviewer.document.solids import SolidBuilder
from demviewer.document.view import ViewState
from demviewer.worker import Worker
from engine.model.building import Building
from engine.model.house import House
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import NOWHERE, Project
from engine.model.result import Result
from engine.model.trace import TraceRow
from engine.progress import Progress
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.frame import Frame
from engine.surface.survey import Surface


class Document(QObject):
    """The open DEM and project, and the parts on show. Each other job has a member of its own.

    The site and the project are immutable, so they may be handed to the worker.
    """

    opened = Signal()  # another DEM or project
    site_changed = Signal()  # also when its ground is known, or a file is added to it
    detail_changed = Signal()  # of a large area, another piece is in view
    project_changed = Signal()  # any step, undo or redo, and the arrival of its solids
    result_changed = Signal()  # the project's parts or reviews
    result_taken = Signal()  # a run ended
    parts_changed = Signal()  # the parts or solids on show, also in a run and during a drag
    settings_changed = Signal()

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._pool = worker.pool
        self.site: Site | None = None
        self._surface: Surface | None = None
        self.settings = Settings()  # for the next run
        self.project = Project(Sources(), Result(Frame(), self.settings), searched=NOWHERE)
        self.index = ResultIndex(self.project.result)
        self.solids_ready = True  # if not, the project lacks the solids of the last edits
        self.draft: Mapping[int, Part] = {}  # parts as they are in the middle of a drag
        self.history = History(self, self.project)
        self.editor = Editor(self, worker)
        self.selection = Selection(self)
        self.run = RunMonitor(self)
        self.checks = Checks(self)
        self.view = ViewState(self)
        self.layers = Layers(worker)
        self.why_not = Availability(self)
        self._solids = SolidBuilder(self, worker, lambda: self.history.current.solids)
        self._solids.built.connect(self._take_solids)
        self.history.changed.connect(self._take_revision)
        self.run.stage_changed.connect(self.selection.clear)
        self.run.live_changed.connect(self.parts_changed)

    # What is open

    def open(
        self,
        site: Site,
        project: Project,
        path: Path | None = None,
        *,
        stored: bool = True,
        generated: bool = False,
    ) -> None:
        """Show a site and its project. `stored` and `generated` are as for `History.begin`."""
        self.editor.abandon()
        self.selection.clear()
        self.run.show(RunStatus())
        self._set_site(site)
        self.settings, self.draft = project.result.settings, {}
        self.history.begin(project, path, stored, generated or site.is_demo)
        self._read_history()
        self.layers.clear()
        self.checks.clear()
        self.opened.emit()
        self.site_changed.emit()
        self.settings_changed.emit()
        self.view.clear()
        for signal in (
            self.run.state_changed,
            self.result_changed,
            self.project_changed,
            self.parts_changed,
            self.history.saved_state_changed,
        ):
            signal.emit()

    def update_site(self, site: Site) -> None:
        """The same DEM, with its ground now known or with other files beside it."""
        self._set_site(site)
        self.site_changed.emit()

    def _set_site(self, site: Site) -> None:
        surface = site.surface or site.patch
        self.site, self._surface = site, surface and site.under_parts(surface)

    def show_detail(self, detail: Dem | None) -> None:
        if self.site and detail is not self.site.detail:
            self.site = replace(self.site, detail=detail)
            self.detail_changed.emit()

    def show_patch(self, patch: Surface) -> None:
        if self.site and self.site.source and patch is not self.site.patch:
            self.update_site(replace(self.site, patch=patch))

    def set_settings(self, settings: Settings) -> None:
        self.settings = settings
        self.settings_changed.emit()

    def take_result(self, project: Project) -> None:
        """The end of a run, with what it has made of the project."""
        self.run.show(replace(self.run.status, state="idle"))
        self.selection.clear()
        self.editor.take("Run", project)
        self.result_taken.emit()

    @property
    def surface(self) -> Surface | None:
        """The one under the parts. Of a large area: the patch, if it holds the current part."""
        site, part = self.site, self.selection.current
        if site and site.patch and part and not site.surface_over(part.polygon.bounds):
            return None
        return self._surface

    @property
    def name(self) -> str:
        path, images = self.history.path, self.project.images
        if path is None and images and self.project.rough_dem:
            return images.name
        return path.stem if path else self.site.dem.name if self.site else "Untitled"

    def project_to_write(self) -> Callable[[Progress], Project]:
        """A function for the worker, which waits for the solids and gives the present project."""
        revision, settings = self.history.current, self.settings
        surface = self._surface if self.site and self.site.surface else None
        site, faults, reference = self.site, self.checks.faults, self.checks.reference

        def complete(progress: Progress) -> Project:
            project = revision.completed(progress)
            if site:
                project = faults.updated(project, site, reference, self._pool, progress).stored_in(
                    project
                )
            result = replace(project.result, surface=surface)
            if not result.parts:
                result = replace(result, settings=settings)
            return replace(project, result=result)

        return complete

    # What is on show: the project's parts, or those of a run or a drag

    @property
    def parts(self) -> tuple[Part, ...]:
        if self.run.live:
            return self.run.live.parts
        parts = self.project.result.parts
        return tuple(self.draft.get(part.id, part) for part in parts) if self.draft else parts

    @property
    def houses(self) -> Mapping[str, House]:
        return {} if self.run.live else self.index.houses

    @property
    def buildings(self) -> tuple[Building, ...]:
        return () if self.run.live else self.project.result.buildings

    @property
    def trace(self) -> tuple[TraceRow, ...]:
        return self.run.snapshot.trace if self.run.snapshot else self.project.result.trace

    def part(self, part_id: int) -> Part | None:
        if self.run.live:
            return next((part for part in self.run.live.parts if part.id == part_id), None)
        return self.draft.get(part_id) or self.index.parts.get(part_id)

    def house_of(self, part_id: int) -> House | None:
        part = self.index.parts.get(part_id)
        return self.houses.get(part.house) if part and part.house else None

    def building_of(self, part_id: int) -> Building | None:
        return None if self.run.live else self.index.building_by_part.get(part_id)

    def solids_of(self, house: House) -> Sequence[Building]:
        return self.index.buildings_by_house.get(house.id, ())

    def show_draft(self, parts: Iterable[Part]) -> None:
        """Show changed parts during a drag. The next step ends it, and so do no parts."""
        draft = {part.id: part for part in parts}
        if draft or self.draft:
            self.draft = draft
            self.parts_changed.emit()

    # Following the history

    def _take_revision(self) -> None:
        old, had_draft, self.draft = self.project, bool(self.draft), {}
        self._read_history()
        new = self.project
        edited = new.result.parts is not old.result.parts or new.reviews is not old.reviews
        if edited:
            self.selection.drop_removed()
            self.result_changed.emit()
        self.project_changed.emit()
        if edited or had_draft or new.result.buildings is not old.result.buildings:
            self.parts_changed.emit()
            self.selection.changed.emit()
        self._solids.request()

    def _take_solids(self) -> None:
        if not self.solids_ready and self.history.current.solids.ready:
            self._read_history()
            self.project_changed.emit()
            self.parts_changed.emit()

    def _read_history(self) -> None:
        self.solids_ready = self.history.current.solids.ready
        self.project = self.history.current.project
        self.index = ResultIndex(self.project.result, self.index)
