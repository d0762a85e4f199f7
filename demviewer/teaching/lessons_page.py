"""The lessons: those that come with demviewer, and a teacher's own."""

from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QPlainTextEdit, QPushButton, QWidget

from demviewer import theme
from demviewer.teaching.gallery import Card, TrialGallery
from demviewer.teaching.pieces import row
from demviewer.widgets import ElidedLabel, column
from demviewer.workbench import Workbench
from engine.errors import InputError
from engine.files.atomic import prepare_folder
from engine.model.inputs import Inputs
from engine.progress import Progress
from engine.teaching.lesson_file import lesson_files, read_lesson
from engine.teaching.lessons import Lesson, TownPlan

_LINES_OF_TEXT = 7


class LessonsPage(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._document = bench.document
        self.own_folder = bench.window.preferences.folder / "lessons"
        self._read: dict[Path, Lesson | InputError] = {}
        self.lesson: Lesson | None = None
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setSpacing(3)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.title = ElidedLabel("heading")
        self.text = QPlainTextEdit(readOnly=True)
        self.text.setFixedHeight(_LINES_OF_TEXT * self.fontMetrics().lineSpacing() + 12)
        self.start = QPushButton(theme.icon("flask-outline", accent=True), "")
        self.new = QPushButton("Save a lesson of your own…")
        self.new.setToolTip("Of the kept runs, or else of the present settings")
        folder = QPushButton("Open the folder of your lessons")
        self.gallery = TrialGallery(bench, "Guess what will happen, then run the experiment.")
        shelf, desk = QWidget(), QWidget()
        column(shelf, self.list, self.new, folder, spacing=4)
        shelf.setFixedWidth(folder.sizeHint().width() + 30)
        top = row(self.title, self.start, wide=self.title)
        column(desk, top, self.text, self.gallery)
        both = QHBoxLayout(self)
        both.addWidget(shelf)
        both.addWidget(desk)
        self.list.currentRowChanged.connect(self._show_lesson)
        self.start.clicked.connect(
            lambda: self.gallery.stop() if self.gallery.busy else self._run()
        )
        folder.clicked.connect(self._open_folder)
        self.gallery.changed.connect(self._show_button)
        self._document.site_changed.connect(self._show_button)

    @property
    def town(self) -> TownPlan | None:
        return self.lesson.town if self.lesson else None

    def showEvent(self, event: QShowEvent) -> None:
        self.reload()

    def reload(self, chosen: Path | None = None) -> None:
        """A file that cannot be read is listed too, and says why."""
        chosen = chosen or next(iter(list(self._read)[self.list.currentRow() :]), None)
        paths = lesson_files(theme.resource("lessons")) + lesson_files(self.own_folder)
        self._read = {path: _lesson_or_error(path) for path in paths}
        self.list.blockSignals(True)
        self.list.clear()
        for path, read in self._read.items():
            self.list.addItem(read.title if isinstance(read, Lesson) else f"⚠ {path.name}")
        self.list.setCurrentRow(paths.index(chosen) if chosen in paths else 0)
        self.list.blockSignals(False)
        self._show_lesson()

    def _show_lesson(self) -> None:
        read = list(self._read.values())[self.list.currentRow()]
        lesson = read if isinstance(read, Lesson) else None
        if lesson != self.lesson:
            self.gallery.stop()
            self.gallery.show_cards([])
        self.lesson = lesson
        self.title.setText(lesson.title if lesson else "This lesson cannot be read")
        self.text.setPlainText(lesson.text if lesson else str(read))
        self._show_button()

    def _show_button(self) -> None:
        site, lesson = self._document.site, self.lesson
        on_open_dem = lesson is not None and lesson.town is None
        reason = (site.why_not_experiment if site else "Open a DEM first.") if on_open_dem else ""
        where = " on the open DEM" * on_open_dem
        self.start.setText("Stop" if self.gallery.busy else f"Run the experiment{where}")
        self.start.setEnabled(lesson is not None and not reason)
        self.start.setToolTip(reason)

    def _run(self) -> None:
        lesson, site, workers = self.lesson, self._document.site, self._document.settings.workers
        assert lesson is not None

        def cards(progress: Progress) -> Iterator[Card]:
            town = lesson.town.town() if lesson.town else None
            inputs = Inputs(town.dem) if town else site.inputs if site else None
            assert inputs is not None
            for trial in lesson.trials(inputs, workers, progress):
                yield Card.of(trial, town, lesson.figures)

        self.gallery.quantity.setCurrentText(lesson.plot.capitalize())
        self.gallery.stage.setCurrentText(lesson.stage.capitalize())
        self.gallery.fill("Experimenting", cards)

    def _open_folder(self) -> None:
        prepare_folder(self.own_folder)
        QDesktopServices.openUrl(QUrl.fromLocalFile(self.own_folder))


def _lesson_or_error(path: Path) -> Lesson | InputError:
    try:
        return read_lesson(path)
    except InputError as error:
        return error
