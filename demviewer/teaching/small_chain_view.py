"""A lesson's small chain, running: slowly at first, and then ever faster."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QPushButton, QWidget

from demviewer.teaching.chart_view import ChartView
from demviewer.teaching.pieces import row
from demviewer.teaching.take_away import SaveButton
from demviewer.teaching.temperature import TemperatureControl
from demviewer.widgets import column, label
from demviewer.workbench import Workbench
from engine.teaching.one_rectangle import OneRectangle
from engine.teaching.small_chains import SmallChain

_FRAME_MILLISECONDS = 120
_GROWTH = 0.1  # of the steps so far, in each frame
_MOST_STEPS_A_FRAME = 8000


class SmallChainView(QWidget):
    """The plots and the controls of a lesson's small chain.

    On a slide it has no buttons, since keys drive it.
    """

    def __init__(self, bench: Workbench, on_slide: bool = False) -> None:
        super().__init__()
        self.chain: SmallChain | None = None
        self._paused = False
        self.charts = ChartView()
        self.summary = label(role="heading", wrap=True)
        self.go, self.step, self.again = map(QPushButton, ("Pause", "One step", "Start again"))
        self.temperature = TemperatureControl()
        self.temperature.setMaximumWidth(24 * self.fontMetrics().height())
        save = SaveButton.for_charts(bench, lambda: self.charts.charts)
        tools = row(self.go, self.step, self.again, self.temperature, None, save)
        column(self, tools, row(self.summary), self.charts).setStretch(2, 1)
        tools.setVisible(not on_slide)
        self._timer = QTimer(self, interval=_FRAME_MILLISECONDS, singleShot=True)
        self._timer.timeout.connect(self._advance)
        self.go.clicked.connect(self.pause_or_go)
        self.step.clicked.connect(self._one_step)
        self.again.clicked.connect(self.restart)
        self.temperature.chosen.connect(self.set_temperature)

    def show_chain(self, chain: SmallChain | None) -> None:
        if chain is not self.chain:
            self.chain, self._paused = chain, False
            self._draw()

    def pause_or_go(self) -> None:
        self._paused = not self._paused
        self._draw()

    def restart(self) -> None:
        if self.chain:
            self.chain.restart()
            self._draw()

    def set_temperature(self, temperature: float) -> None:
        if isinstance(self.chain, OneRectangle):
            self.chain.set_temperature(temperature)
            self._draw()

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def _one_step(self) -> None:
        if self.chain:
            self._paused = True
            self.chain.advance(1)
            self._draw()

    def _advance(self) -> None:
        if chain := self.chain:
            steps = min(1 + int(_GROWTH * chain.steps), _MOST_STEPS_A_FRAME)
            chain.advance(max(min(steps, chain.length - chain.steps), 0))
            self._draw()

    def _draw(self) -> None:
        chain = self.chain
        if chain is None or not self.isVisible():
            self._timer.stop()
            return
        self.charts.show_charts(chain.charts())
        self.summary.setText(chain.summary())
        self.temperature.setVisible(isinstance(chain, OneRectangle))
        if isinstance(chain, OneRectangle):
            self.temperature.show_temperature(chain.temperature, *chain.temperatures)
        self.go.setText("Go on" if self._paused else "Pause")
        self.go.setEnabled(chain.steps < chain.length)
        if self._paused or chain.steps >= chain.length:
            self._timer.stop()
        elif not self._timer.isActive():
            self._timer.start()
