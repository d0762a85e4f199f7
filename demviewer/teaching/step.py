"""One proposal, in the sampler's own numbers, and drawn over what it would replace."""

import math
from collections.abc import Callable
from functools import partial

import shapely
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QMenu, QPushButton, QStackedWidget, QWidget

from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.document.symbology import MARK
from demviewer.teaching.close_up import CloseUp, strokes_of
from demviewer.teaching.pieces import ValueTable, row, signed
from demviewer.widgets import ElidedLabel, EmptyState, column, label, scrolling
from demviewer.workbench import Workbench
from engine.annealing.sampler import Proposal
from engine.model.part import Part
from engine.model.roof import Roof
from engine.pipeline import Job
from engine.roofs.catalogue import MODELS

PROPOSAL = MapLayer("proposal", order=95)
OLD, ACCEPTED, REFUSED = "#ffffff", "#22e0a0", "#ff4fa3"
WANTED: dict[str, Callable[[Proposal], bool]] = {
    "accepted proposal": lambda proposal: proposal.accepted,
    "accepted step uphill": lambda p: p.accepted and sum(p.changes.values()) > 0,
    "birth": lambda proposal: bool(proposal.changes) and "birth" in proposal.move,
    "death": lambda proposal: bool(proposal.changes) and "death" in proposal.move,
    "split or merge": lambda p: bool(p.changes) and p.move in ("split", "merge"),
    "roof jump": lambda proposal: bool(proposal.changes) and "jump" in proposal.move,
}
_MOST_STEPS_SKIPPED = 3000


def install(bench: Workbench) -> None:
    bench.window.add_pane("Step", StepPane(bench), "bottom")


def exponential(logarithm: float) -> str:
    """exp() in writing, also where a float could not hold it."""
    if math.isinf(logarithm):
        return "∞" if logarithm > 0 else "0"
    if abs(logarithm) < 9:
        return f"{math.exp(logarithm):.4g}"
    exponent, rest = divmod(logarithm / math.log(10), 1)
    return f"{10**rest:.2f}e{exponent:+.0f}".replace("-", "−")


