"""The lessons on slides: for each a question, an experiment and an answer."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from demviewer.compact import ElidedLabel
from demviewer.teaching.lesson_shelf import LessonShelf, Shown
from demviewer.teaching.lesson_view import LessonView
from demviewer.teaching.presentation.run_slide import HOTTER
from demviewer.widgets import column
from demviewer.workbench import Workbench
from engine.teaching.one_rectangle import OneRectangle

_MOST_RUNS_BY_KEY = 9


class LessonSlide(QWidget):
    def __init__(self, bench: Workbench, shelf: LessonShelf) -> None:
        super().__init__()
        self._shelf = shelf
        self.headline = ElidedLabel("headline")
        self.view = LessonView(bench, shelf, on_slide=True)
        column(self, self.headline, self.view, spacing=4).setStretch(1, 1)
        key = Qt.Key
        self.keys: dict[Qt.Key, Callable[[], object]] = {
            key.Key_Right: partial(self._turn, 1),
            key.Key_Left: partial(self._turn, -1),
            key.Key_N: partial(self._go_to_lesson, 1),
            key.Key_B: partial(self._go_to_lesson, -1),
            key.Key_Space: self.view.chain.pause_or_go,
            key.Key_R: self.view.chain.restart,
            key.Key_Up: partial(self._warm, HOTTER),
            key.Key_Down: partial(self._warm, 1 / HOTTER),
        }
        for index in range(_MOST_RUNS_BY_KEY):
            self.keys[key(key.Key_1.value + index)] = partial(self._watch, index)
        shelf.changed.connect(self._show_title)
        self._show_title()

    @property
    def hints(self) -> str:
        entry, own = self._shelf.current, ""
        if entry.shown > Shown.QUESTION and entry.chain:
            own = "↑↓ T    " * isinstance(entry.chain, OneRectangle)
            own += "Space pause    R restart    "
        elif entry.shown > Shown.QUESTION and entry.cards:
            own = f"1 to {min(len(entry.cards), _MOST_RUNS_BY_KEY)} watch that run    "
        return f"→ on    ← back    N next lesson    B the one before    {own}L the run    Esc"

    def _show_title(self) -> None:
        entry = self._shelf.current
        title = entry.lesson.title if entry.lesson else entry.path.name
        self.headline.setText(f"{self._shelf.entries.index(entry) + 1}. {title}")

    def _turn(self, way: int) -> None:
        entry = self._shelf.current
        wanted = entry.shown + way
        if Shown.QUESTION <= wanted <= entry.last_shown and not (
            way > 0 and self._shelf.why_not(entry)
        ):
            self._shelf.show_up_to(Shown(wanted))
        else:
            self._go_to_lesson(way)

    def _go_to_lesson(self, way: int) -> None:
        """One that is turned to starts at its question, even if it was rehearsed."""
        entries = self._shelf.entries
        index = entries.index(self._shelf.current) + way
        if 0 <= index < len(entries):
            if way > 0:
                entries[index].shown = Shown.QUESTION
            self._shelf.choose(entries[index])

    def _warm(self, factor: float) -> None:
        if isinstance(chain := self.view.chain.chain, OneRectangle):
            low, high = chain.temperatures
            self.view.chain.set_temperature(min(max(chain.temperature * factor, low), high))

    def _watch(self, index: int) -> None:
        for card in self.view.gallery.cards[index : index + 1]:
            self.view.gallery.watch_asked.emit(card.trial)
