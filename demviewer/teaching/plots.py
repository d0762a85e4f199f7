"""More plots of the run: terms, count, acceptance, variance, and the roof models."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QStackedWidget, QWidget

from demviewer.document.document import Document
from demviewer.redraw import Redraw
from demviewer.teaching.chart_view import ChartView
from demviewer.teaching.pieces import row
from demviewer.teaching.take_away import SaveButton
from demviewer.widgets import EmptyState, column
from demviewer.workbench import Workbench
from engine.teaching import run_charts
from engine.teaching.charts import Chart

ROOF_MODELS = "Jump matrix and roof models"
VIEWS = {
    "Energy by term": (run_charts.terms_chart,),
    "Energy and temperature": (run_charts.energy_chart, run_charts.temperature_chart),
    "Count": (run_charts.count_chart,),
    "Acceptance of each move": (run_charts.acceptance_chart,),
    "Variance against temperature": (run_charts.variance_chart, run_charts.capacity_chart),
    ROOF_MODELS: (),
}
_SECONDS_BETWEEN_FRAMES = 0.4


def install(bench: Workbench) -> None:
    bench.window.add_pane("Plots", PlotsPane(bench), "bottom")


class PlotsPane(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._document: Document = bench.document
        self._live_stage = ""
        self.view, self.stage = QComboBox(), QComboBox()
        self.view.addItems(list(VIEWS))
        self.stage.addItems([stage.capitalize() for stage in run_charts.STAGES])
        self.charts = ChartView()
        self.save = SaveButton.for_charts(bench, lambda: self.charts.charts)
        self._nothing = EmptyState("chart-multiple", "")
        self._pages = QStackedWidget()
        self._pages.addWidget(self._nothing)
        self._pages.addWidget(self.charts)
        column(self, row(self.view, self.stage, None, self.save), self._pages)
        self._redraw = Redraw(self, self._draw, _SECONDS_BETWEEN_FRAMES)
        self.view.currentIndexChanged.connect(self._draw)
        self.stage.currentIndexChanged.connect(self._draw)
        self._document.run_changed.connect(self._follow_run)
        self._document.project_changed.connect(self._follow_run)

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def _follow_run(self) -> None:
        live = self._document.live
        if live and live.stage != self._live_stage:
            self._live_stage = live.stage
            self.stage.setCurrentText(live.stage.capitalize())
        if self.isVisible():
            self._redraw.request()

    def _draw(self) -> None:
        if not self.isVisible():
            return
        of_models = self.view.currentText() == ROOF_MODELS
        charts = self._charts_of_models() if of_models else self._charts_of_trace()
        self.charts.show_charts(charts)
        self.stage.setVisible(not of_models)
        self.save.setEnabled(bool(charts))
        self._pages.setCurrentIndex(int(bool(charts)))
        self._nothing.message.setText(
            "These show once a run anneals its roofs with jumps."
            if of_models
            else f"This shows once a run anneals its {self.stage.currentText().lower()}."
        )

    def _charts_of_models(self) -> tuple[Chart, ...]:
        snapshot = self._document.run.snapshot
        return run_charts.roof_model_charts(snapshot.measurement) if snapshot else ()

    def _charts_of_trace(self) -> tuple[Chart, ...]:
        document, stage = self._document, self.stage.currentText().lower()
        rows = run_charts.stage_rows(document.trace, stage, document.live)
        return tuple(chart(rows) for chart in VIEWS[self.view.currentText()]) if rows else ()
