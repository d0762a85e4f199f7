"""The current lesson: its set-up and question, then its experiment, and last its answer."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from demviewer.teaching.gallery import TrialGallery
from demviewer.teaching.lesson_shelf import LessonShelf, ShelvedLesson, Shown
from demviewer.teaching.small_chain_view import SmallChainView
from demviewer.widgets import EmptyState, column, label, scrolling
from demviewer.workbench import Workbench

_MOST_FOR_WORDS = 0.4  # of the height, once the experiment is on show


class LessonView(QWidget):
    """A lesson's words and its experiment.

    On a slide, the words that the class has read make room for the experiment.
    """

    def __init__(self, bench: Workbench, shelf: LessonShelf, on_slide: bool = False) -> None:
        super().__init__()
        self._shelf, self._on_slide = shelf, on_slide
        self._entry: ShelvedLesson | None = None
        self.text, self.answer = label(wrap=True), label(role="flag", wrap=True)
        self.question = label(role="heading", wrap=True)
        words = QWidget()
        words.setObjectName("words")
        column(words, self.text, self.question, self.answer, margin=6, spacing=8 + 16 * on_slide)
        words.layout().setAlignment(Qt.AlignmentFlag.AlignTop)  # type: ignore[union-attr]
        self._words, self._words_area = words, scrolling(words)
        self._words_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.waiting = EmptyState("flask-outline", "")
        self.gallery = TrialGallery(bench, "", on_slide=on_slide)
        self.chain = SmallChainView(bench, on_slide)
        self._experiment = QStackedWidget()
        for page in self.waiting, self.gallery, self.chain:
            self._experiment.addWidget(page)
        column(self, self._words_area, self._experiment).setStretch(1, 1)
        shelf.changed.connect(self._show)

    def showEvent(self, event: QShowEvent) -> None:
        self._show()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_words()

    def _show(self) -> None:
        if not self.isVisible():
            return
        entry = self._shelf.current
        lesson, shown = entry.lesson, entry.shown
        text = lesson.text if lesson else entry.error
        question, answer = (lesson.question, lesson.answer) if lesson else ("", "")
        asking = shown == Shown.QUESTION
        if self._words.property("asking") != asking:  # a slide's type is larger then
            self._words.setProperty("asking", asking)
            for part in self.text, self.question, self.answer:
                part.style().unpolish(part)
                part.style().polish(part)
        if self._on_slide and shown > Shown.QUESTION:
            text, question = "", question if shown == Shown.EXPERIMENT else ""
        answer = answer if shown == Shown.ANSWER else ""
        for part, words in (self.text, text), (self.question, question), (self.answer, answer):
            part.setText(words)
            part.setVisible(bool(words))
        if lesson and entry is not self._entry:
            self.gallery.quantity.setCurrentText(lesson.plot.capitalize())
            self.gallery.stage.setCurrentText(lesson.stage.capitalize())
        self._entry = entry
        cards, chain = (entry.cards, entry.chain) if shown > Shown.QUESTION else ([], None)
        if cards != self.gallery.cards:
            self.gallery.show_cards(cards)
        self.chain.show_chain(chain)
        self._experiment.setCurrentWidget(
            self.chain if chain else self.gallery if cards else self.waiting
        )
        self.waiting.message.setText(self._why_waiting())
        self._fit_words()

    def _why_waiting(self) -> str:
        entry = self._shelf.current
        if entry.lesson is None:
            return "Mend the file, and open the lessons again."
        if entry.shown > Shown.QUESTION and self._shelf.is_busy(entry):
            return "The experiment is on its way…"
        return self._shelf.why_not(entry) or "Guess first, and then see the experiment."

    def _fit_words(self) -> None:
        share = 0.8 if self._experiment.currentWidget() is self.waiting else _MOST_FOR_WORDS
        needed = max(self._words.heightForWidth(self.width()), 0)
        self._words_area.setFixedHeight(min(needed, round(share * self.height())))
