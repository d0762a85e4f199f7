"""A window of its own for lessons, kept runs and sweeps, which need room."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QTabWidget, QWidget

from demviewer.teaching.kept_page import KeptPage
from demviewer.teaching.lesson_dialog import save_lesson
from demviewer.teaching.lesson_shelf import LessonShelf
from demviewer.teaching.lessons_page import LessonsPage
from demviewer.teaching.sweep_page import SweepPage
from demviewer.teaching.watching import TrialReplay
from demviewer.workbench import Workbench
from engine.teaching.lessons import TownPlan
from engine.teaching.trials import Trial


class Classroom(QTabWidget):
    def __init__(self, bench: Workbench, shelf: LessonShelf, replay: TrialReplay) -> None:
        super().__init__(bench.window)
        self.setWindowFlag(Qt.WindowType.Window)
        self.setWindowTitle("Lessons and comparisons")
        self.setAutoFillBackground(True)
        self.resize(self.screen().availableSize().boundedTo(bench.window.size()) - QSize(80, 50))
        self._bench = bench
        self._watching = replay
        self.lessons, self.kept, self.sweep = (
            LessonsPage(bench, shelf),
            KeptPage(bench),
            SweepPage(bench),
        )
        self.addTab(self.lessons, "Lessons")
        self.addTab(self.kept, "Kept runs")
        self.addTab(self.sweep, "Sweep")
        self.lessons.view.gallery.watch_asked.connect(self._watch_lesson)
        for page in self.kept, self.sweep:
            page.gallery.watch_asked.connect(self._watch)
            page.as_lesson.clicked.connect(lambda _=False, page=page: self._save_lesson(page))
        self.lessons.new.clicked.connect(lambda: self._save_lesson(self.kept))
        bench.window.closed.connect(self.close)

    def show_page(self, page: QWidget) -> None:
        self.setCurrentWidget(page)
        self.show()
        self.raise_()
        self.activateWindow()

    def keep_run(self) -> None:
        offer = "Compare", lambda: self.show_page(self.kept)
        self._bench.window.banner.tell(self.kept.keep_run(), offer=offer)

    def _watch_lesson(self, trial: Trial) -> None:
        lesson = self.lessons.shelf.current.lesson
        self._watch(trial, lesson.town if lesson else None)

    def _watch(self, trial: Trial, town: TownPlan | None = None) -> None:
        if self.frameGeometry().intersects(self._bench.window.frameGeometry()):
            self.hide()  # on a second screen it may stay
        self._watching.watch(trial, town)

    def _save_lesson(self, page: KeptPage | SweepPage) -> None:
        """Of the runs on that page, or else of the present settings."""
        runs = [(card.trial.name, card.trial.settings) for card in page.gallery.cards]
        runs = runs or [("The run", self._bench.document.settings)]
        if path := save_lesson(self, self.lessons.shelf.own_folder, runs, self._watching.open_town):
            self.lessons.shelf.reload(path)
            self.setCurrentWidget(self.lessons)
