"""Save runs, with a title and a text, as a lesson of one's own."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from demviewer.dialogs import ask, show_error
from demviewer.widgets import form, label
from engine.errors import InputError
from engine.files.atomic import prepare_folder
from engine.settings import Settings
from engine.teaching.lesson_file import SUFFIX, write_lesson
from engine.teaching.lessons import Lesson, TownPlan

_LONGEST_FILE_NAME = 50


def save_lesson(
    parent: QWidget, folder: Path, runs: Sequence[tuple[str, Settings]], town: TownPlan | None
) -> Path | None:
    """Ask for a lesson's words, and save some runs as one.

    `town` is the open DEM, if that is a generated one. Nothing typed is lost on a failure.
    """
    dialog = LessonDialog(parent, [name for name, _ in runs], town)
    try:
        while dialog.exec():
            title, text = dialog.title.text().strip(), dialog.text.toPlainText().strip()
            words = "-".join(re.findall(r"\w+", title.lower()))[:_LONGEST_FILE_NAME]
            path = folder / f"lesson-{words}{SUFFIX}"
            if path.exists() and not ask(parent, "Replace that lesson?", path.name, ["Replace"]):
                continue
            try:
                prepare_folder(folder)
                lesson = Lesson.of(title, text, runs, dialog.town.currentData())
                question, answer = dialog.question.text(), dialog.answer.toPlainText()
                write_lesson(
                    path, replace(lesson, question=question.strip(), answer=answer.strip())
                )
            except InputError as error:
                show_error(dialog, error)
            else:
                return path
        return None
    finally:
        dialog.deleteLater()


class LessonDialog(QDialog):
    def __init__(self, parent: QWidget, runs: Sequence[str], town: TownPlan | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("A lesson of your own")
        self.setMinimumWidth(560)
        self.title = QLineEdit()
        self.text = QPlainTextEdit(tabChangesFocus=True)
        self.text.setPlaceholderText("How do the runs differ?")
        self.question = QLineEdit(placeholderText="What should the class guess?")
        self.answer = QPlainTextEdit(tabChangesFocus=True)
        self.answer.setPlaceholderText("What happens, and why? It stays hidden until you show it.")
        for box in self.text, self.answer:
            box.setMaximumHeight(7 * self.fontMetrics().height())
        self.town = QComboBox()
        self.town.addItem("Whichever DEM is open", None)
        self.town.addItem("This generated town" if town else "The demo town", town or TownPlan())
        self.town.setCurrentIndex(int(town is not None))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        save = buttons.addButton("Save", QDialogButtonBox.ButtonRole.AcceptRole)
        save.setEnabled(False)
        rows = form(self)
        rows.setContentsMargins(12, 12, 12, 12)
        rows.addRow("Title", self.title)
        rows.addRow("Text", self.text)
        rows.addRow("Question", self.question)
        rows.addRow("Answer", self.answer)
        rows.addRow("Runs", label("\n".join(runs), "muted", wrap=True))
        rows.addRow("On", self.town)
        rows.addRow(buttons)
        self.title.textChanged.connect(lambda title: save.setEnabled(bool(title.strip())))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
