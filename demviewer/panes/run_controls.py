"""The method and the pace, in the toolbar."""

from dataclasses import replace

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSizePolicy, QWidget

from demviewer.runner import FULL_PACE, WATCHING_PACE, proposals_a_second
from demviewer.widgets import Slider, label
from demviewer.workbench import Workbench

METHODS = {  # (energy, preset), and a tooltip
    "Roof shapes": (("roof", None), "One rectangle, one roof. The best choice for real towns."),
    "Steps at walls": (("flux", None), "Tournaire's energy, with all moves."),
    "Raised volume": (("volume", None), "Ortner's energy, with all moves."),
    "Tournaire 2010": (("flux", "tournaire"), "That paper's energy, weights and moves alone."),
    "Ortner 2003": (("volume", "ortner"), "That paper's energy, weights and moves alone."),
}
_NOTCHES = 40


def install(bench: Workbench) -> None:
    bench.window.toolbar.addSeparator()
    bench.window.toolbar.addWidget(RunControls(bench))


class RunControls(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._document = bench.document
        self._runner = bench.runner
        self.method = QComboBox()
        self.method.setToolTip("How the next run finds the buildings")
        for index, (name, (_, tip)) in enumerate(METHODS.items()):
            self.method.addItem(name)
            self.method.setItemData(index, tip, Qt.ItemDataRole.ToolTipRole)
        self.pace = Slider(0, _NOTCHES, round(bench.runner.pace * _NOTCHES))
        self.pace.setFixedWidth(110)
        self.pace.setToolTip("From one proposal a second to full speed. The result is the same.")
        self._pace_name = label(role="muted")
        row = QHBoxLayout(self)
        row.setContentsMargins(2, 0, 0, 0)
        for widget in label("Find by"), self.method, label(" Pace"), self.pace, self._pace_name:
            row.addWidget(widget)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        self._fit_to_font()
        self.method.textActivated.connect(self._choose_method)
        self.pace.valueChanged.connect(self._choose_pace)
        self._document.settings_changed.connect(self._show_method)
        self._document.run.changed.connect(self._show_pace)
        self._show_pace()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange:
            self._fit_to_font()

    def _fit_to_font(self) -> None:
        self._pace_name.setFixedWidth(self.fontMetrics().horizontalAdvance("full speed "))

    def _choose_method(self, name: str) -> None:
        energy, preset = METHODS[name][0]
        self._document.set_settings(replace(self._document.settings, energy=energy, preset=preset))

    def _show_method(self) -> None:
        settings = self._document.settings
        methods = [method for method, _ in METHODS.values()]
        self.method.setCurrentIndex(methods.index((settings.energy_in_use, settings.preset)))

    def _choose_pace(self, notch: int) -> None:
        if notch != round(self._runner.pace * _NOTCHES):
            self._runner.set_pace(notch / _NOTCHES)

    def _show_pace(self) -> None:
        pace, live = self._runner.pace, self._document.run.live
        self.pace.setValue(round(pace * _NOTCHES))
        rate = proposals_a_second(pace, live.planned if live else 10**6)
        if pace >= FULL_PACE:
            self._pace_name.setText("full speed")
        elif rate < 1000:
            self._pace_name.setText(f"{rate:.0f} /s")
        else:
            names = "slow", "to watch", "fast"
            self._pace_name.setText(names[(pace >= WATCHING_PACE) + (pace > WATCHING_PACE)])
