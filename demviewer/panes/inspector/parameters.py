"""A slider and a number for each parameter of the selected roof."""

from itertools import zip_longest

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QWidget

from demviewer.document.adjustment import Adjustment
from demviewer.document.document import Document
from demviewer.widgets import Slider, label
from engine.editing.roof_parameters import RoofParameter, roof_parameters
from engine.files.writers.world import azimuth_of_y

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

    def __getitem__(self, name: str) -> ParameterRow:
        return next(row for row in self._rows if row.name == name)

    def refresh(self) -> None:
        document = self._document
        if document.editor.busy:
            return  # a value that was just set would jump back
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
        self._drag: Adjustment | None = None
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
        elif self._drag:
            self._drag.preview(notch / _NOTCHES_A_UNIT - self._north())

    def _begin_drag(self) -> None:
        part = self._document.selection.current
        self._drag = self._document.editor.adjustment(part, self.name) if part else None

    def _end_drag(self) -> None:
        if self._drag and self._drag.value is not None:
            self._drag.commit(self._step_name(), self._drag.value)

    def _set(self, value: float) -> None:
        if part := self._document.selection.current:
            adjustment = self._document.editor.adjustment(part, self.name)
            adjustment.commit(self._step_name(), value - self._north(), merge=True)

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
