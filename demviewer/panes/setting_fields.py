"""A form for settings, made from their declarations."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QWidget

from demviewer.document.document import Document
from demviewer.widgets import Choice, column, label, tooltip
from engine.errors import InputError
from engine.footprints.rules import automatic_weights
from engine.settings import parameters_of
from engine.settings.parameter import Parameter

AUTO = "auto"
_PLAIN_WORDS = {  # for settings whose own names are the papers': a label, and one for each choice
    "roofs": (
        "Fit each roof by",
        {
            "jump": "Trying all roof shapes",
            "metropolis": "Bending one general shape",
            "profile": "One symmetric cross-section",
        },
    ),
}


class SettingsHolder(Protocol):
    """The document, or the options of an image method."""

    settings: Any
    settings_changed: Any  # a signal

    def set_settings(self, settings: Any) -> None: ...


class SettingsForm(QWidget):
    """The named settings, or else all. A value that is refused is explained and put back."""

    def __init__(self, holder: SettingsHolder, names: Iterable[str] | None = None) -> None:
        super().__init__()
        self._holder = holder
        self.fields: dict[str, Field] = {}
        self._lines: dict[str, QWidget] = {}
        self.complaint = label(role="flag", wrap=True)
        self._rows = column(self, spacing=4)
        declared = parameters_of(type(holder.settings))
        for name in declared if names is None else names:
            self._add(name, declared[name])
        self._rows.addWidget(self.complaint)
        self._holder.settings_changed.connect(self._show)
        self._show()

    def show_row(self, name: str, shown: bool) -> None:
        self._lines[name].setHidden(not shown)

    def _add(self, name: str, declared: Parameter) -> None:
        field = self.fields[name] = _kind_of_field(declared)(declared)
        when = "It also acts on a run in progress." if declared.live else ""
        tip = tooltip(f"{declared.help} {when}")
        field.setToolTip(tip)
        field.setAccessibleName(declared.label)
        field.edited.connect(partial(self._set, name))
        unit = f",\u00a0{declared.unit}" if declared.unit else ""
        plain_label, plain_choices = _PLAIN_WORDS.get(name, (declared.label, {}))
        title = label(plain_label + unit, wrap=True)
        title.setToolTip(tip)
        line = self._lines[name] = QWidget()
        if isinstance(field, SwitchField):
            column(line, field)
        elif isinstance(field, ChoiceField) and plain_choices:
            field.reword(plain_choices)
            column(line, title, field, spacing=2)
        elif isinstance(field, SetField):
            column(line, title, field, spacing=2)
        else:
            letters = 13 if declared.choices else 9
            field.setFixedWidth(letters * field.fontMetrics().horizontalAdvance("n"))
            both = QHBoxLayout(line)
            both.setContentsMargins(0, 0, 0, 0)
            both.addWidget(title, stretch=1)
            both.addWidget(field)
        self._rows.addWidget(line)

    def _set(self, name: str, value: Any) -> None:
        old = self._holder.settings
        try:
            settings = replace(old, **{name: value})
        except InputError as error:
            self._show()
            self.complaint.setText(f"{error.cause} {error.remedy}")
            self._rows.removeWidget(self.complaint)
            self._rows.insertWidget(list(self.fields).index(name) + 1, self.complaint)
            self.complaint.show()
            return
        if settings != old:
            self._holder.set_settings(settings)

    def _show(self) -> None:
        settings = self._holder.settings
        self.complaint.hide()
        for name, field in self.fields.items():
            field.show_value(getattr(settings, name))


class RunSettingsForm(SettingsForm):
    """The document's. An empty weight shows the value that "auto" has on the open DEM."""

    def __init__(self, document: Document, names: Iterable[str]) -> None:
        super().__init__(document, names)
        self._document = document
        document.settings_changed.connect(self._show_automatic)
        document.site_changed.connect(self._show_automatic)

    def _show_automatic(self) -> None:
        surface, energy = self._document.surface, self._document.settings.energy_in_use
        for name, value in automatic_weights(energy, surface.noise if surface else 0).items():
            if isinstance(field := self.fields.get(name), TextField):
                field.setPlaceholderText(f"{AUTO} {value:.2g}" if surface else AUTO)


class TextField(QLineEdit):
    edited = Signal(object)

    def __init__(self, declared: Parameter) -> None:
        super().__init__(placeholderText=AUTO if declared.default is None else "")
        self._declared = declared
        self.editingFinished.connect(self._commit)

    def show_value(self, value: Any) -> None:
        self.setText("" if value is None else value if isinstance(value, str) else f"{value:.12g}")

    def _commit(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.edited.emit(value_from_text(self.text().strip(), self._declared))


def value_from_text(text: str, declared: Parameter) -> Any:
    """A setting's value from what was typed.

    Text that is no number stays text, for the settings to refuse in their own words.
    """
    if text.lower() in ("", AUTO):
        return declared.default
    if declared.kind is str:
        return text
    try:
        number = float(text if declared.kind is int else text.replace(",", "."))
    except ValueError:
        return text
    return int(number) if declared.kind is int and number.is_integer() else number


class ChoiceField(Choice):
    edited = Signal(object)

    def __init__(self, declared: Parameter) -> None:
        super().__init__()
        self._values = [None] * (declared.default is None) + list(declared.choices)
        self.addItems([_in_words(value or "none") for value in self._values])
        self.activated.connect(lambda index: self.edited.emit(self._values[index]))

    def reword(self, words: dict[str, str]) -> None:
        for index, value in enumerate(self._values):
            self.setItemText(index, words.get(value or "", self.itemText(index)))

    def show_value(self, value: str | None) -> None:
        self.setCurrentIndex(self._values.index(value))


class SwitchField(QCheckBox):
    edited = Signal(object)

    def __init__(self, declared: Parameter) -> None:
        super().__init__(declared.label)
        self.clicked.connect(lambda: self.edited.emit(self.isChecked()))

    def show_value(self, value: bool) -> None:
        self.setChecked(value)


class SetField(QWidget):
    edited = Signal(object)

    def __init__(self, declared: Parameter) -> None:
        super().__init__()
        self.boxes = {choice: QCheckBox(_in_words(choice)) for choice in declared.choices}
        column(self, *self.boxes.values()).setContentsMargins(12, 0, 0, 0)
        for box in self.boxes.values():
            box.clicked.connect(self._commit)

    def show_value(self, value: tuple[str, ...]) -> None:
        for choice, box in self.boxes.items():
            box.setChecked(choice in value)

    def _commit(self) -> None:
        self.edited.emit(tuple(choice for choice, box in self.boxes.items() if box.isChecked()))


Field = TextField | ChoiceField | SwitchField | SetField


def _kind_of_field(declared: Parameter) -> type[Field]:
    if declared.kind is tuple:
        return SetField
    return SwitchField if declared.kind is bool else ChoiceField if declared.choices else TextField


def _in_words(choice: str) -> str:
    paired = choice.replace("_death", " and death").replace("_merge", " and merge")
    return paired.replace("_", " ").capitalize()