class StepPane(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._document = bench.document
        self.proposal: Proposal | None = None
        self._made_at: tuple[str, int] | None = None
        self._displaced: QWidget | None = None
        self.close_up = CloseUp()
        self.heading = ElidedLabel("heading")
        self.note = label(role="muted", wrap=True)
        self.note.setContentsMargins(6, 0, 6, 0)
        self.changes, self.verdict = ValueTable("Change in energy"), ValueTable("Verdict")
        self.verdict.setToolTip(
            "<p>The Green ratio is the product of the two lines above it. The move's ratio holds "
            "the proposal densities, the reference law and the Jacobian. The probability is the "
            "Green ratio, or 1 if that is more.</p>"
        )
        self.skip = QPushButton("Step to the next")
        self.skip.setMenu(QMenu(self.skip))
        self.skips = {n: self.skip.menu().addAction(n, partial(self._skip_to, n)) for n in WANTED}
        nothing = EmptyState("step-forward", "Press Step, or slow the pace, to see one proposal.")
        self.addWidget(nothing)
        self.addWidget(self._page())
        self._document.run.changed.connect(self._follow_run)
        self._document.opened.connect(self._follow_run)

    def showEvent(self, event: QShowEvent) -> None:
        self._show_numbers()

    def _page(self) -> QWidget:
        numbers, page = QWidget(), QWidget()
        top = row(self.heading, self.skip, wide=self.heading)
        ledgers = row(self.changes, self.verdict)
        ledgers.setMaximumWidth(2 * self.changes.maximumWidth())
        column(numbers, top, self.note, ledgers).addStretch()
        both = QHBoxLayout(page)
        both.setContentsMargins(0, 0, 0, 0)
        both.setSpacing(0)
        both.addWidget(self.close_up, stretch=1)
        both.addWidget(scrolling(numbers), stretch=2)
        return page

    def _skip_to(self, name: str) -> None:
        def search(job: Job) -> Proposal | None:
            proposal = None
            for _ in range(_MOST_STEPS_SKIPPED):
                if job.result or job.annealing.done:
                    break
                if (proposal := job.step()) and WANTED[name](proposal):
                    break
            return proposal

        def tell(proposal: Proposal | None) -> None:
            if proposal is None or not WANTED[name](proposal):
                self._bench.window.banner.tell(f"No {name} came up in these steps.")

        self._bench.runner.pause()
        self._bench.runner.call(search, tell)

    def _follow_run(self) -> None:
        """A proposal stays on show for as long as the run stands just after it."""
        run, live = self._document.run.status, self._document.run.live
        now = (live.stage, live.iteration) if live else None
        proposal = (
            (run.proposal or (self.proposal if now == self._made_at else None)) if now else None
        )
        if proposal is self.proposal:
            return
        self.proposal, self._made_at = proposal, now
        drawings = (*_drawings_of(proposal), _ring_round(proposal)) if proposal else ()
        self._document.layers.put(PROPOSAL, Content(drawings))
        if proposal is None:
            self._give_way()
        elif run.state == "paused":
            self._come_forward()
        if self.isVisible():
            self._show_numbers()

    def _come_forward(self) -> None:
        tabs = self.parentWidget()
        if isinstance(tabs, QStackedWidget) and tabs.currentWidget() is not self:
            self._displaced = tabs.currentWidget()
        self._bench.window.show_pane(self)

    def _give_way(self) -> None:
        """To the pane that a step took the place of, unless the user has chosen another since."""
        if self._displaced and self.isVisible():
            self._bench.window.show_pane(self._displaced)
        self._displaced = None

    def _show_numbers(self) -> None:
        proposal, site = self.proposal, self._document.site
        self.setCurrentIndex(int(proposal is not None))
        if proposal is None or site is None or self._made_at is None:
            return
        stage, number = self._made_at
        for name, action in self.skips.items():
            action.setVisible("accepted" in name or (name == "roof jump") == (stage == "roofs"))
        verdict = "accepted" if proposal.accepted else "refused"
        move = proposal.move.replace("_", " ").replace("split merge", "split or merge")
        self.heading.setText(f"Proposal {number:,}: {move}, {verdict}")
        self.note.setText(_note_on(proposal))
        total = sum(proposal.changes.values())
        terms = {name: signed(change) for name, change in proposal.changes.items()}
        self.changes.show_entries(terms | {"ΔE": signed(total) if terms else "not priced"})
        entries = {"Temperature T": f"{proposal.temperature:.4g}"}
        if terms:
            exponent = -total / proposal.temperature
            entries |= {
                "exp(−ΔE / T)": exponential(exponent),
                "Move's ratio": exponential(proposal.log_green_ratio),
                "Green ratio": exponential(proposal.log_green_ratio + exponent),
            }
        entries["Probability"] = f"{proposal.probability:.3g}".replace("-", "−")
        self.verdict.show_entries(
            entries | {verdict.capitalize(): "✓" if proposal.accepted else "✗"}
        )
        parts = proposal.removed + proposal.added
        self.close_up.show_around(site, parts, _drawings_of(proposal))


def _note_on(proposal: Proposal) -> str:
    if proposal.impossible:
        return f"Impossible: {proposal.impossible}."
    roofs = [_roof_in_words(part) for part in proposal.removed + proposal.added if part.roof]
    return " → ".join(roofs) or "Dashed: as it was. Solid: as proposed."


def _roof_in_words(part: Part) -> str:
    roof = part.roof
    assert isinstance(roof, Roof)
    name = f"M{roof.model} {MODELS[roof.model].name.lower()}" if roof.model else "six parameters"
    return f"{name} ({roof.gutter:.2f} to {roof.ridge:.2f} m)"


def _drawings_of(proposal: Proposal) -> tuple[Lines, Lines]:
    colour = ACCEPTED if proposal.accepted else REFUSED
    return (
        Lines(strokes_of(proposal.removed), OLD, 2, "dashed"),
        Lines(strokes_of(proposal.added), colour, 2, fill=0.2),
    )


def _ring_round(proposal: Proposal) -> Lines:
    """So that the eye finds it on a large map."""
    areas = [part.rect.polygon() for part in proposal.removed + proposal.added]
    ring = shapely.minimum_bounding_circle(shapely.GeometryCollection(areas)).buffer(6)
    return Lines.around([ring] if areas else [], MARK, width=2)
