"""Why this part? What the energy sees of the selected part."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QWidget

from demviewer.document.layers import Content, Lines, MapLayer, Picture
from demviewer.document.symbology import MARK, SELECTION, Scale
from demviewer.redraw import Redraw
from demviewer.teaching.chart_view import ChartView
from demviewer.teaching.close_up import CloseUp, outlines_of, strokes_of
from demviewer.teaching.pieces import ValueTable, row
from demviewer.teaching.take_away import SaveButton
from demviewer.widgets import Choice, EmptyState, column, label, scrolling
from demviewer.workbench import Workbench
from engine.annealing.wording import signed
from engine.quality.colours import RESIDUAL_COLOURS
from engine.teaching.charts import LineChart
from engine.teaching.why import Account, Explanation, explain
from engine.teaching.why_faces import MOST_FACES_VARIED

NEIGHBOURS = MapLayer("neighbours", order=85)
_MISFIT = Scale("Roof minus DEM, m", RESIDUAL_COLOURS, -1.0, 1.0)
_HIGH, _LOW, _OUTER = "#22e0a0", "#ff4fa3", "#ffffff"
_TASK = "why"
_SECONDS_BETWEEN_ANSWERS = 0.15


def install(bench: Workbench) -> None:
    pane = WhyPane(bench)
    bench.window.add_pane("Why", pane, "bottom")
    bench.add_action(
        "why",
        "&Why this part?",
        lambda: bench.window.show_pane(pane),
        menu="Learn",
        icon="help-rhombus-outline",
        tip="What the energy sees of the selected part.",
    )


class WhyPane(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._worker = bench.worker
        document = self._document = bench.document
        self.explanation: Explanation | None = None
        self.close_up = CloseUp()
        self.terms = ValueTable("")
        self.remarks = label(role="muted", wrap=True)
        self.remarks.setContentsMargins(6, 2, 6, 2)
        self.parameter = Choice()
        self.parameter.setToolTip("The parameter that varies, while all else stays")
        self.chart = ChartView()
        self._curves: list[LineChart] = []
        self.save = SaveButton.for_charts(bench, lambda: self._curves)
        self._nothing = EmptyState("help-rhombus-outline", "Select a part to see its energy.")
        self.addWidget(self._nothing)
        self.addWidget(self._page())
        self._redraw = Redraw(self, self._ask, _SECONDS_BETWEEN_ANSWERS)
        self.parameter.activated.connect(self._show_account)
        for signal in (
            document.selection.changed,
            document.parts_changed,
            document.settings_changed,
            document.site_changed,
            document.run.state_changed,
        ):
            signal.connect(self._follow)

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw.request()

    def hideEvent(self, event: QHideEvent) -> None:
        self._document.layers.remove(NEIGHBOURS.key)

    def _page(self) -> QWidget:
        words, curve, page = QWidget(), QWidget(), QWidget()
        column(words, self.terms, self.remarks, margin=2).addStretch()
        top = row(label("Vary"), self.parameter, self.save, wide=self.parameter)
        column(curve, top, self.chart)
        area = scrolling(words)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setMinimumWidth(11 * self.fontMetrics().height())
        all_three = QHBoxLayout(page)
        all_three.setContentsMargins(0, 0, 0, 0)
        all_three.setSpacing(0)
        for widget, share in (self.close_up, 3), (area, 3), (curve, 4):
            all_three.addWidget(widget, share)
        return page

    def _follow(self) -> None:
        if self.isVisible():
            self._redraw.request()

    def _ask(self) -> None:
        document = self._document
        part, site, surface = document.selection.current, document.site, document.surface
        if not (part and site and surface and document.run.warm):
            self._worker.cancel(_TASK)
            self._show(None)
        elif self._worker.is_busy_with(_TASK):
            self._redraw.request()
        else:
            arguments = part, document.parts, site.inputs, surface, document.settings
            self._worker.start("", lambda _: explain(*arguments), self._show, key=_TASK)

    def _show(self, explanation: Explanation | None) -> None:
        self.explanation = explanation
        self.setCurrentIndex(int(explanation is not None))
        if explanation is None:
            self._document.layers.remove(NEIGHBOURS.key)
            return
        accounts = filter(None, (explanation.rectangle, explanation.roof, explanation.faces))
        names = [name for account in accounts for name in account.curves]
        if names != [self.parameter.itemText(index) for index in range(self.parameter.count())]:
            chosen = self.parameter.currentText()
            self.parameter.clear()
            self.parameter.addItems(names)
            if (
                explanation.faces
                and self._document.run.stage == "faces"
                and chosen not in explanation.faces.curves
            ):
                chosen = next(iter(explanation.faces.curves))
            self.parameter.setCurrentText(chosen)
        self._show_account()

    def _show_account(self) -> None:
        """Of the stage that the chosen parameter belongs to."""
        why, site, chosen = self.explanation, self._document.site, self.parameter.currentText()
        if why is None or site is None:
            return
        titles = f"Under the {why.energy} energy", "Its roof's energy, m", "Its faces' energy, m²"
        accounts = zip((why.rectangle, why.roof, why.faces), titles, strict=True)
        account, title = next((a, title) for a, title in accounts if a and chosen in a.curves)
        of_roof = account is not why.rectangle
        self.terms.title.setText(title)
        terms = {**account.terms, "total": sum(account.terms.values())}
        self.terms.show_entries({name: signed(value) for name, value in terms.items()})
        self._curves = [account.curves[chosen]]
        self.chart.show_charts([replace(account.curves[chosen], x_label="")])  # named just above
        graph = _graph_of(why, account)
        if self.isVisible():
            self._document.layers.put(NEIGHBOURS, Content(graph))
        misfit = [Picture(_MISFIT.rgba(why.misfit.heights), why.misfit.bounds)]
        shows_misfit = bool(why.misfit.heights.size) and (of_roof or why.energy == "roof")
        outline = Lines(strokes_of([why.part]), SELECTION, 1.6)
        self.close_up.show_around(site, [why.part], [*misfit * shows_misfit, *graph, outline])
        remarks = [_neighbours_in_words(account), *([] if of_roof else self._draw_evidence(why))]
        if account is why.faces:
            remarks.append(self._number_faces(why))
        if shows_misfit:
            remarks.append("Red: the roof is too high. Blue: too low.")
        self.remarks.setText("\n".join(remarks))

    def _number_faces(self, why: Explanation) -> str:
        """Returns what the terms mean."""
        faces = sorted(why.part.faces, key=lambda face: -face.polygon.area)
        for number, face in enumerate(faces[:MOST_FACES_VARIED], 1):
            self.close_up.add_text(np.array(face.polygon.point_on_surface().coords[0]), str(number))
        return "Misfit is the area that the planes miss; a ridge costs a quarter of a step."

    def _draw_evidence(self, why: Explanation) -> list[str]:
        """Returns what the drawing means."""
        if why.mask is None:
            corners = why.part.rect.corners()
            middles = (corners + np.roll(corners, -1, axis=0)) / 2
            for middle, flux in zip(middles, why.fluxes, strict=True):
                outward = middle - corners.mean(axis=0)
                self.close_up.add_text(middle + 2 * outward / np.hypot(*outward), str(round(flux)))
            return ["On the edges: flux, m² of wall."]
        mask, rates = why.mask, why.mask.rates
        for points, colour in (mask.high, _HIGH), (mask.low, _LOW), (mask.outer, _OUTER):
            self.close_up.add_dots(points, colour)
        return [
            f"Rates: volume {rates.volume:.2f}, homogeneity {rates.homogeneity:.2f}, "
            f"surface {rates.surface:.3f}.",
            "Green points are high and pink ones low; the white lines give the ground.",
        ]


def _graph_of(why: Explanation, account: Account) -> tuple[Lines, Lines]:
    others = [part for part, _ in account.neighbours]
    links = [
        np.array([p.polygon.point_on_surface().coords[0] for p in (why.part, other)])
        for other in others
    ]
    return Lines(outlines_of(others), MARK, 1.6, "dashed"), Lines(links, MARK, 2)


def _neighbours_in_words(account: Account) -> str:
    pairs = ", ".join(f"part {part.id} ({signed(energy)})" for part, energy in account.neighbours)
    return f"Neighbours, in yellow: {pairs}." if pairs else "It has no neighbour."
