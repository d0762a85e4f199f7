"""The lessons at hand, each with its results and with how much of it the class has been shown."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from demviewer import theme
from demviewer.teaching.gallery import Card
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.model.inputs import Inputs
from engine.progress import Progress
from engine.teaching.lesson_file import lesson_files, read_lesson
from engine.teaching.lessons import Lesson
from engine.teaching.small_chains import SMALL_CHAINS, SmallChain


class Shown(IntEnum):
    QUESTION = 0
    EXPERIMENT = 1
    ANSWER = 2


@dataclass(eq=False)
class ShelvedLesson:
    """A lesson file. One that cannot be read has an `error` in place of its lesson."""

    path: Path
    lesson: Lesson | None
    error: str = ""
    shown: Shown = Shown.QUESTION
    cards: list[Card] = field(default_factory=list)
    chain: SmallChain | None = None

    @property
    def task_key(self) -> str:
        return f"lesson {self.path}"

    @property
    def is_ready(self) -> bool:
        return bool(self.chain or (self.lesson and len(self.cards) == len(self.lesson.runs) > 0))

    @property
    def needs_open_dem(self) -> bool:
        return bool(self.lesson and not (self.lesson.town or self.lesson.chain))

    @property
    def last_shown(self) -> Shown:
        return Shown.ANSWER if self.lesson and self.lesson.answer else Shown.EXPERIMENT


class LessonShelf(QObject):
    """The lessons, the current one, and their results.

    Results are kept until the window closes, or the lesson's file or its DEM changes.
    """

    changed = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._document, self._worker = bench.document, bench.worker
        self.own_folder = bench.window.preferences.folder / "lessons"
        self.entries: list[ShelvedLesson] = []
        self.current = ShelvedLesson(Path(), None)
        self._was_busy: list[bool] = []
        self._worker.changed.connect(self._follow_worker)
        self._document.opened.connect(self._forget_those_on_the_open_dem)
        self._document.site_changed.connect(self.changed)
        self.reload()

    @property
    def any_busy(self) -> bool:
        return any(map(self.is_busy, self.entries))

    def is_busy(self, entry: ShelvedLesson) -> bool:
        return self._worker.is_busy_with(entry.task_key)

    def why_not(self, entry: ShelvedLesson) -> str:
        """Why its experiment cannot be run now; empty if it can."""
        if not entry.needs_open_dem:
            return entry.error
        site = self._document.site
        return site.why_not_experiment if site else "Open a DEM first."

    def reload(self, chosen: Path | None = None) -> None:
        """Read the folders again, and go to the `chosen` file."""
        known, self.entries = {entry.path: entry for entry in self.entries}, []
        for path in lesson_files(theme.resource("lessons")) + lesson_files(self.own_folder):
            entry, old = _read(path), known.get(path)
            if old and (old.lesson, old.error) == (entry.lesson, entry.error):
                entry = old
            else:
                self._worker.cancel(entry.task_key)
            self.entries.append(entry)
        wanted = (entry for entry in self.entries if entry.path == (chosen or self.current.path))
        self.choose(next(wanted, self.entries[0]))

    def choose(self, entry: ShelvedLesson) -> None:
        self.current = entry
        self.changed.emit()

    def show_up_to(self, shown: Shown) -> None:
        """Show the steps up to this one, of the current lesson.

        Its experiment is run if it has not been.
        """
        entry = self.current
        if shown > Shown.QUESTION and not entry.is_ready:
            if self.why_not(entry):
                return
            self._prepare(entry)
        entry.shown = min(shown, entry.last_shown)
        self.changed.emit()

    def prepare_all(self) -> None:
        """Run the experiments one after the other, and show none."""
        waiting = (
            e for e in self.entries if not (e.is_ready or self.is_busy(e) or self.why_not(e))
        )
        if entry := next(waiting, None):
            self._prepare(entry, self.prepare_all)

    def stop(self) -> None:
        for entry in self.entries:
            self._worker.cancel(entry.task_key)
        self._follow_worker()

    def _prepare(self, entry: ShelvedLesson, then: Callable[[], None] | None = None) -> None:
        lesson, site, workers = entry.lesson, self._document.site, self._document.settings.workers
        if lesson is None or self.is_busy(entry):
            return

        def work(progress: Progress) -> SmallChain | None:
            if lesson.chain:
                return SMALL_CHAINS[lesson.chain]()
            town = lesson.town.town() if lesson.town else None
            inputs = Inputs(town.dem) if town else site.inputs if site else None
            assert inputs is not None
            for trial in lesson.trials(inputs, workers, progress):
                self._worker.post(partial(add, Card.of(trial, town, lesson.figures)))
            return None

        def add(card: Card) -> None:
            if not task.cancelled:
                entry.cards = [*entry.cards, card]
                self.changed.emit()

        def done(chain: SmallChain | None) -> None:
            entry.chain = chain
            self.changed.emit()
            if then:
                then()

        entry.cards = []
        task = self._worker.start(f"Preparing “{lesson.title}”", work, done, key=entry.task_key)

    def _follow_worker(self) -> None:
        busy = list(map(self.is_busy, self.entries))
        if busy != self._was_busy:
            self._was_busy = busy
            self.changed.emit()

    def _forget_those_on_the_open_dem(self) -> None:
        for entry in self.entries:
            if entry.needs_open_dem:
                self._worker.cancel(entry.task_key)
                entry.cards, entry.shown = [], Shown.QUESTION
        self.changed.emit()


def _read(path: Path) -> ShelvedLesson:
    try:
        return ShelvedLesson(path, read_lesson(path))
    except InputError as error:
        return ShelvedLesson(path, None, str(error))
