"""The controls that act on a run in progress: the temperature, moves, priors and weights."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from demviewer.compact import Fold
from demviewer.panes.setting_fields import RunSettingsForm
from demviewer.teaching.temperature import TemperatureControl
from demviewer.widgets import column, label, scrolling
from demviewer.workbench import Workbench
from engine.annealing.thermostat import REHEAT_FACTOR
from engine.annealing.wording import plain
from engine.pipeline import Job
from engine.settings import GROUPS, parameters_of

_BELOW_THE_END, _ABOVE_THE_START = 10, 100  # how far the slider reaches past the plan
_COLDEST, _HOTTEST = 1e-9, 1e9
_FIRST = ("cooling", "roof_cooling")
_OF_ONE_ENERGY = {"roof": ("misfit_weight",), "volume": ("h_min", "sigma", "v_min", "rho")}


def install(bench: Workbench) -> None:
    document, runner = bench.document, bench.runner
    bench.window.menu("Run").addSeparator()
    add = partial(
        bench.add_action,
        menu="Run",
        why_not=lambda: "" if document.run.live else "Nothing is running.",
    )
    add(
        "hold",
        "Hold",
        lambda: runner.call(lambda job: job.annealing.hold(not job.annealing.held)),
        icon="thermometer",
        tip="Keep the temperature as it is, and the run going, until this is pressed again.",
    ).setCheckable(True)
    add(
        "reheat",
        "Reheat",
        lambda: runner.call(lambda job: job.annealing.reheat()),
        icon="fire",
        tip=f"Make it {REHEAT_FACTOR:g} times as hot, and cool from there.",
    )
    add(
        "quench",
        "Quench",
        lambda: runner.call(lambda job: job.annealing.quench()),
        icon="snowflake",
        tip="Drop to the end temperature at once.",
    )
    bench.window.add_pane("Live", scrolling(LivePane(bench)), "left", workspaces=["Teach"])


def set_temperature(bench: Workbench, wanted: Callable[[float], float]) -> None:
    """Change the live run's temperature.

    `wanted` gets the present temperature. A wish that comes after its stage's end is dropped.
    """
    stage = bench.document.run.stage

    def change(job: Job) -> None:
        annealing = job.annealing
        if job.result is None and annealing.sampler.stage == stage:
            annealing.set_temperature(min(max(wanted(annealing.temperature), _COLDEST), _HOTTEST))

    bench.runner.call(change)


class LivePane(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        document = self._document = bench.document
        self._bench = bench
        self._hold = bench.actions["hold"]
        self._stage = ""
        self.temperature = label(role="heading")
        self.control = TemperatureControl()
        self.control.chosen.connect(self._choose)
        self.buttons = {key: QToolButton() for key in ("hold", "reheat", "quench")}
        buttons = QHBoxLayout()
        buttons.setSpacing(0)
        for key, button in self.buttons.items():
            button.setDefaultAction(bench.actions[key])
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            buttons.addWidget(button)
        rows = column(self, self.temperature, self.control, margin=8, spacing=6)
        rows.addLayout(buttons)
        self.forms: dict[str, RunSettingsForm] = {}
        self.folds: dict[str, Fold] = {}
        for title in "Footprints", "Roofs":
            names = [n for n, declared in parameters_of(GROUPS[title]).items() if declared.live]
            names.sort(key=lambda name: name not in _FIRST)
            form = self.forms[title.lower()] = RunSettingsForm(document, names)
            self.folds[title.lower()] = Fold(title, form)
            rows.addWidget(self.folds[title.lower()])
        rows.addStretch()
        document.run.changed.connect(self._show_run)
        document.opened.connect(self._show_run)
        document.settings_changed.connect(self._show_weights_in_use)
        self._show_run()
        self._show_weights_in_use()

    def _choose(self, temperature: float) -> None:
        set_temperature(self._bench, lambda _: temperature)

    def _show_run(self) -> None:
        live = self._document.run.live
        self._hold.setChecked(bool(live and live.held))
        self.control.setEnabled(live is not None)
        if live is None:
            self.control.clear()
            self.temperature.setText("Nothing is running")
        else:
            self.temperature.setText(f"Temperature {plain(live.temperature)}{', held' * live.held}")
            start, end = live.planned_temperatures
            low, high = min(start, end) / _BELOW_THE_END, max(start, end) * _ABOVE_THE_START
            self.control.show_temperature(live.temperature, low, high)
            is_gripped = self.control.slider.isSliderDown() and live.stage == self._stage
            if is_gripped and live.temperature < self.control.under_slider:
                self._choose(self.control.under_slider)  # it does not cool away under the hand
        stage = live.stage if live else "footprints"
        if stage != self._stage:
            self._stage = stage
            for name, fold in self.folds.items():
                fold.toggleButton().setChecked(name == stage)

    def _show_weights_in_use(self) -> None:
        in_use = self._document.settings.energy_in_use
        for energy, names in _OF_ONE_ENERGY.items():
            for name in names:
                self.forms["footprints"].show_row(name, energy == in_use)
