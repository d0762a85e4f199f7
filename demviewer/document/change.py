"""The one undoable command: from one result with its reviews to another."""

from collections.abc import Callable, Mapping

from PySide6.QtGui import QUndoCommand

from engine.model.project import Review
from engine.model.result import Result

_State = tuple[Result, Mapping[int, Review]]


class Change(QUndoCommand):
    """Both states share all that did not change, so a step costs little memory."""

    def __init__(
        self,
        restore: Callable[[Result, Mapping[int, Review]], None],
        text: str,
        before: _State,
        after: _State,
        merge_key: str,
        by_hand: bool,
    ) -> None:
        super().__init__(text)
        self.by_hand = by_hand
        self._restore = restore
        self._before, self._after = before, after
        self._merge_key = merge_key

    def redo(self) -> None:
        self._restore(*self._after)

    def undo(self) -> None:
        self._restore(*self._before)

    def id(self) -> int:
        return 1 if self._merge_key else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, Change) or other._merge_key != self._merge_key:
            return False
        self._after = other._after
        return True
