"""The table of houses, with their verdicts and notes."""

from functools import partial
from typing import Any

from PySide6.QtCore import QItemSelection, QItemSelectionModel, QPoint, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QFrame,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from demviewer.actions.editing import why_not_marked
from demviewer.panes.building_rows import COLUMNS, FILTERS, WORST_FIRST, BuildingRows, Index, Row
from demviewer.redraw import Redraw
from demviewer.widgets import (
    Choice,
    TablePage,
    WholeNumbers,
    column,
    filter_row,
    small_toolbar,
)
from demviewer.workbench import Workbench
from engine.editing.houses import reviewed
from engine.model.project import Review, joined_notes

_BEFORE_A_RUN = "After a run, the houses are listed here, worst first."
_SECONDS_WHILE_HIDDEN = 0.25  # only its title is in sight, so the views go first
_Flag = QItemSelectionModel.SelectionFlag


def install(bench: Workbench) -> None:
    pane = BuildingsPane(bench)
    bench.window.add_pane("Houses", pane, "right")
    bench.window.mark_empty(pane, True)


class BuildingsPane(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        document = self._document = bench.document
        self.model = BuildingRows(document)
        self.table = _table_of(self.model)
        self.filter = Choice()
        self.filter.addItems(list(FILTERS))
        self.filter.setMinimumContentsLength(11)
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.note = QLineEdit(placeholderText="Note (Shift+T)")
        self.tools = small_toolbar()
        self._noted: set[int] = set()
        self._following = False
        self._pages = TablePage(self.table)
        top = filter_row(self.filter, self.search)
        column(self, top, self._pages, self.tools)
        self._add_actions()
        self._refresh = Redraw(self, self._refresh_rows)
        self._refresh_hidden = Redraw(self, self._refresh_rows, _SECONDS_WHILE_HIDDEN)
        for signal in (
            document.project_changed,
            document.checks.changed,
            document.run.state_changed,
        ):
            signal.connect(self._follow)
        document.opened.connect(self.model.start_afresh)
        document.result_taken.connect(self.model.start_afresh)
        document.selection.changed.connect(self._show_selection)
        document.run.state_changed.connect(self._show_note)
        self.model.modelReset.connect(self._show_rows)
        self.table.selectionModel().selectionChanged.connect(self._select_rows)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.table.customContextMenuRequested.connect(self._ask_for_menu)
        self.filter.activated.connect(self._filter)
        self.search.textChanged.connect(self._filter)
        self.note.editingFinished.connect(self._write_note)
        self.note.returnPressed.connect(self.table.setFocus)
        self._show_rows()

    def showEvent(self, event: QShowEvent) -> None:
        if self._refresh_hidden.isActive():
            self._refresh.request()

    def _refresh_rows(self) -> None:
        if not self.model.refresh():
            self._refresh.request()

    def _follow(self) -> None:
        (self._refresh if self.isVisible() else self._refresh_hidden).request()

    def _add_actions(self) -> None:
        add = partial(self._bench.add_action, menu="Review")
        selected = partial(why_not_marked, self._document)

        for key, status, picture, keys, tip in (
            ("accept", "accepted", "check", "A", "Its findings leave the queue."),
            ("reject", "rejected", "close", "X", "Exports leave it out."),
            ("reopen", "open", "backup-restore", "U", "Take back the verdict."),
        ):
            text, judge = f"{key.capitalize()} the house", partial(self._judge, status)
            action = add(key, text, judge, icon=picture, shortcut=keys, tip=tip, why_not=selected)
            self.tools.addAction(action)
        add("note", "Note on the h&ouse", self._begin_note, shortcut="Shift+T", why_not=selected)
        self.tools.addWidget(self.note)
        self._bench.window.menu("Review").addSeparator()
        self._bench.window.menu("Review").addAction(self._bench.actions["report"])

    def _filter(self) -> None:
        self.model.set_filter(self.filter.currentText(), self.search.text().strip())

    def _show_rows(self) -> None:
        everything = self.model.everything
        statuses = [row.status for row in everything]
        done = len(statuses) - statuses.count("open")
        title = f"Houses ({done}/{len(statuses)})" if done else "Houses"
        self._bench.window.retitle_pane(self, title)
        self._bench.window.mark_empty(self, not everything)
        reason = "No house matches the filter." if everything else _BEFORE_A_RUN
        self._pages.show_rows(bool(self.model.rows), reason)
        self._show_selection()
        self._bench.refresh_actions()

    def _selected_rows(self) -> list[int]:
        names = {house.id for house in self._document.selection.houses}
        return [number for number, row in enumerate(self.model.rows) if row.house in names]

    def _show_selection(self) -> None:
        self._show_note()
        if self._following:
            return
        numbers, selection = self._selected_rows(), QItemSelection()
        for number in numbers:
            selection.select(self.model.index(number, 0), self.model.index(number, 0))
        self._following = True
        self.table.selectionModel().select(selection, _Flag.ClearAndSelect | _Flag.Rows)
        if numbers:
            current = self.model.index(numbers[-1], 0)
            self.table.selectionModel().setCurrentIndex(current, _Flag.NoUpdate)
        self._following = False

    def _select_rows(self) -> None:
        if not self._following:
            self._following = True
            chosen = self.table.selectionModel().selectedRows()
            self._visit([self.model.rows[index.row()] for index in chosen])
            self._following = False

    def _visit(self, rows: list[Row]) -> None:
        """Each house's largest part stands for it."""
        document = self._document
        houses = filter(None, (document.houses.get(row.house) for row in rows))
        largest = [max(house.parts, key=lambda part: part.polygon.area).id for house in houses]
        document.selection.select(largest)
        document.selection.zoom_to(whole_houses=True)

    def _ask_for_menu(self, at: QPoint) -> None:
        if self.table.indexAt(at).isValid():
            self._document.view.menu_requested.emit(self.table.viewport().mapToGlobal(at), None)

    def _judge(self, status: str) -> None:
        """While this table is in sight, a verdict goes on to its next row."""
        below = max(self._selected_rows(), default=len(self.model.rows)) + 1
        following = self.model.rows[below : below + 1]
        text = {"accepted": "Accept", "rejected": "Reject", "open": "Reopen"}[status]
        self._review(text, self._document.selection.house_part_ids, status=status)
        if status != "open" and following and self.isVisible():
            self._visit(following)

    def _review(self, text: str, part_ids: set[int], **changes: Any) -> None:
        self._document.editor.change(text, partial(reviewed, part_ids=part_ids, **changes))

    def _begin_note(self) -> None:
        self._bench.window.show_pane(self)
        self.note.setFocus()

    def _show_note(self) -> None:
        document = self._document
        if self.note.isModified() and document.selection.house_part_ids == self._noted:
            return
        self._noted = document.selection.house_part_ids
        reviews = [document.project.reviews.get(id, Review()) for id in sorted(self._noted)]
        self.note.setText(joined_notes(reviews).replace("\n", "; "))
        self.note.setEnabled(bool(self._noted) and not document.why_not.idle())

    def _write_note(self) -> None:
        if self.note.isModified():
            self.note.setModified(False)
            self._review("Write a note", self._noted, note=self.note.text())


class _KeepingTheEnd(QStyledItemDelegate):
    """A register's ids all begin alike."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        option.textElideMode = Qt.TextElideMode.ElideLeft


def _table_of(model: BuildingRows) -> QTableView:
    table = QTableView(showGrid=False, wordWrap=False)
    table.setAlternatingRowColors(True)
    table.setModel(model)
    WholeNumbers(table)
    table.setItemDelegateForColumn(0, _KeepingTheEnd(table))
    table.setFrameShape(QFrame.Shape.NoFrame)
    table.setTabKeyNavigation(False)
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    table.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 7)
    header = table.horizontalHeader()
    header.setHighlightSections(False)
    header.setStretchLastSection(True)
    header.setSortIndicator(*WORST_FIRST)
    table.setSortingEnabled(True)
    for number, each in enumerate(COLUMNS):
        table.setColumnWidth(number, each.width * table.fontMetrics().horizontalAdvance("n"))
    return table
