"""The full-screen window that shows the slides, and passes the keys to them."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from demviewer.compact import ElidedLabel
from demviewer.teaching.lesson_shelf import LessonShelf
from demviewer.teaching.presentation.lesson_slide import LessonSlide
from demviewer.teaching.presentation.run_slide import RunSlide
from demviewer.teaching.watching import TrialReplay
from demviewer.widgets import column
from demviewer.workbench import Workbench
from engine.teaching.trials import Trial

# Sizes of type in pixels, on a screen of 1366 by 768. They grow with the screen.
_STYLE = """
QWidget {{ font-size: {0}px; }}
QLabel#headline {{ font-size: {1}px; font-weight: bold; }}
ProposalSheet QLabel {{ font-size: {3}px; }}
QWidget#words[asking="true"] QLabel {{ font-size: {4}px; }}
QLabel#muted {{ color: palette(window-text); }}
QLabel#hints {{ font-size: {2}px; }}
"""
_TYPE_SIZES = 22, 32, 20, 24, 30
# A presenter's remote control sends the page keys.
_SAME_AS = {
    Qt.Key.Key_PageDown: Qt.Key.Key_Right,
    Qt.Key.Key_PageUp: Qt.Key.Key_Left,
    Qt.Key.Key_Equal: Qt.Key.Key_Plus,
    Qt.Key.Key_F11: Qt.Key.Key_Escape,
}


class Presentation(QWidget):
    def __init__(self, bench: Workbench, shelf: LessonShelf, replay: TrialReplay) -> None:
        super().__init__(bench.window, Qt.WindowType.Window)
        self.setWindowTitle("demviewer: presentation")
        self.setAutoFillBackground(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._window, self._shelf, self._replay = bench.window, shelf, replay
        self.run, self.lesson = RunSlide(bench), LessonSlide(bench, shelf)
        self.hints = ElidedLabel("hints")
        self._slides = QStackedWidget()
        self._slides.addWidget(self.run)
        self._slides.addWidget(self.lesson)
        rows = column(self, self._slides, self.hints, margin=14, spacing=8)
        rows.setStretch(0, 1)
        rows.setSizeConstraint(rows.SizeConstraint.SetNoConstraint)  # the screen sets the size
        self.lesson.view.gallery.watch_asked.connect(self._watch)
        shelf.changed.connect(self._show_hints)
        bench.window.closed.connect(self.close)

    @property
    def slide(self) -> RunSlide | LessonSlide:
        return self.run if self._slides.currentWidget() is self.run else self.lesson

    def begin(self, with_lesson: bool = False) -> None:
        """Fill a screen with the presentation, on a second screen if there is one, so that the main
        window stays with the lecturer.
        """
        own = self._window.screen()
        screen = next((each for each in QGuiApplication.screens() if each is not own), own)
        self._shelf.reload()
        self._turn_to(self.lesson if with_lesson else self.run)
        self.setScreen(screen)
        self.setGeometry(screen.geometry())
        self.showFullScreen()
        self.raise_()
        self.activateWindow()
        self.setFocus()

    def resizeEvent(self, event: QResizeEvent) -> None:
        scale = max(min(self.width() / 1366, self.height() / 768), 1.0)
        style = _STYLE.format(*(round(scale * size) for size in _TYPE_SIZES))
        if style != self.styleSheet():
            self.setStyleSheet(style)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = _SAME_AS.get(event.key(), event.key())  # type: ignore[call-overload]
        if key == Qt.Key.Key_Escape:
            self.close()
        elif key == Qt.Key.Key_L:
            self._turn_to(self.lesson if self.slide is self.run else self.run)
        elif effect := self.slide.keys.get(key):
            effect()

    def _turn_to(self, slide: QWidget) -> None:
        self._slides.setCurrentWidget(slide)
        self._show_hints()

    def _show_hints(self) -> None:
        self.hints.setText(self.slide.hints)
        for child in self.findChildren(QWidget):  # a click must not take the keys away
            child.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def _watch(self, trial: Trial) -> None:
        lesson = self._shelf.current.lesson
        self._replay.watch(trial, lesson.town if lesson else None)
        self._turn_to(self.run)
