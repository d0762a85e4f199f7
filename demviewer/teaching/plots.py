"""More plots of the run: terms, count, acceptance, variance, and the roof models."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QListWidget, QStackedWidget, QWidget

from demviewer.redraw import Redraw
from demviewer.teaching.chart_view import ChartView
from demviewer.teaching.pieces import row
from demviewer.teaching.take_away import SaveButton
from demviewer.widgets import EmptyState, column
from demviewer.workbench import Workbench
from engine.annealing.sampler import Measurement
from engine.teaching import run_charts
from engine.teaching.charts import Chart

ROOF_MODELS = "Jumps and models"
VIEWS = {
    "Energy by term": (run_charts.terms_chart,),
    "Energy, temperature": (run_charts.energy_chart, run_charts.temperature_chart),
    "Count": (run_charts.count_chart,),
    "Moves accepted": (run_charts.acceptance_chart,),
    "Variance": (run_charts.variance_chart, run_charts.capacity_chart),
    ROOF_MODELS: (),
}
_SECONDS_BETWEEN_FRAMES = 0.4


def install(bench: Workbench) -> None:
    bench.window.add_pane("Plots", pane := PlotsPane(bench), "bottom")
    bench.window.mark_empty(pane, True)


class PlotsPane(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._document = bench.document
        self._window = bench.window
        self._live_stage = ""
        self._of_roofs: Measurement | None = None  # kept through the stages that follow
        self.view, self.stage = QListWidget(), QComboBox()
        self.view.addItems(list(VIEWS))
        self.view.setCurrentRow(0)
        self.view.setFrameShape(QListWidget.Shape.NoFrame)
        self.stage.addItems([stage.capitalize() for stage in run_charts.STAGES])
        self.charts = ChartView(legend_beside=True)
        self.save = SaveButton.for_charts(bench, lambda: self.charts.charts)
        self._nothing = EmptyState("chart-multiple", "")
        self._pages = QStackedWidget()
        self._pages.addWidget(self._nothing)
        self._pages.addWidget(self.charts)
        choices = QWidget()
        choices.setFixedWidth(self.view.sizeHintForColumn(0) + 20)
        column(choices, self.view, row(self.stage, self.save, wide=self.stage))
        both = QHBoxLayout(self)
        both.setContentsMargins(0, 0, 0, 0)
        both.setSpacing(2)
        both.addWidget(choices)
        both.addWidget(self._pages)
        self._redraw = Redraw(self, self._draw, _SECONDS_BETWEEN_FRAMES)
        self.view.currentRowChanged.connect(self._draw)
        self.stage.currentIndexChanged.connect(self._draw)
        self._document.run.changed.connect(self._follow_run)
        self._document.project_changed.connect(self._follow_run)

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def _follow_run(self) -> None:
        live, snapshot = self._document.run.live, self._document.run.snapshot
        if snapshot is None or snapshot.stage != "faces":
            self._of_roofs = snapshot.measurement if snapshot else None
        if live and live.stage != self._live_stage:
            self._live_stage = live.stage
            self.stage.setCurrentText(live.stage.capitalize())
        self._window.mark_empty(self, not (live or self._document.trace))
        if self.isVisible():
            self._redraw.request()

    def _draw(self) -> None:
        if not self.isVisible():
            return
        of_models = self.view.currentItem().text() == ROOF_MODELS
        charts = self._charts_of_models() if of_models else self._charts_of_trace()
        self.charts.show_charts(charts)
        self.stage.setEnabled(not of_models)
        self.save.setEnabled(bool(charts))
        self._pages.setCurrentIndex(int(bool(charts)))
        self._nothing.message.setText(
            "These show once a run anneals its roofs with jumps."
            if of_models
            else f"This shows once a run anneals its {self.stage.currentText().lower()}."
        )

    def _charts_of_models(self) -> tuple[Chart, ...]:
        return run_charts.roof_model_charts(self._of_roofs) if self._of_roofs else ()

    def _charts_of_trace(self) -> tuple[Chart, ...]:
        document, stage = self._document, self.stage.currentText().lower()
        rows = run_charts.stage_rows(document.trace, stage, document.run.live)
        return tuple(chart(rows) for chart in VIEWS[self.view.currentItem().text()]) if rows else ()
