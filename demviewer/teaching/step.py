"""One proposal, in the sampler's own numbers, and drawn over what it would replace."""

from functools import partial

import shapely
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QMenu, QPushButton, QStackedWidget, QWidget

from demviewer.compact import ElidedLabel
from demviewer.document.layers import Content, Lines, MapLayer
from demviewer.teaching.close_up import CloseUp, strokes_of
from demviewer.teaching.pieces import row
from demviewer.teaching.proposal_sheet import ProposalSheet
from demviewer.widgets import EmptyState, column, scrolling
from demviewer.workbench import Workbench
from engine.annealing.sampler import Proposal
from engine.teaching.stepping import WISHES, step_to
from engine.teaching.worksheet import heading_of

PROPOSAL = MapLayer("proposal", order=95)
OLD, ACCEPTED, REFUSED, GUIDE = "#14171b", "#00a651", "#f01e8c", "#5b2fd0"
_LINES = 20  # of the longest worksheet, with its heading and the tabs


def install(bench: Workbench) -> None:
    bench.window.add_pane("Step", StepPane(bench), "bottom")


class StepPane(QStackedWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._document = bench.document
        self.proposal: Proposal | None = None
        self._displaced: QWidget | None = None
        self.close_up = CloseUp()
        self.heading = ElidedLabel("heading")
        self.sheet = ProposalSheet()
        self.sheet.setMaximumWidth(48 * self.fontMetrics().height())
        self.skip = QPushButton("Step to the next")
        self.skip.setMenu(QMenu(self.skip))
        self.skips = {n: self.skip.menu().addAction(n, partial(self._skip_to, n)) for n in WISHES}
        nothing = EmptyState("step-forward", "Press Step, or slow the pace, to see one proposal.")
        self.addWidget(nothing)
        self.addWidget(self._page())
        self._document.run.changed.connect(self._follow_run)
        self._document.opened.connect(self._follow_run)

    def showEvent(self, event: QShowEvent) -> None:
        self._show_numbers()

    def _page(self) -> QWidget:
        picture, numbers, page = QWidget(), QWidget(), QWidget()
        column(picture, self.close_up, self.skip)
        column(numbers, row(self.heading), self.sheet)
        both = QHBoxLayout(page)
        both.setContentsMargins(0, 0, 0, 0)
        both.setSpacing(0)
        both.addWidget(picture, stretch=1)
        both.addWidget(scrolling(numbers), stretch=4)
        return page

    def _skip_to(self, name: str) -> None:
        _, wanted = WISHES[name]

        def tell(proposal: Proposal | None) -> None:
            if proposal is None or proposal.impossible or not wanted(proposal):
                self._bench.window.banner.tell(f"No {name} came up in these steps.")

        self._bench.runner.pause()
        self._bench.runner.call(partial(step_to, wanted=wanted), tell)

    def _follow_run(self) -> None:
        run = self._document.run
        proposal = run.status.proposal if run.live else None
        if proposal is self.proposal:
            return
        self.proposal = proposal
        drawings = (*_drawings_of(proposal), _ring_round(proposal)) if proposal else ()
        self._document.layers.put(PROPOSAL, Content(drawings))
        if proposal is None:
            self._give_way()
        self.setCurrentIndex(int(proposal is not None))  # also unseen: an empty pane takes no room
        if proposal and run.state == "paused":
            self._come_forward()
        if self.isVisible():
            self._show_numbers()

    def _come_forward(self) -> None:
        tabs = self.parentWidget()
        if isinstance(tabs, QStackedWidget) and tabs.currentWidget() is not self:
            self._displaced = tabs.currentWidget()
        self._bench.window.show_pane(self, least_height=_LINES * self.fontMetrics().height())

    def _give_way(self) -> None:
        """To the pane that a step took the place of, unless the user has chosen another since."""
        if self._displaced and self.isVisible():
            self._bench.window.show_pane(self._displaced)
        self._displaced = None

    def _show_numbers(self) -> None:
        proposal, site, live = self.proposal, self._document.site, self._document.run.live
        if proposal is None or site is None or live is None:
            return
        for name, action in self.skips.items():
            action.setVisible(WISHES[name][0] in (None, live.stage))
        self.heading.setText(heading_of(proposal, live.iteration))
        self.sheet.show_proposal(proposal)
        self.close_up.show_around(site, proposal.removed + proposal.added, _drawings_of(proposal))


def _drawings_of(proposal: Proposal) -> tuple[Lines, Lines, Lines]:
    colour = ACCEPTED if proposal.accepted else REFUSED
    block = [shapely.box(*proposal.block)] if proposal.block else []
    return (
        Lines(strokes_of(proposal.removed), OLD, 2, "dashed"),
        Lines(strokes_of(proposal.added), colour, 2, fill=0.2),
        Lines.around(block, GUIDE, width=2.5, style="dotted"),
    )


def _ring_round(proposal: Proposal) -> Lines:
    """So that the eye finds it on a large map."""
    areas = [part.polygon for part in proposal.removed + proposal.added]
    ring = shapely.minimum_bounding_circle(shapely.GeometryCollection(areas)).buffer(6)
    return Lines.around([ring] if areas else [], GUIDE, width=2)
