"""The result in numbers, and against the reference footprints where there are some."""

import html
from collections import Counter

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QStackedWidget, QTextBrowser

from demviewer.document.checker import Checker
from demviewer.redraw import Redraw
from demviewer.widgets import EmptyState
from demviewer.workbench import Workbench
from demviewer.workspaces import REVIEW
from engine.quality.comparison import FIGURE_LABELS
from engine.quality.review_queue import sifted
from engine.quality.summary import summary_of

_ROWS = 7
_NO_REFERENCE = "To compare with known footprints, choose File › Add › Reference."
_NO_REGION = "The area is too large to compare whole. Press G and mark a part of it."


def install(bench: Workbench) -> None:
    Checker(bench.document, bench.worker)
    bench.window.add_pane("Figures", FiguresPane(bench), "bottom", [REVIEW])


class FiguresPane(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._window = bench.window
        document = self._document = bench.document
        self._compared = False
        self.page = QTextBrowser()
        self.page.setFrameShape(QFrame.Shape.NoFrame)
        self.addWidget(EmptyState("sigma", "The figures of a result appear here after a run."))
        self.addWidget(self.page)
        self._redraw = Redraw(self, self._draw)
        document.project_changed.connect(self._redraw.request)
        document.checks.changed.connect(self._follow_checks)

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw.request()

    def _follow_checks(self) -> None:
        compared = self._document.checks.comparison is not None
        if compared and not self._compared:
            self._window.show_pane(self)
        self._compared = compared
        self._redraw.request()

    def _draw(self) -> None:
        self.setCurrentIndex(int(bool(self._document.project.result.parts)))
        if not self.isVisible():
            return
        columns = [_table("Result", self._own_figures())]
        if comparison := self._document.checks.comparison:
            rows = [(FIGURE_LABELS[name], value) for name, value in comparison.figures.items()]
            where = ", in the region" if self._document.project.compared_area else ""
            columns += [
                _table(f"Against the reference{where}", rows[:_ROWS]),
                _table("", rows[_ROWS:]),
            ]
        else:
            site = self._document.site
            needs_region = site and site.source and self._document.checks.reference
            advice = _NO_REGION if needs_region else _NO_REFERENCE
            columns.append(_table("Against the reference", []) + advice)
        cells = "".join(f'<td style="padding: 0 10px">{each}</td>' for each in columns)
        self.page.setHtml(f"<table><tr>{cells}</tr></table>")

    def _own_figures(self) -> list[tuple[str, float | None]]:
        project, checks = self._document.project, self._document.checks
        summary = summary_of(project.result)
        statuses = Counter(project.review_of(each).status for each in project.result.buildings)
        return [
            ("Houses", summary["buildings"]),
            ("Parts", summary["parts"]),
            ("Roof RMSE (m)", summary["rmse_m"]),
            ("Flagged", sum(bool(each.flags) for each in checks.assessments.values())),
            ("Open findings", len(sifted(checks.faults.findings, project))),
            ("Accepted", statuses["accepted"]),
            ("Rejected", statuses["rejected"]),
        ]


def _table(title: str, rows: list[tuple[str, float | None]]) -> str:
    def text(value: float | None) -> str:
        return (
            "–" if value is None else f"{value:.2f}" if isinstance(value, float) else f"{value:,}"
        )

    lines = "".join(
        f'<tr><td>{html.escape(name)}&nbsp;&nbsp;</td><td align="right">{text(value)}</td></tr>'
        for name, value in rows
    )
    return f'<table cellspacing="1"><tr><td><b>{title}&nbsp;</b></td></tr>{lines}</table>'
