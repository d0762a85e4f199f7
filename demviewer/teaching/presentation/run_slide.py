"""The main window's run on a slide: the map, and one plot or one proposal worked out."""

from collections.abc import Callable
from functools import partial

import shapely
from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QWidget

from demviewer.compact import ElidedLabel
from demviewer.redraw import Redraw
from demviewer.runner import FULL_PACE
from demviewer.teaching.chart_view import ChartView
from demviewer.teaching.live import set_temperature
from demviewer.teaching.presentation.slide_map import SlideMap
from demviewer.teaching.proposal_sheet import ProposalSheet
from demviewer.widgets import EmptyState, column, scrolling
from demviewer.workbench import Workbench
from engine.annealing.wording import plain
from engine.surface.dem import Bounds
from engine.teaching import run_charts
from engine.teaching.charts import Chart
from engine.teaching.worksheet import heading_of
from engine.wording import counted

HOTTER = 2.0  # for each press of a key
_PLOTS = (
    run_charts.terms_chart,
    run_charts.count_chart,
    run_charts.temperature_chart,
    run_charts.acceptance_chart,
    run_charts.capacity_chart,
)
_COUNTED = {"footprints": "rectangle", "roofs": "roof", "faces": "face"}
_LEVELS_BACK = 5
_PACE_STEP = 0.125
_SECONDS_BETWEEN_FRAMES = 0.15
_AROUND_A_PROPOSAL = 12.0  # metres


class RunSlide(QWidget):
    hints = (
        "Space run, pause    → step    ← back    ↑↓ temperature    H hold    Q quench    "
        "+ − pace    P plot    L lessons    Esc"
    )

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._document = bench, bench.document
        self._plot = 0
        self._wants_plot = False  # in place of the proposal on show
        self.headline = ElidedLabel("headline")
        self.map = SlideMap(self._document)
        self.chart = ChartView()
        self.sheet = ProposalSheet(spacing=3)
        self._sheet_area = scrolling(self.sheet)
        self._sheet_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._nothing = EmptyState("chart-line", "")
        self._beside = QStackedWidget()
        for page in self._nothing, self.chart, self._sheet_area:
            self._beside.addWidget(page)
        both = QHBoxLayout()
        both.addWidget(self.map)
        both.addWidget(self._beside)
        column(self, self.headline, spacing=8).addLayout(both, stretch=1)
        self._redraw = Redraw(self, self._draw, _SECONDS_BETWEEN_FRAMES)
        for signal in (
            self._document.run.changed,
            self._document.project_changed,
            self._document.site_changed,
        ):
            signal.connect(self._follow)
        key, actions = Qt.Key, bench.actions
        self.keys: dict[Qt.Key, Callable[[], object]] = {
            key.Key_Space: self._run_or_pause,
            key.Key_Right: self._step,
            key.Key_Left: self._go_back,
            key.Key_Up: partial(self._warm, HOTTER),
            key.Key_Down: partial(self._warm, 1 / HOTTER),
            key.Key_H: actions["hold"].trigger,
            key.Key_Q: actions["quench"].trigger,
            key.Key_Plus: partial(self._hasten, _PACE_STEP),
            key.Key_Minus: partial(self._hasten, -_PACE_STEP),
            key.Key_P: self._next_plot,
        }

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._draw()

    def _run_or_pause(self) -> None:
        self._bench.actions["pause" if self._document.run.state == "running" else "run"].trigger()

    def _step(self) -> None:
        self._wants_plot = False
        self._bench.actions["step"].trigger()

    def _go_back(self) -> None:
        """By a few levels, and from a stage's start into the stage before."""
        moments, live = (
            [(row.stage, row.iteration) for row in self._document.trace],
            self._document.run.live,
        )
        if live:
            now, order = (live.stage, live.iteration), run_charts.STAGES.index
            moments = [m for m in moments if (order(m[0]), m[1]) < (order(now[0]), now[1])]
        earlier = moments[-_LEVELS_BACK] if len(moments) >= _LEVELS_BACK else ("footprints", 0)
        self._bench.runner.rewind(*earlier)

    def _warm(self, factor: float) -> None:
        set_temperature(self._bench, lambda now: now * factor)

    def _hasten(self, step: float) -> None:
        runner = self._bench.runner
        runner.set_pace(min(max(runner.pace + step, 0.0), FULL_PACE))

    def _next_plot(self) -> None:
        self._plot += self._beside.currentWidget() is not self._sheet_area
        self._wants_plot = True
        self._draw()

    def _follow(self) -> None:
        if self._document.run.state == "paused":
            self._draw()
        elif self.isVisible():
            self._redraw.request()

    def _draw(self) -> None:
        if not self.isVisible():
            return
        document = self._document
        live, site = document.run.live, document.site
        proposal = document.run.status.proposal if live and not self._wants_plot else None
        self.map.setFixedWidth(round(self.width() * (0.3 if proposal else 0.47)))
        if live and proposal:
            temperature = f"T = {plain(proposal.temperature)}"
            self.headline.setText(f"{heading_of(proposal, live.iteration)}  ·  {temperature}")
            self.sheet.show_proposal(proposal)
            self._beside.setCurrentWidget(self._sheet_area)
            areas = [
                p.polygon.buffer(_AROUND_A_PROPOSAL) for p in proposal.removed + proposal.added
            ]
            areas += [shapely.box(*proposal.block).buffer(3)] if proposal.block else []
            if areas:
                self.map.show_area(shapely.GeometryCollection(areas).bounds)
            return
        self.headline.setText(self._state_in_words())
        if site:
            self.map.show_area(self._whole(site.bounds))
        charts = self._charts()
        self.chart.show_charts([charts[self._plot % len(charts)]()] if charts else [])
        self._beside.setCurrentWidget(self.chart if charts else self._nothing)
        hint = "" if document.run.active else document.why_not.runnable() or "Press Space to run."
        self._nothing.message.setText(hint)

    def _whole(self, bounds: Bounds) -> Bounds:
        region = self._document.project.region
        return region.buffer(_AROUND_A_PROPOSAL).bounds if region else bounds

    def _state_in_words(self) -> str:
        document, live = self._document, self._document.run.live
        if live is None:
            if document.run.active or document.run.tiling:
                return "Running in tiles…" if document.run.tiling else "The run is starting…"
            return (
                f"Finished: {counted(len(document.parts), 'part')}" if document.parts else "Ready"
            )
        facts = [
            f"T = {plain(live.temperature)}{', held' * live.held}",
            counted(live.measurement.count, _COUNTED[live.stage]),
            counted(live.iteration, "proposal"),
        ]
        return "  ·  ".join(facts + ["paused"] * (document.run.state == "paused"))

    def _charts(self) -> list[Callable[[], Chart]]:
        """The plots to choose from. A finished run has the energy of each stage."""
        document, live = self._document, self._document.run.live
        stages = [live.stage] if live else run_charts.STAGES
        levels = [rows for s in stages if (rows := run_charts.stage_rows(document.trace, s, live))]
        charts: list[Callable[[], Chart]] = [
            partial(run_charts.energy_chart, rows) for rows in levels
        ]
        charts += [partial(chart, rows) for rows in levels[:1] for chart in _PLOTS]
        of_models = run_charts.roof_model_charts(live.measurement) if live else ()
        return charts + [partial(of_models.__getitem__, index) for index in range(len(of_models))]
