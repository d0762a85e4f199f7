"""The one state that all panes watch."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoStack

from demviewer.document import splicing
from demviewer.document.change import Change
from demviewer.document.findings import Findings
from demviewer.document.fits import Fits
from demviewer.document.layers import Layers
from demviewer.document.look import Look
from demviewer.document.run import Run
from demviewer.document.site import Site, bounds_of
from demviewer.worker import Worker
from engine.annealing.driver import Snapshot
from engine.model.building import Building
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Project, Review
from engine.model.result import Result
from engine.model.trace import TraceRow
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem
from engine.surface.frame import Frame
from engine.surface.survey import Surface


class Document(QObject):
    """Every value in it is immutable, so any of them may be handed to the worker."""

    opened = Signal()  # another DEM or project
    site_changed = Signal()  # also when its ground is known, or a file is added to it
    detail_changed = Signal()  # of a large area, another piece is in view
    project_changed = Signal()  # the result or the reviews
    result_taken = Signal()  # a run ended
    parts_changed = Signal()  # those on show, also in a run and during a drag
    selection_changed = Signal()
    settings_changed = Signal()
    run_changed = Signal()  # each snapshot
    run_state_changed = Signal()
    look_changed = Signal()
    marks_changed = Signal()  # the region, the profile line, the orthophoto or the reference
    findings_changed = Signal()
    saved_state_changed = Signal()
    focus_requested = Signal(tuple)  # bounds that both views should fly to
    overview_requested = Signal()
    cursor_moved = Signal(object)  # local (x, y), or None off the map
    viewport_changed = Signal(tuple, float)  # the map's bounds and its metres per screen pixel

    project: Project

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self.undo_stack = QUndoStack(self)
        self.undo_stack.cleanChanged.connect(self.saved_state_changed)
        self.layers = Layers(worker)
        self.settings = Settings()  # for the next run
        self.look = Look()
        self.warm = False  # whether the kernels are ready
        self.tiling = False  # whether a run in tiles is going
        self._clear(None, Project(Sources(), Result(Frame(), self.settings)), None)

    def _clear(self, site: Site | None, project: Project, path: Path | None) -> None:
        self.site = site
        self.path = path
        self.run = Run()
        self.findings = Findings()
        self.fits = Fits()  # for a large area
        self.fits.learn(project.result.parts, project.fits if site and site.source else {})
        self.beyond: splicing.Beyond | None = None  # of the last run on a large area's region
        self.region: shapely.Polygon | None = None
        self.profile: shapely.LineString | None = None
        self.spot: shapely.Geometry | None = None  # selected, but no part: a missed area
        self.draft: Mapping[int, Part] = {}  # parts as they are in the middle of a drag
        self._selection: tuple[int, ...] = ()
        self._set_project(project)

    # What is open

    def open(self, site: Site, project: Project, path: Path | None = None) -> None:
        self._clear(site, project, path)
        self.settings = project.result.settings
        self.look = replace(self.look, heights=None)
        self.undo_stack.clear()
        self.layers.clear()
        for signal in (
            self.opened,
            self.site_changed,
            self.settings_changed,
            self.look_changed,
            self.marks_changed,
            self.findings_changed,
            self.run_state_changed,
            self.saved_state_changed,
        ):
            signal.emit()
        self._announce_project()

    def update_site(self, site: Site) -> None:
        """The same DEM, with its ground now known or with other files beside it."""
        self.site = site
        if site.sources != self.project.sources:
            self.attach(sources=site.sources)
        self.site_changed.emit()

    def show_detail(self, detail: Dem | None) -> None:
        if self.site and detail is not self.site.detail:
            self.site = replace(self.site, detail=detail)
            self.detail_changed.emit()

    def show_patch(self, patch: Surface) -> None:
        if self.site and self.site.source and patch is not self.site.patch:
            self.update_site(replace(self.site, patch=patch))

    def attach(self, **files: Any) -> None:
        """Change fields of the project that undo leaves alone, such as `orthophoto`."""
        self.project = replace(self.project, **files)
        self.undo_stack.resetClean()
        self.marks_changed.emit()

    @property
    def surface(self) -> Surface | None:
        """Of a large area it is the patch, and only while that holds the current part."""
        site, part = self.site, self.current_part
        if site and site.patch:
            return site.surface_over(part.polygon.bounds) if part else site.patch
        return site.surface if site else None

    def surface_under(self, parts: Iterable[Part]) -> Surface:
        """One on which those parts can be changed. If the patch will not do, it waits for one."""
        assert self.site is not None
        if self.site.surface:
            return self.site.surface
        surface = self.site.surveyed_over(splicing.reach_of(parts, self.project.result))
        self.show_patch(surface)
        return surface

    @property
    def name(self) -> str:
        return self.path.stem if self.path else self.site.dem.name if self.site else ""

    def project_to_write(self) -> Project:
        result = replace(self.project.result, surface=self.site.surface if self.site else None)
        if not result.parts:
            result = replace(result, settings=self.settings)
        if self.site and self.site.source:
            return replace(self.project, result=result, fits=self.fits.by_id(result.parts))
        return replace(self.project, result=result)

    @property
    def unsaved(self) -> bool:
        """Whether closing would lose something. The untouched demo is always there to run again."""
        if self.undo_stack.isClean():
            return False
        if self.path:
            return True
        parts = self.project.result.parts
        by_hand = self.project.reviews or any(
            isinstance(command := self.undo_stack.command(index), Change) and command.by_hand
            for index in range(self.undo_stack.index())
        )
        recovered = self.undo_stack.cleanIndex() < 0
        return bool(by_hand or (parts and (recovered or self.project.sources.dems)))

    def mark_saved(self, project: Project, path: Path) -> None:
        """`project` is the state that was written; edits made meanwhile are still unsaved."""
        self.path = path
        if project is self.project:
            self.undo_stack.setClean()
        else:
            self.undo_stack.resetClean()
        self.saved_state_changed.emit()

    # Parts and buildings

    @property
    def live(self) -> Snapshot | None:
        """The snapshot on show in place of the project's parts."""
        return self.run.snapshot if self.run.active else None

    @property
    def parts(self) -> tuple[Part, ...]:
        if self.live:
            return self.live.parts
        parts = self.project.result.parts
        return tuple(self.draft.get(part.id, part) for part in parts) if self.draft else parts

    @property
    def buildings(self) -> tuple[Building, ...]:
        return () if self.live else self.project.result.buildings

    @property
    def trace(self) -> tuple[TraceRow, ...]:
        return self.run.snapshot.trace if self.run.snapshot else self.project.result.trace

    def part(self, part_id: int) -> Part | None:
        if self.live:
            return next((part for part in self.live.parts if part.id == part_id), None)
        return self.draft.get(part_id) or self._parts_by_id.get(part_id)

    def building_of(self, part_id: int) -> Building | None:
        return None if self.live else self._buildings_by_part.get(part_id)

    def parts_of(self, building: Building) -> tuple[Part, ...]:
        return tuple(filter(None, map(self.part, building.part_ids)))

    # The selection

    @property
    def selected_parts(self) -> tuple[Part, ...]:
        return tuple(filter(None, map(self.part, self._selection)))

    @property
    def current_part(self) -> Part | None:
        """The one selected last: the inspector's, and the one with handles."""
        return next(filter(None, map(self.part, reversed(self._selection))), None)

    @property
    def selected_buildings(self) -> tuple[Building, ...]:
        return tuple(dict.fromkeys(filter(None, map(self.building_of, self._selection))))

    @property
    def whole_selection(self) -> set[int]:
        """The ids of the selected parts, and of all other parts of their buildings."""
        others = (id for building in self.selected_buildings for id in building.part_ids)
        return {*(part.id for part in self.selected_parts), *others}

    def select(self, part_ids: Iterable[int], spot: shapely.Geometry | None = None) -> None:
        selection = tuple(dict.fromkeys(part_ids))
        if selection != self._selection or spot is not self.spot:
            self._selection, self.spot = selection, spot
            self.selection_changed.emit()

    def pick(self, part_id: int | None, extend: bool) -> None:
        """A click on a part, or on nothing. With `extend` it joins or leaves the selection."""
        others = [other for other in self._selection if extend and other != part_id]
        leaves = extend and part_id in self._selection
        self.select(others if part_id is None or leaves else [*others, part_id])

    def focus_on_selection(self, whole_buildings: bool = False) -> None:
        areas = [building.footprint for building in self.selected_buildings if whole_buildings]
        areas += [part.polygon for part in self.selected_parts] + [self.spot]
        if any(areas):
            self.focus_requested.emit(bounds_of(areas))

    def reach_of_selection(self) -> Bounds | None:
        parts = self.selected_parts
        return splicing.reach_of(parts, self.project.result) if parts else None

    # Undoable changes

    def why_not_viewable(self) -> str:
        return "" if self.site else "Open a DEM first."

    def why_busy(self) -> str:
        return "Wait for the run to end, or stop it." if self.run.active or self.tiling else ""

    def why_not_runnable(self) -> str:
        return (self.why_busy() or self.site.refusal) if self.site else self.why_not_viewable()

    def why_not_editable(self) -> str:
        ready = self.site and (self.site.surface or self.site.source) and self.warm
        reason = "" if ready else "It is still being prepared."
        if self.site and splicing.too_spread(self.selected_parts, self.site):
            reason = "The selected buildings lie too far apart to be changed in one step."
        return self.why_not_runnable() or reason

    def show_draft(self, parts: Iterable[Part]) -> None:
        """Show changed parts during a drag. `edit` makes them one step; no parts cancels."""
        self.draft = {part.id: part for part in parts}
        self.parts_changed.emit()

    def edit(
        self,
        text: str,
        changed: Iterable[Part] = (),
        removed: Iterable[int] = (),
        merge_key: str = "",
    ) -> None:
        """Replace, add and remove parts as one step, and build their buildings again.

        Changed parts are marked as edited. Steps in a row with one `merge_key` become one.
        """
        self.draft = {}
        gone, new = set(removed), {part.id: replace(part, edited=True) for part in changed}
        if not gone and not new:
            return
        old = filter(None, map(self._parts_by_id.get, gone | new.keys()))
        surface = self.surface_under([*old, *new.values()])
        if self.site and self.site.source:
            self.fits.measure(new.values(), surface.dem)
        parts = tuple(part for part in (self._parts_by_id | new).values() if part.id not in gone)
        result = splicing.with_parts(self.project.result, parts, surface)
        reviews = {id: review for id, review in self.project.reviews.items() if id not in gone}
        self.change(text, result, reviews, merge_key)

    def change(
        self,
        text: str,
        result: Result | None = None,
        reviews: Mapping[int, Review] | None = None,
        merge_key: str = "",
        by_hand: bool = True,
    ) -> None:
        """Any undoable step. What is not given stays."""
        before = self.project.result, self.project.reviews
        after = result or before[0], before[1] if reviews is None else reviews
        self.undo_stack.push(Change(self._restore, text, before, after, merge_key, by_hand))

    def take_result(self, result: Result) -> None:
        """The end of a run. The parts that it kept keep their reviews."""
        if self.site and self.site.source:
            self.project = replace(self.project, region=self.beyond and self.beyond.searched)
        if self.beyond and result.surface:
            self.fits.measure(result.parts, result.surface.dem)
            result = splicing.joined(result, self.beyond)
        kept = {part.id for part in result.parts if self._parts_by_id.get(part.id) == part}
        reviews = {id: review for id, review in self.project.reviews.items() if id in kept}
        self.show_run(replace(self.run, state="idle"))
        self.select(())
        self.change("Run", replace(result, surface=None), reviews, by_hand=False)
        self.result_taken.emit()

    def _restore(self, result: Result, reviews: Mapping[int, Review]) -> None:
        self.draft = {}
        self._set_project(replace(self.project, result=result, reviews=reviews))
        self._announce_project()

    def _set_project(self, project: Project) -> None:
        self.project = project
        self._parts_by_id = {part.id: part for part in project.result.parts}
        self._buildings_by_part = {id: b for b in project.result.buildings for id in b.part_ids}

    def _announce_project(self) -> None:
        self._selection = tuple(id for id in self._selection if id in self._parts_by_id)
        self.project_changed.emit()
        self.parts_changed.emit()
        self.selection_changed.emit()
        self.saved_state_changed.emit()

    # Changes that undo leaves alone

    def show_run(self, run: Run) -> None:
        old, self.run = self.run, run
        if run.active != old.active or run.stage != old.stage:
            self.select(())  # the same id names another part now
        self.run_changed.emit()
        if run.state != old.state or (run.snapshot is None) != (old.snapshot is None):
            self.run_state_changed.emit()
        if run.active or old.active:
            self.parts_changed.emit()

    def set_warm(self) -> None:
        self.warm = True
        self.run_state_changed.emit()

    def set_tiling(self, tiling: bool) -> None:
        self.tiling = tiling
        self.run_state_changed.emit()

    def set_settings(self, settings: Settings) -> None:
        self.settings = settings
        self.settings_changed.emit()

    def set_look(self, **changes: Any) -> None:
        self.look = replace(self.look, **changes)
        self.look_changed.emit()

    def set_region(self, region: shapely.Polygon | None) -> None:
        self.region = region
        self.marks_changed.emit()

    def set_profile(self, line: shapely.LineString | None) -> None:
        self.profile = line
        self.marks_changed.emit()

    def set_findings(self, **changes: Any) -> None:
        self.findings = replace(self.findings, **changes)
        self.findings_changed.emit()
