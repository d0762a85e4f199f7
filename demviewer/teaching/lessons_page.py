"""The lessons: those that come with demviewer, and a teacher's own."""

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QListWidget,
    QPushButton,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from demviewer import theme
from demviewer.compact import ElidedLabel
from demviewer.panes.building_rows import Index
from demviewer.teaching.lesson_shelf import LessonShelf, Shown
from demviewer.teaching.lesson_view import LessonView
from demviewer.teaching.pieces import row
from demviewer.widgets import column
from demviewer.workbench import Workbench
from engine.files.atomic import prepare_folder


class _Wrapping(QStyledItemDelegate):
    """Qt measures a title at more than the width that it gets, and then elides its last word."""

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        narrower = QStyleOptionViewItem(option)
        narrower.rect = option.rect.adjusted(0, 0, -2 * option.fontMetrics.height(), 0)
        return super().sizeHint(narrower, index)


class LessonsPage(QWidget):
    def __init__(self, bench: Workbench, shelf: LessonShelf) -> None:
        super().__init__()
        self.shelf = shelf
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setSpacing(3)
        self.list.setItemDelegate(_Wrapping(self.list))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.title = ElidedLabel("heading")
        self.view = LessonView(bench, shelf)
        self.start = QPushButton(theme.icon("flask-outline", accent=True), "")
        self.reveal, self.ask_again = QPushButton("Show the answer"), QPushButton("Ask again")
        self.ask_again.setToolTip("Hide the results and the answer. The results are kept.")
        self.present = QPushButton(theme.icon("presentation"), "Present")
        self.prepare = QPushButton()
        self.prepare.setToolTip("Run every experiment before the class, without showing it")
        self.new = QPushButton("Save a lesson of your own…")
        self.new.setToolTip("Of the kept runs, or else of the present settings")
        folder = QPushButton("Open the folder of your lessons")
        side, desk = QWidget(), QWidget()
        column(side, self.list, self.prepare, self.new, folder, spacing=4)
        side.setFixedWidth(folder.sizeHint().width() + 30)
        buttons = self.start, self.reveal, self.ask_again, self.present
        column(desk, row(self.title, *buttons, wide=self.title), self.view).setStretch(1, 1)
        both = QHBoxLayout(self)
        both.addWidget(side)
        both.addWidget(desk)
        self.list.currentRowChanged.connect(lambda index: shelf.choose(shelf.entries[index]))
        self.start.clicked.connect(self._start_or_stop)
        self.reveal.clicked.connect(lambda: shelf.show_up_to(Shown.ANSWER))
        self.ask_again.clicked.connect(lambda: shelf.show_up_to(Shown.QUESTION))
        self.prepare.clicked.connect(
            lambda: shelf.stop() if shelf.any_busy else shelf.prepare_all()
        )
        folder.clicked.connect(self._open_folder)
        shelf.changed.connect(self._show)

    def showEvent(self, event: QShowEvent) -> None:
        self.shelf.reload()

    def _show(self) -> None:
        self._show_list()
        shelf, entry = self.shelf, self.shelf.current
        self.title.setText(entry.lesson.title if entry.lesson else "This lesson cannot be read")
        on_show, reason = entry.shown > Shown.QUESTION, shelf.why_not(entry)
        verb, where = "Show" if entry.is_ready else "Run", " on the open DEM" * entry.needs_open_dem
        running = on_show and shelf.is_busy(entry)
        self.start.setText("Stop" if running else f"{verb} the experiment{where}")
        self.start.setEnabled(not reason and not (on_show and entry.is_ready))
        self.start.setToolTip(reason)
        self.reveal.setVisible(entry.last_shown == Shown.ANSWER)
        self.reveal.setEnabled(entry.shown == Shown.EXPERIMENT)
        self.ask_again.setEnabled(on_show)
        self.prepare.setText("Stop preparing" if shelf.any_busy else "Prepare all")

    def _show_list(self) -> None:
        """A tick marks the lessons whose results are at hand."""
        entries = self.shelf.entries
        self.list.blockSignals(True)
        if self.list.count() != len(entries):
            self.list.clear()
            self.list.addItems([""] * len(entries))
        for index, entry in enumerate(entries):
            item = self.list.item(index)
            item.setText(entry.lesson.title if entry.lesson else f"⚠ {entry.path.name}")
            # Each has an icon, since Qt does not wrap a title again when one is added.
            sign = "check" if entry.is_ready else "circle-small"
            item.setIcon(theme.icon("timer-sand" if self.shelf.is_busy(entry) else sign))
        self.list.setCurrentRow(entries.index(self.shelf.current))
        self.list.blockSignals(False)

    def _start_or_stop(self) -> None:
        entry = self.shelf.current
        if entry.shown > Shown.QUESTION and self.shelf.is_busy(entry):
            self.shelf.stop()
        else:
            self.shelf.show_up_to(Shown.EXPERIMENT)

    def _open_folder(self) -> None:
        prepare_folder(self.shelf.own_folder)
        QDesktopServices.openUrl(QUrl.fromLocalFile(self.shelf.own_folder))
