"""A slider and a number for each parameter of the selected roof."""

from itertools import zip_longest

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QWidget

from demviewer.document.document import Document
from demviewer.widgets import Slider, label
from engine.editing.roof_parameters import RoofParameter, roof_parameters, with_parameter
from engine.files.writers.world import azimuth_of_y
from engine.model.part import Part

_MOST_PARAMETERS = 6
_NOTCHES_A_UNIT = 100
_TYPING_ROOM = 1000.0  # a typed height may pass the slider's end by this much


class ParameterForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        self._rows = [ParameterRow(document, grid, row) for row in range(_MOST_PARAMETERS)]

    def __getitem__(self, name: str) -> "ParameterRow":
        return next(row for row in self._rows if row.name == name)

    def refresh(self) -> None:
        document = self._document
        part, surface, parameters = document.selection.current, document.surface, {}
        if part and surface and document.run.warm:
            parameters = roof_parameters(part, surface, document.selection.face_index)
        for row, pair in zip_longest(self._rows, parameters.items(), fillvalue=None):
            assert row is not None
            row.show_parameter(*(pair or ("", None)))


class ParameterRow:
    """A drag shows drafts and ends in one step; keys and typing are steps that merge."""

    def __init__(self, document: Document, grid: QGridLayout, row: int) -> None:
        self.name = ""
        self.slider = Slider(0, 1)
        self.number = ParameterSpinBox()
        self._document = document
        self._title = label()
        self._held: Part | None = None
        for place, widget in enumerate((self._title, self.slider, self.number)):
            grid.addWidget(widget, row, place)
        self.slider.valueChanged.connect(self._slide)
        self.slider.sliderPressed.connect(self._begin_drag)
        self.slider.sliderReleased.connect(self._end_drag)
        self.number.valueChanged.connect(self._set)

    def show_parameter(self, name: str, parameter: RoofParameter | None) -> None:
        self.name = name
        for widget in self._title, self.slider, self.number:
            widget.setVisible(parameter is not None)
            widget.setAccessibleName(parameter.label if parameter else "")
            widget.blockSignals(True)
        if parameter:
            self._show_value(parameter)
        for widget in self._title, self.slider, self.number:
            widget.blockSignals(False)

    def _show_value(self, parameter: RoofParameter) -> None:
        in_metres = parameter.unit == "m"
        value = (parameter.value + north) % 360 if (north := self._north()) else parameter.value
        room = _TYPING_ROOM * (self.name in ("gutter", "ridge", "face_height"))
        self._title.setText(parameter.label)
        self.number.setSuffix(" m" if in_metres else parameter.unit)
        self.number.setDecimals(2 if in_metres else 1)
        self.number.setSingleStep(0.1 if in_metres else 1)
        self.number.setRange(parameter.low, parameter.high + room)
        self.number.setValue(value)
        if not self.slider.isSliderDown():
            low, high = (round(end * _NOTCHES_A_UNIT) for end in (parameter.low, parameter.high))
            self.slider.setRange(low, high)
            self.slider.setSingleStep(_NOTCHES_A_UNIT // (20 if in_metres else 1))
            self.slider.setPageStep(10 * self.slider.singleStep())
            self.slider.setValue(round(value * _NOTCHES_A_UNIT))

    def _slide(self, notch: int) -> None:
        if not self.slider.isSliderDown():
            self._set(notch / _NOTCHES_A_UNIT)
        elif self._held:
            self._document.show_draft([self._changed(self._held, notch / _NOTCHES_A_UNIT)])

    def _begin_drag(self) -> None:
        """Drafts start from the part as it was, so a ridge that was pushed up comes down again."""
        self._held = self._document.selection.current

    def _end_drag(self) -> None:
        if self._document.draft:
            self._document.editor.change_parts(self._step_name(), self._document.draft.values())

    def _set(self, value: float) -> None:
        selection = self._document.selection
        if part := selection.current:
            key = f"{part.id} {selection.face_index} {self.name}"
            changed = self._changed(part, value)
            self._document.editor.change_parts(self._step_name(), [changed], merge_key=key)

    def _changed(self, part: Part, value: float) -> Part:
        face = self._document.selection.face_index
        return with_parameter(part, self.name, value - self._north(), face)

    def _north(self) -> float:
        """What makes a compass bearing of a direction: some CRSs have their y axis to the south."""
        frame = self._document.project.result.frame
        return azimuth_of_y(frame) if self.name == "face_direction" else 0.0

    def _step_name(self) -> str:
        return f"Change the {self._title.text().lower()}"


class ParameterSpinBox(QDoubleSpinBox):
    def __init__(self) -> None:
        super().__init__(suffix=" m", decimals=2, singleStep=0.1)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("8888.88 m") + 26)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()
