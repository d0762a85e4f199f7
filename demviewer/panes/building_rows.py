"""The buildings and the missed areas as the rows of a table, sorted and filtered."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import shapely
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt

from demviewer.document.document import Document
from demviewer.document.findings import short_name
from demviewer.theme import icon
from demviewer.widgets import tooltip
from engine.model.building import Building

MISSED = "missed area"
_MISSED_SCORE = 1.0  # after poor fits and likely trees, and before the sound buildings
_ICONS = {
    "accepted": "check-circle",
    "rejected": "close-circle-outline",
    "missed": "help-circle-outline",
}
Index = QModelIndex | QPersistentModelIndex


@dataclass(frozen=True, eq=False)
class Row:
    subject: Building | shapely.Polygon
    name: str
    area: float
    flags: str = MISSED
    score: float | None = _MISSED_SCORE  # None until it has been checked
    status: str = "missed"
    note: str = ""
    roof: str = ""
    rmse: float | None = None
    height: float | None = None

    @cached_property
    def words(self) -> str:
        """What a search looks through."""
        return " ".join((self.name, self.flags, self.roof, self.status, self.note)).casefold()

    @cached_property
    def anchor(self) -> object:
        """What stays the same when a building is edited."""
        if isinstance(self.subject, Building):
            return min(self.subject.part_ids), self.subject.id
        return self.subject.bounds


@dataclass(frozen=True)
class Column:
    title: str
    field: str
    width: int  # in letters
    digits: int | None = None  # for numbers
    tip: str = ""


COLUMNS = (
    Column("Building", "name", 10),
    Column("RMSE", "rmse", 6, 2, "Of the roof against the DEM, in metres"),
    Column("Flags", "flags", 13, tip="Sort by this column for the worst first"),
    Column("Roof", "roof", 10),
    Column("Area", "area", 8, 0, "In m²"),
    Column("Height", "height", 9, 1, "From the ground to the ridge, in metres"),
    Column("Review", "status", 10),
    Column("Note", "note", 24),
)
WORST_FIRST = 2, Qt.SortOrder.DescendingOrder
FILTERS: dict[str, Callable[[Row], bool]] = {
    "All": lambda row: True,
    "Flagged": lambda row: bool(row.flags),
    "To review": lambda row: row.status == "open",
    "Accepted": lambda row: row.status == "accepted",
    "Rejected": lambda row: row.status == "rejected",
    "Missed areas": lambda row: row.status == "missed",
}


class BuildingRows(QAbstractTableModel):
    """A corrected building keeps its place until the next sort, so a review keeps its order."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.everything: list[Row] = []
        self._document = document
        self._order = WORST_FIRST
        self._filter, self._words = "All", ""
        self._made: dict[tuple, Row] = {}  # by all that a row is made of
        self._ranks: dict[object, Any] = {}

    def refresh(self) -> None:
        document = self._document
        reviews, assessments = document.project.reviews, document.findings.assessments
        old, self._made = self._made, {}
        for building in document.buildings:
            key = building, assessments.get(building), *map(reviews.get, building.part_ids)
            self._made[key] = old.get(key) or self._row_of(building)
        self.everything = list(self._made.values())
        for number, area in enumerate(() if document.live else document.findings.missed, 1):
            self.everything.append(Row(area, f"Area {number}", area.area))
        self._arrange()

    def forget_order(self) -> None:
        self._ranks.clear()

    def set_filter(self, name: str, words: str) -> None:
        self._filter, self._words = name, words.casefold()
        self._arrange()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._order = column, order
        self.forget_order()
        self._arrange()

    def rowCount(self, parent: Index | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return None
        column = COLUMNS[section]
        return {_DISPLAY: column.title, _TOOLTIP: column.tip or None}.get(role)

    def data(self, index: Index, role: int = 0) -> Any:
        if role not in (_DISPLAY, _TOOLTIP, _ALIGNMENT, _DECORATION):
            return None
        row, column = self.rows[index.row()], COLUMNS[index.column()]
        if role == _ALIGNMENT:
            return None if column.digits is None else _RIGHT
        if role == _DECORATION:
            name = _ICONS.get(row.status, "home-outline")
            return icon(name, row.status == "accepted") if column.field == "name" else None
        value = getattr(row, column.field)
        text = (
            value
            if isinstance(value, str)
            else ""
            if value is None
            else f"{value:.{column.digits}f}"
        )
        return text if role == _DISPLAY else tooltip(text) if text else None

    def _row_of(self, building: Building) -> Row:
        assessment = self._document.findings.assessments.get(building)
        review = self._document.project.review_of(building)
        return Row(
            building,
            short_name(building),
            building.footprint.area,
            ", ".join(assessment.flags) if assessment else "",
            assessment.score if assessment else None,
            review.status,
            review.note,
            building.roof_type,
            building.rmse,
            building.ridge - building.ground,
        )

    def _arrange(self) -> None:
        def passes(row: Row) -> bool:
            return FILTERS[self._filter](row) and self._words in row.words

        backwards = self._order[1] == Qt.SortOrder.DescendingOrder
        self.beginResetModel()
        self.rows = sorted(filter(passes, self.everything), key=self._rank, reverse=backwards)
        self.endResetModel()

    def _rank(self, row: Row) -> Any:
        field = COLUMNS[self._order[0]].field
        value = getattr(row, "score" if field == "flags" else field)
        if field == "name":
            value = row.status == "missed", len(value), value  # so that 9 comes before 10
        if value is None:
            return self._ranks.get(row.anchor, -1)
        return self._ranks.setdefault(row.anchor, value)


_DISPLAY, _TOOLTIP = int(Qt.ItemDataRole.DisplayRole), int(Qt.ItemDataRole.ToolTipRole)
_ALIGNMENT, _DECORATION = (
    int(Qt.ItemDataRole.TextAlignmentRole),
    int(Qt.ItemDataRole.DecorationRole),
)
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
