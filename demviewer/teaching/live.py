"""The controls that act on a run in progress: the temperature, moves, priors and weights."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from demviewer.panes.setting_fields import RunSettingsForm
from demviewer.widgets import Fold, column, label, scrolling
from demviewer.workbench import Workbench
from engine.annealing.thermostat import REHEAT_FACTOR
from engine.settings import GROUPS, parameters_of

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
    bench.window.add_pane("Live", scrolling(LivePane(bench)), "left")


class LivePane(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        document = self._document = bench.document
        self._hold = bench.actions["hold"]
        self._stage = ""
        self.temperature = label(role="heading")
        self.buttons = {key: QToolButton() for key in ("hold", "reheat", "quench")}
        buttons = QHBoxLayout()
        buttons.setSpacing(0)
        for key, button in self.buttons.items():
            button.setDefaultAction(bench.actions[key])
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            buttons.addWidget(button)
        rows = column(self, self.temperature, margin=8, spacing=6)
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

    def _show_run(self) -> None:
        live = self._document.run.live
        self._hold.setChecked(bool(live and live.held))
        if live is None:
            self.temperature.setText("Nothing is running")
        else:
            self.temperature.setText(f"Temperature {live.temperature:.3g}{', held' * live.held}")
        stage = live.stage if live else "footprints"
        if stage != self._stage:
            self._stage = stage
            for name, fold in self.folds.items():
                fold.button.setChecked(name == stage)

    def _show_weights_in_use(self) -> None:
        in_use = self._document.settings.energy_in_use
        for energy, names in _OF_ONE_ENERGY.items():
            for name in names:
                self.forms["footprints"].show_row(name, energy == in_use)
