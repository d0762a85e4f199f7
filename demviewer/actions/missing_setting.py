"""Ask for what an ambiguous file leaves open."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from demviewer.panes.setting_fields import AUTO, value_from_text
from demviewer.widgets import column, label
from engine.errors import InputError, MissingSettingError
from engine.settings import Settings, parameters_of

_USUAL = {
    "pixel_size": ("0.5", "0.25", "1", "2"),
    "z_scale": ("1 (metres)", "0.3048 (feet)", "0.1 (decimetres)", "0.01 (centimetres)"),
}


def ask_for_setting(
    parent: QWidget, error: MissingSettingError, settings: Settings
) -> Settings | None:
    """The settings with the answer, or None for Cancel."""
    dialog = MissingSettingDialog(parent, error, settings)
    answered = dialog.answered if dialog.exec() else None
    dialog.deleteLater()
    return answered


class MissingSettingDialog(QDialog):
    def __init__(self, parent: QWidget, error: MissingSettingError, settings: Settings) -> None:
        super().__init__(parent)
        self.answered = settings
        self.answers: dict[str, QComboBox] = {}
        self.complaint = label(role="flag", wrap=True)
        self.setWindowTitle(parameters_of(Settings)[error.setting].label)
        self.setMinimumWidth(400)
        name, cause = label(Path(error.subject).name, "heading"), label(error.cause, wrap=True)
        rows = column(self, name, cause, margin=14, spacing=8)
        self._ask(rows, error.setting, ())
        if error.setting == "pixel_size":  # such a file seldom states its height unit either
            self._ask(rows, "z_scale", (f"{settings.z_scale:g}" if settings.z_scale else AUTO,))
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self._check)
        buttons.rejected.connect(self.reject)
        rows.addWidget(self.complaint)
        rows.addWidget(buttons)
        self.complaint.hide()

    def _ask(self, rows: QVBoxLayout, name: str, first: tuple[str, ...]) -> None:
        declared = parameters_of(Settings)[name]
        answer = self.answers[name] = QComboBox(editable=True)
        answer.addItems([*first, *_USUAL.get(name, declared.choices)])
        rows.addWidget(label(f"{declared.help.split(';')[0]}:", wrap=True))
        rows.addWidget(answer)

    def _check(self) -> None:
        for name, answer in self.answers.items():
            declared = parameters_of(Settings)[name]
            value = value_from_text(answer.currentText().partition("(")[0].strip(), declared)
            try:
                self.answered = replace(self.answered, **{name: value})
            except InputError:
                self.complaint.setText(f"{declared.label}: give {declared.allowed}.")
                self.complaint.show()
                return
        self.accept()
