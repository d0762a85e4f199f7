"""A slider and a number for each parameter of the selected roof."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QWidget

from demviewer.document.document import Document
from demviewer.widgets import Slider, label
from engine.editing.roof_parameters import RoofParameter, roof_parameters, with_parameter
from engine.model.part import Part

_MOST_PARAMETERS = 6
_NOTCHES_A_METRE = 100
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
        part, surface = self._document.selection.current, self._document.surface
        warm = self._document.run.warm
        parameters = (
            list(roof_parameters(part, surface).items()) if part and surface and warm else []
        )
        for index, row in enumerate(self._rows):
            row.show_parameter(*(parameters[index] if index < len(parameters) else ("", None)))


class ParameterRow:
    """A drag shows drafts and ends in one step; keys and typing are steps that merge."""

    def __init__(self, document: Document, grid: QGridLayout, row: int) -> None:
        self.name = ""
        self.slider = Slider(0, 1)
        self.number = MetreSpinBox()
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
            self._title.setText(parameter.label)
            self.number.setRange(
                parameter.low, parameter.high + _TYPING_ROOM * (name in ("gutter", "ridge"))
            )
            self.number.setValue(parameter.value)
            if not self.slider.isSliderDown():
                self.slider.setRange(
                    *(round(end * _NOTCHES_A_METRE) for end in (parameter.low, parameter.high))
                )
                self.slider.setSingleStep(_NOTCHES_A_METRE // 20)
                self.slider.setPageStep(_NOTCHES_A_METRE // 2)
                self.slider.setValue(round(parameter.value * _NOTCHES_A_METRE))
        for widget in self._title, self.slider, self.number:
            widget.blockSignals(False)

    def _slide(self, notch: int) -> None:
        if not self.slider.isSliderDown():
            self._set(notch / _NOTCHES_A_METRE)
        elif self._held:
            self._document.show_draft(
                [with_parameter(self._held, self.name, notch / _NOTCHES_A_METRE)]
            )

    def _begin_drag(self) -> None:
        """Drafts start from the part as it was, so a ridge that was pushed up comes down again."""
        self._held = self._document.selection.current

    def _end_drag(self) -> None:
        if self._document.draft:
            self._document.editor.change_parts(
                self._step_name(), list(self._document.draft.values())
            )

    def _set(self, value: float) -> None:
        if part := self._document.selection.current:
            changed = with_parameter(part, self.name, value)
            self._document.editor.change_parts(
                self._step_name(), [changed], merge_key=f"{part.id} {self.name}"
            )

    def _step_name(self) -> str:
        return f"Change the {self._title.text().lower()}"


class MetreSpinBox(QDoubleSpinBox):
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
