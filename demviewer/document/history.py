"""The project's revisions: undo, and what is saved."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from demviewer.document.solids import FutureSolids
from engine.model.project import Project
from engine.progress import Progress


@dataclass(frozen=True, eq=False)
class Revision:
    """One state of the work. Revisions share all that did not change, so they cost little."""

    work: Project
    solids: FutureSolids
    by_hand: bool = False  # whether it holds anything that a run would not give again

    @property
    def project(self) -> Project:
        """The project with the solids that are built so far."""
        return self.solids.applied_to(self.work)

    def completed(self, progress: Progress) -> Project:
        """The project with all its solids. It waits for them, so it is for the worker."""
        self.solids.wait(progress)
        return self.project


class History(QObject):
    changed = Signal()  # another revision is current
    saved_state_changed = Signal()

    def __init__(self, parent: QObject, project: Project) -> None:
        super().__init__(parent)
        self.stack = QUndoStack(self)
        self.begin(project, None)

    def begin(
        self, project: Project, path: Path | None, stored: bool = True, generated: bool = False
    ) -> None:
        """Start afresh. `stored` says that the files hold the project as it is.

        `generated` says that the DEM is a town which is made again at will.
        """
        self.path = path
        self.current = Revision(project, FutureSolids(project), by_hand=not stored)
        self._saved = self.current if stored else None
        self._generated = generated
        self.stack.clear()

    @property
    def unsaved(self) -> bool:
        """Whether closing would lose something. A generated town is always there to run again."""
        current = self.current
        found = bool(current.work.result.parts) and not self._generated
        return current is not self._saved and bool(self.path or current.by_hand or found)

    def push(self, text: str, revision: Revision, merge_key: str = "") -> None:
        """Take a step. Steps in a row with one `merge_key` become one."""
        revision = replace(revision, by_hand=revision.by_hand or self.current.by_hand)
        self.stack.push(_UndoStep(self._go_to, text, self.current, revision, merge_key))

    def note_saved(self, revision: Revision, path: Path) -> None:
        """That revision has been written. Any that was made meanwhile is still unsaved."""
        self.path, self._saved = path, revision
        self.saved_state_changed.emit()

    def _go_to(self, revision: Revision) -> None:
        self.current = revision
        self.changed.emit()
        self.saved_state_changed.emit()


class _UndoStep(QUndoCommand):
    """The one undoable command: from one revision to another."""

    def __init__(
        self,
        go_to: Callable[[Revision], None],
        text: str,
        before: Revision,
        after: Revision,
        merge_key: str,
    ) -> None:
        super().__init__(text)
        self._go_to = go_to
        self._before, self._after = before, after
        self._merge_key = merge_key

    def redo(self) -> None:
        self._go_to(self._after)

    def undo(self) -> None:
        self._go_to(self._before)

    def id(self) -> int:
        return 1 if self._merge_key else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _UndoStep) or other._merge_key != self._merge_key:
            return False
        self._after = other._after
        return True
