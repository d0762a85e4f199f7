"""A proposal's caption and arithmetic, for the Step pane and for the projector."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from demviewer.widgets import column, label
from engine.annealing.sampler import Proposal
from engine.teaching.worksheet import WorksheetLine, caption_of, worksheet

_MOST_LINES = 11


class ProposalSheet(QWidget):
    def __init__(self, spacing: int = 0) -> None:
        super().__init__()
        self.caption = label(role="muted", wrap=True)
        self.lines: list[WorksheetLine] = []
        self._cells: list[tuple[QLabel, QLabel, QLabel]] = []
        grid = QGridLayout()
        grid.setHorizontalSpacing(10 + 3 * spacing)
        grid.setVerticalSpacing(spacing)
        grid.setColumnStretch(1, 1)
        for row in range(_MOST_LINES):
            self._cells.append((label(), label(wrap=True), label()))
            for index, cell in enumerate(self._cells[-1]):
                side = Qt.AlignmentFlag.AlignRight if index == 2 else Qt.AlignmentFlag.AlignLeft
                cell.setAlignment(side | Qt.AlignmentFlag.AlignTop)
                grid.addWidget(cell, row, index)
        rows = column(self, self.caption, spacing=2 + 2 * spacing)
        rows.setContentsMargins(6, 0, 6, 0)
        rows.addLayout(grid)
        rows.addStretch()

    def show_proposal(self, proposal: Proposal) -> None:
        self.caption.setText(caption_of(proposal))
        self.lines = worksheet(proposal)
        for index, cells in enumerate(self._cells):
            line = self.lines[index] if index < len(self.lines) else WorksheetLine("", "", "")
            for cell, text in zip(cells, line[:3], strict=True):
                cell.setVisible(index < len(self.lines))
                cell.setText(text)
                cell.setStyleSheet("font-weight: bold" if line.is_result else "")
