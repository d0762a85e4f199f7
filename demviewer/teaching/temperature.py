"""The temperature as a slider and a field."""

import math

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QWidget

from demviewer.panes.setting_fields import value_from_text
from demviewer.widgets import Slider, column, label
from engine.errors import InputError
from engine.settings import Settings, parameters_of

_NOTCHES = 200
_ALLOWED = parameters_of(Settings)["start_temperature"]


class TemperatureControl(QWidget):
    """The slider is logarithmic. The field also takes values beyond its ends."""

    chosen = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self._low, self._high = 0.1, 10.0
        self.slider = Slider(0, _NOTCHES)
        self.field = QLineEdit()
        self.field.setFixedWidth(self.fontMetrics().horizontalAdvance("0.000000") + 10)
        self.complaint = label(role="flag", wrap=True)
        self.complaint.hide()
        line = QHBoxLayout()
        line.setSpacing(6)
        line.addWidget(label("T"))
        for widget in self.slider, self.field:
            widget.setAccessibleName("Temperature")
            line.addWidget(widget)
        column(self, self.complaint, spacing=3).insertLayout(0, line)
        self.slider.valueChanged.connect(lambda: self.chosen.emit(self.under_slider))
        self.field.editingFinished.connect(self._take_typed)

    @property
    def under_slider(self) -> float:
        return self._low * (self._high / self._low) ** (self.slider.value() / _NOTCHES)

    def show_temperature(self, temperature: float, low: float, high: float) -> None:
        """What the user is dragging or typing is left alone."""
        if not self.slider.isSliderDown():
            self._low, self._high = low, high
            self.slider.blockSignals(True)
            self.slider.setValue(round(_NOTCHES * math.log(temperature / low, high / low)))
            self.slider.blockSignals(False)
        if not (self.field.isModified() or (self.field.hasFocus() and self.complaint.isVisible())):
            digits = np.format_float_positional(temperature, 3, fractional=False, trim="-")
            if digits != self.field.text():
                self.field.setText(digits)
                if self.field.hasFocus():
                    self.field.selectAll()  # so that what is typed next replaces it
            self.complaint.hide()

    def clear(self) -> None:
        self.field.clear()
        self.complaint.hide()

    def _take_typed(self) -> None:
        if not self.field.isModified():
            return
        self.field.setModified(False)
        try:
            value = _ALLOWED.checked("temperature", value_from_text(self.field.text(), _ALLOWED))
        except InputError:
            value = None
        self.complaint.setText("Type a number above 0 and up to a billion, such as 2.5.")
        self.complaint.setVisible(value is None)
        if value is not None:
            self.field.clearFocus()
            self.chosen.emit(value)
