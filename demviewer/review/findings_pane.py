"""The queue of findings as a table, with the keys that walk down it."""

from functools import partial
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QItemSelectionModel, Qt
from PySide6.QtWidgets import (
    QAbstractItemView,
    QFrame,
    QHeaderView,
    QLineEdit,
    QTableView,
    QToolButton,
    QWidget,
)

from demviewer.document.checks import short_name
from demviewer.panes.building_rows import DECORATION, DISPLAY, TOOLTIP, Index
from demviewer.review.queue import DISMISSED, KINDS, FindingQueue
from demviewer.theme import icon
from demviewer.widgets import (
    Choice,
    TablePage,
    column,
    filter_row,
    label,
    small_toolbar,
    tooltip,
)
from demviewer.workbench import Workbench
from engine.model.finding import MEND_LABELS, Finding, FindingReview

_ICONS = {
    "roof": "home-roof",
    "floor": "arrow-collapse-down",
    "missed": "home-plus-outline",
    "false": "home-remove-outline",
}
_Flag = QItemSelectionModel.SelectionFlag


class FindingRows(QAbstractTableModel):
    """One column: what is wrong, in words, and any note."""

    def __init__(self, queue: FindingQueue) -> None:
        super().__init__()
        self.rows: list[Finding] = []
        self._queue = queue
        self._reviews: tuple[FindingReview, ...] = ()  # which hold the notes

    def refresh(self, reviews: tuple[FindingReview, ...]) -> None:
        if self.rows is not self._queue.findings or reviews is not self._reviews:
            self.beginResetModel()
            self.rows, self._reviews = self._queue.findings, reviews
            self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return 1

    def data(self, index: Index, role: int = 0) -> Any:
        if role not in (DISPLAY, TOOLTIP, DECORATION):
            return None
        finding = self.rows[index.row()]
        if role == DECORATION:
            return icon(_ICONS[finding.kind])
        note = self._queue.note_of(finding)
        if role == TOOLTIP:
            return tooltip(f"{finding.sentence}\n{note}".strip())
        brief = finding.sentence.partition(" (")[0]  # a narrow pane would cut the last number
        return " – ".join(filter(None, [brief, note]))


