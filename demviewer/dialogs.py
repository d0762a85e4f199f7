"""Errors, questions and file choices. File names and notes in them stay plain text."""

import logging
import traceback
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from demviewer.advice import without_flags
from demviewer.logs import log_file
from engine.errors import InputError, WorkerDied

ANY_FILE = "All files (*)"
_RASTERS = "*.tif *.tiff *.vrt *.asc *.png *.jpg *.jp2"
_POLYGONS = "*.gpkg *.geojson *.json *.shp *.fgb *.gml *.xml *.gdbtable *.zip"
RASTERS = f"Rasters ({_RASTERS});;{ANY_FILE}"
OUTLINES = f"Polygons ({_POLYGONS});;{ANY_FILE}"
MASKS = f"Rasters and polygons ({_RASTERS} {_POLYGONS});;{ANY_FILE}"
_log = logging.getLogger(__name__)


def show_error(parent: QWidget, error: BaseException) -> None:
    """The one place where failures reach the user. It returns at once."""
    details = ""
    if isinstance(error, InputError):
        text = f"{Path(error.subject).name}: {error.cause}"
        advice = without_flags(error.remedy)
        if Path(error.subject).name != error.subject:
            advice += f"\n\n{error.subject}"
    elif isinstance(error, OSError):
        text = f"{error.filename or 'A file'}: {error.strerror or error}."
        advice = "Check the place, the permissions and the free space. Your work is still open."
    elif isinstance(error, MemoryError):
        text, advice = "There is not enough memory for this.", "Work on a smaller area."
    elif isinstance(error, WorkerDied):
        text, advice = str(error), "Your work is still open."
    else:
        _log.error("An error of demviewer's own", exc_info=error)
        details = "".join(traceback.format_exception(error))
        text = "demviewer met an error of its own."
        advice = "Your work is still open. Save it, and please report the details."
        if path := log_file():
            advice += f"\n\nThe log has more: {path}"
    if not details:
        _log.info("Shown as an error: %s", error)
    if any(box.isVisible() and box.text() == text for box in parent.findChildren(QMessageBox)):
        return
    box = _message_box(parent, QMessageBox.Icon.Warning, text, advice)
    box.setDetailedText(details)
    box.finished.connect(box.deleteLater)
    box.open()


def ask(parent: QWidget, question: str, explanation: str, answers: Sequence[str]) -> str | None:
    """The answer chosen, or None for Cancel. The first is the default."""
    box = _message_box(parent, QMessageBox.Icon.Question, question, explanation)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.setEscapeButton(box.addButton("Cancel", QMessageBox.ButtonRole.RejectRole))
    box.setDefaultButton(buttons[0])
    box.exec()
    box.deleteLater()
    chosen = zip(answers, buttons, strict=True)
    return next((answer for answer, button in chosen if button is box.clickedButton()), None)


def file_to_open(parent: QWidget, title: str, folder: Path, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder), kinds)
    return Path(name) if name else None


def file_to_write(parent: QWidget, title: str, suggestion: Path, kind: str) -> Path | None:
    """A name typed with no suffix gets that of the suggestion."""
    dialog = QFileDialog(parent, title, str(suggestion), f"{kind} (*{suggestion.suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix)
    accepted = dialog.exec()
    dialog.deleteLater()
    return Path(dialog.selectedFiles()[0]) if accepted else None


def _message_box(parent: QWidget, kind: QMessageBox.Icon, text: str, more: str) -> QMessageBox:
    box = QMessageBox(kind, "demviewer", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setInformativeText(more)
    return box
