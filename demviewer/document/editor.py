"""The one way to change the project: in undoable steps, taken in the order they were asked for."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import shapely
from PySide6.QtCore import QObject, Signal

from demviewer.document.adjustment import Adjustment
from demviewer.document.history import Revision
from demviewer.document.solids import FutureSolids
from demviewer.worker import Task, Worker
from engine.editing.houses import EditRefused, with_parts
from engine.editing.nearby import bounds_of
from engine.editing.solids import reach_of
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.project import Project
from engine.processes import SERIAL
from engine.progress import Progress
from engine.surface.survey import Surface
from engine.tiles.grid import widened

if TYPE_CHECKING:
    from demviewer.document.document import Document

Then = Callable[[Project, Project], object] | None  # given the project before and after
_NEEDS_A_DEM = "That needs a DEM, and there is none. Fit the roof to the images (I), or add one."
_AROUND_AN_EDIT = 120.0  # metres of the surface that go with it
_MOST_PARTS_SENT = 1000  # copying a larger project would hold the GIL for longer than an edit does


@dataclass(eq=False)
class _QueuedEdit:
    text: str
    change: Callable[..., Project]
    merge_key: str = ""
    then: Then = None
    over: Sequence[Part] | None = None  # for one that the worker makes
    task: Task | None = None


class Editor(QObject):
    """Makes the edits, in order. An edit is a function from a project to a project.

    A quick one is made at once. One that needs the DEM is made by the worker, and any that are
    asked for meanwhile wait their turn. The solids follow later; see `solids`.
    """

    busy_changed = Signal()
    refused = Signal(str)  # why an edit was not made

    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__(document)
        self._document = document
        self._worker = worker
        self._queue: deque[_QueuedEdit] = deque()
        self._waiting: list[Callable[[], object]] = []
        worker.changed.connect(self._notice_cancelling)

    @property
    def busy(self) -> bool:
        """Whether an edit has been asked for and is not made yet."""
        return bool(self._queue)

    def change(
        self,
        text: str,
        change: Callable[[Project], Project],
        merge_key: str = "",
        then: Then = None,
    ) -> None:
        """A quick edit. Steps in a row with one `merge_key` become one."""
        self._ask(_QueuedEdit(text, change, merge_key, then))

    def set_fields(self, text: str, **fields: Any) -> None:
        """Set fields of the project, such as its region."""

        def change(project: Project) -> Project:
            same = all(getattr(project, name) == value for name, value in fields.items())
            return project if same else replace(project, **fields)

        self.change(text, change)

    def change_parts(
        self,
        text: str,
        changed: Iterable[Part] = (),
        removed: Iterable[int] = (),
        merge_key: str = "",
    ) -> None:
        """Replace, add and remove parts."""
        change = partial(with_parts, changed=list(changed), removed=list(removed))
        self.change(text, change, merge_key)

    def change_on_surface(
        self,
        text: str,
        over: Sequence[Part],
        change: Callable[[Project, Surface, Progress], Project],
        then: Then = None,
        merge_key: str = "",
    ) -> None:
        """An edit for the worker, which gives it the surface round those parts.

        It is made in another process, so it must refer to no Qt object.
        """
        self._ask(_QueuedEdit(text, change, merge_key, then, over))

    def change_in_area(
        self,
        text: str,
        areas: Sequence[shapely.Geometry],
        change: Callable[[Project, Surface, Progress], Project],
        select: bool = True,
    ) -> None:
        """The same under some areas. New parts are selected, unless the user has moved on."""
        selection = self._document.selection
        ids, area = selection.ids, selection.area

        def select_new(before: Project, after: Project) -> None:
            if set(selection.ids) <= set(ids) and selection.area is area:
                selection.select_new(selection.ids if area else (), before, after)

        over = Part(0, Rect.around(shapely.box(*widened(bounds_of(areas), 1.0))))
        self.change_on_surface(text, [over], change, select_new if select else None)

    def adjustment(self, part: Part, name: str) -> Adjustment:
        """Begin to set a parameter of a part's roof, or of its selected face."""
        return Adjustment(self._document, self._worker, part, name)

    def take(self, text: str, project: Project, **fields: Any) -> None:
        """What a run or a reset has made of the project, complete with its solids."""
        work = replace(
            self._document.project,
            result=project.result,
            reviews=project.reviews,
            searched=project.searched,
            fits=project.fits,
            findings=project.findings,
            **fields,
        )
        self._document.history.push(text, Revision(work, FutureSolids(work)))

    def undo(self) -> None:
        """Take back the last edit, whether it has been made yet or not."""
        if not self._queue:
            self._document.history.stack.undo()
            return
        if task := self._queue.pop().task:
            task.cancel()
        self._document.show_draft(())
        self._go_on()

    def abandon(self) -> None:
        """Forget the edits that are not made yet."""
        self._waiting.clear()
        while self._queue:
            self.undo()

    def when_idle(self, function: Callable[[], object]) -> None:
        """Call a function once all edits asked for are made: now, if they are."""
        if self._queue:
            self._waiting.append(function)
        else:
            function()

    def _ask(self, edit: _QueuedEdit) -> None:
        if edit.over is None and not self._queue:
            self._make(edit)
        else:
            self._queue.append(edit)
            self._go_on()

    def _go_on(self) -> None:
        while self._queue and self._queue[0].over is None:
            self._make(self._queue.popleft())
        if self._queue and self._queue[0].task is None:
            self._start(self._queue[0])
        self.busy_changed.emit()
        while self._waiting and not self._queue:
            self._waiting.pop(0)()

    def _make(self, edit: _QueuedEdit) -> None:
        try:
            self._step(edit, edit.change(self._document.project))
        except EditRefused as refusal:
            self.refused.emit(str(refusal))

    def _start(self, edit: _QueuedEdit) -> None:
        project, site, over = self._document.project, self._document.site, edit.over
        assert site and over

        def work(progress: Progress) -> Project:
            reach = reach_of(over, project.result)
            surface = site.under_parts(site.surveyed_over(reach, progress))
            change = partial(edit.change, project, surface.crop(widened(reach, _AROUND_AN_EDIT)))
            is_light = len(project.result.parts) <= _MOST_PARTS_SENT
            pool = self._worker.edit_pool if is_light else SERIAL
            changed = pool.call(change, progress, kept=_members_of(project))
            if site.rough_dem and any(part.source != "images" for part in changed.result.parts):
                raise EditRefused(_NEEDS_A_DEM)
            return changed

        def done(changed: Project) -> None:
            self._queue.popleft()
            self._step(edit, self._document.project if changed is project else changed)
            self._go_on()

        def failed(error: Exception) -> None:
            self._queue.popleft()
            if isinstance(error, EditRefused):
                self.refused.emit(str(error))
            else:
                self._worker.failed.emit(error)
            self._go_on()

        edit.task = self._worker.start(edit.text, work, done, failed)

    def _step(self, edit: _QueuedEdit, after: Project) -> None:
        document = self._document
        before, solids = document.project, document.history.current.solids
        if after is before:
            document.show_draft(())
            return
        if after.result.parts is not before.result.parts:
            solids = FutureSolids(after, solids, document.site, self._worker.edit_pool)
        document.history.push(edit.text, Revision(after, solids, by_hand=True), edit.merge_key)
        if edit.then:
            edit.then(before, after)

    def _notice_cancelling(self) -> None:
        task = self._queue[0].task if self._queue else None
        if task and task.cancelled:
            self._queue.popleft()
            self._go_on()


def _members_of(project: Project) -> list[object]:
    """What caches tell apart by identity, and an edit must therefore give back as it is."""
    result = project.result
    fields = [*vars(project).values(), *vars(result).values()]
    return [project, *fields, *result.parts, *result.buildings, *result.outlines]