class FindingsPane(QWidget):
    def __init__(self, bench: Workbench, queue: FindingQueue) -> None:
        super().__init__()
        self.queue, self._bench = queue, bench
        self.model = FindingRows(queue)
        self.table = _table_of(self.model)
        self.filter = Choice()
        self.filter.addItems([*KINDS, DISMISSED])
        self.filter.setMinimumContentsLength(9)
        self.note = QLineEdit(placeholderText="Note (T)")
        self.summary = label(wrap=True)
        self.summary.setContentsMargins(8, 5, 8, 2)
        self.tools = small_toolbar()
        self._noted: Finding | None = None
        self._following = False
        self._pages = TablePage(self.table)
        top = filter_row(self.filter, self.note)
        column(self, top, self._pages, self.summary, self.tools).setStretch(1, 1)
        self._add_actions()
        queue.changed.connect(self.follow_queue)
        queue.finished.connect(self._offer_report)
        self.filter.textActivated.connect(queue.set_filter)
        self.table.selectionModel().selectionChanged.connect(self._visit_selected)
        self.table.clicked.connect(self._visit_row)
        self.note.editingFinished.connect(self._write_note)
        self.note.returnPressed.connect(self.table.setFocus)

    def follow_queue(self) -> None:
        queue, window, current = self.queue, self._bench.window, self.queue.current
        project = self._bench.document.project
        has_result = bool(project.result.parts) and project.rough_dem is None
        self._following = True
        scrolled = self.table.verticalScrollBar().value()
        self.model.refresh(project.finding_reviews)
        self.table.verticalScrollBar().setValue(scrolled)
        if current:
            index = self.model.index(queue.findings.index(current), 0)
            self.table.selectionModel().setCurrentIndex(index, _Flag.ClearAndSelect)
            self.table.scrollTo(index)
        self._following = False
        window.retitle_pane(self, f"Findings ({len(queue.open):,})" if has_result else "Findings")
        window.mark_empty(self, not has_result)
        self._pages.show_rows(
            bool(queue.findings),
            "No findings to list."
            if has_result
            else "What looks wrong is listed here after a run.",
        )
        self.summary.setText(self._summary(current))
        if not self.note.isModified():
            self._noted = current
            self.note.setText(queue.note_of(current) if current else "")
            self.note.setEnabled(current is not None)
        actions = self._bench.actions
        actions["mend"].setText(MEND_LABELS[current.mend] if current and current.mend else "Mend")
        actions["dismiss"].setText("Restore" if queue.filter == DISMISSED else "Dismiss")
        self._bench.refresh_actions()

    def _summary(self, current: Finding | None) -> str:
        if current is None:
            gone = "That finding has left the list. " if self.queue.visited else ""
            return gone + ("N goes to the next one." if self.queue.findings else "")
        number = self.queue.findings.index(current) + 1
        house = f", house {short_name(current.building)}" if current.building else ""
        keys = "Y mends it, O dismisses it." if current.mend else "Edit it, or O dismisses it."
        keys = "O restores it." if self.queue.filter == DISMISSED else keys
        return f"No. {number}{house}: {current.sentence}. {keys}"

    def _add_actions(self) -> None:
        queue, add = self.queue, partial(self._bench.add_action, menu="Review")

        def listed() -> str:
            return "" if queue.findings else "No findings are listed."

        for key, picture, keys, step in (
            ("previous", "chevron-up", "B", -1),
            ("next", "chevron-down", "N", 1),
        ):
            text, go = f"&{key.capitalize()} finding", partial(self._go, step)
            self.tools.addAction(add(key, text, go, icon=picture, shortcut=keys, why_not=listed))
        for key, effect, picture, keys, tip, why_not in (
            ("mend", queue.mend, "wrench-outline", "Y", "The obvious mend.", queue.why_not_mend),
            ("dismiss", queue.dismiss, "eye-off-outline", "O", "And go on.", queue.why_not_review),
        ):
            action = add(
                key, key.capitalize(), effect, icon=picture, shortcut=keys, tip=tip, why_not=why_not
            )
            self.tools.addAction(action)
            if isinstance(button := self.tools.widgetForAction(action), QToolButton):
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        text = "No&te on the finding"
        add("note finding", text, self._begin_note, shortcut="T", why_not=queue.why_not_review)
        self._bench.window.menu("Review").addSeparator()

    def _go(self, step: int) -> None:
        self._bench.window.show_pane(self)
        self.queue.go(step)

    def _visit_selected(self) -> None:
        """Not the current row, which Qt also moves when the table gets the focus."""
        for index in self.table.selectionModel().selectedRows():
            self._visit_row(index)

    def _visit_row(self, index: Index) -> None:
        if not self._following and index.isValid():
            self.queue.visit(self.model.rows[index.row()])

    def _offer_report(self) -> None:
        offer = "Write the report", self._bench.actions["report"].trigger
        self._bench.window.banner.tell("That was the last finding.", offer=offer)

    def _begin_note(self) -> None:
        self._bench.window.show_pane(self)
        self.note.setFocus()

    def _write_note(self) -> None:
        if self.note.isModified() and self._noted:
            self.note.setModified(False)
            self.queue.write_note(self._noted, self.note.text())


def _table_of(model: FindingRows) -> QTableView:
    table = QTableView(showGrid=False, wordWrap=False)
    table.setModel(model)
    table.setAlternatingRowColors(True)
    table.setFrameShape(QFrame.Shape.NoFrame)
    table.setTabKeyNavigation(False)
    table.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
    table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
    table.horizontalHeader().hide()
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 7)
    return table
