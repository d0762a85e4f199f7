"""Ask for what an ambiguous file leaves open."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QWidget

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
        self._name = error.setting
        self._declared = declared = parameters_of(Settings)[error.setting]
        self.setWindowTitle(declared.label)
        self.setMinimumWidth(400)
        self.answer = QComboBox(editable=True)
        self.answer.addItems(_USUAL.get(error.setting, declared.choices))
        self.complaint = label(role="flag", wrap=True)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self._check)
        buttons.rejected.connect(self.reject)
        column(
            self,
            label(Path(error.subject).name, "heading"),
            label(error.cause, wrap=True),
            label(f"{declared.label}: {declared.help.split(';')[0]}", wrap=True),
            self.answer,
            self.complaint,
            buttons,
            margin=14,
            spacing=8,
        )
        self.complaint.hide()
        if field := self.answer.lineEdit():
            field.selectAll()

    def _check(self) -> None:
        text = self.answer.currentText().partition("(")[0].strip().replace(",", ".")
        try:
            self.answered = replace(self.answered, **{self._name: self._declared.kind(text)})
        except (ValueError, InputError):
            self.complaint.setText(f"Give {self._declared.allowed}.")
            self.complaint.show()
        else:
            self.accept()
