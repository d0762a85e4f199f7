"""The houses as the rows of a table, sorted and filtered."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import shapely
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt

from demviewer.document.checks import short_name
from demviewer.document.document import Document
from demviewer.theme import icon
from demviewer.widgets import tooltip
from engine.editing.grouping import area_of
from engine.model.building import Building
from engine.model.house import House

NO_SOLID = "no solid"
_NO_SOLID_SCORE = 100.0
_ROWS_AT_A_TIME = 200
_ICONS = {
    "accepted": "check-circle",
    "rejected": "close-circle-outline",
}
Index = QModelIndex | QPersistentModelIndex


@dataclass(frozen=True, eq=False)
class Row:
    house: str  # its id
    name: str
    area: float
    flags: str = ""
    score: float | None = None  # None until it has been checked
    status: str = "open"
    note: str = ""
    roof: str = ""
    rmse: float | None = None
    height: float | None = None
    confidence: float | None = None  # per cent

    @cached_property
    def words(self) -> str:
        """What a search looks through."""
        return " ".join((self.name, self.flags, self.roof, self.status, self.note)).casefold()


@dataclass(frozen=True)
class Column:
    title: str
    field: str
    width: int  # in letters
    digits: int | None = None  # for numbers
    tip: str = ""


COLUMNS = (
    Column("House", "name", 10),
    Column("RMSE", "rmse", 6, 2, "Of the roof against the DEM, in metres"),
    Column("Flags", "flags", 13, tip="Sort by this column for the worst first"),
    Column("Roof", "roof", 10),
    Column("Area", "area", 8, 0, "In m²"),
    Column("Height", "height", 9, 1, "From the ground to the ridge, in metres"),
    Column("Sure", "confidence", 7, 0, "How sure the run is that it is a building, in per cent"),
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
}


class BuildingRows(QAbstractTableModel):
    """The table's model.

    A corrected house keeps its place until the next sort, so a review keeps its order.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.everything: list[Row] = []
        self._document = document
        self._order = WORST_FIRST
        self._filter, self._words = "All", ""
        self._made: dict[str, tuple[tuple | None, Row | None]] = {}  # each with what it is made of
        self._ranks: dict[str, Any] = {}

    def refresh(self) -> bool:
        """Bring some hundred rows up to date, and tell whether that was all of them."""
        document = self._document
        reviews, assessments = document.project.reviews, document.checks.assessments
        old, self._made, stale = self._made, {}, []
        for house in document.houses.values():
            solids = document.solids_of(house)
            shape = solids or (house, document.solids_ready)
            key = (*shape, *map(assessments.get, solids), *map(reviews.get, house.part_ids))
            self._made[house.id] = old_key, _ = old.get(house.id, (None, None))
            if key != old_key:
                stale.append((house, key))
        due = stale[: max(_ROWS_AT_A_TIME, len(self._made) // 10)]
        solids = [solid for house, _ in due for solid in document.solids_of(house)]
        # In one call, since each lets the workers have the interpreter.
        areas = dict(zip(solids, shapely.area([s.footprint for s in solids]).tolist(), strict=True))
        for house, key in due:
            self._made[house.id] = key, self._row_of(house, self._made[house.id][1], areas)
        self.everything = [row for _, row in self._made.values() if row]
        self._arrange()
        return len(due) == len(stale)

    def start_afresh(self) -> None:
        """Forget the rows and their order.

        After a run or an opening, the same id may name another house.
        """
        self._ranks.clear()
        self._made.clear()

    def set_filter(self, name: str, words: str) -> None:
        self._filter, self._words = name, words.casefold()
        self._arrange()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._order = column, order
        self._ranks.clear()
        self._arrange()

    def rowCount(self, parent: Index | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return None
        column = COLUMNS[section]
        return {DISPLAY: column.title, TOOLTIP: column.tip or None}.get(role)

    def data(self, index: Index, role: int = 0) -> Any:
        if role not in (DISPLAY, TOOLTIP, _ALIGNMENT, DECORATION):
            return None
        row, column = self.rows[index.row()], COLUMNS[index.column()]
        if role == _ALIGNMENT:
            return None if column.digits is None else _RIGHT
        if role == DECORATION:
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
        return text if role == DISPLAY else tooltip(text) if text else None

    def _row_of(self, house: House, before: Row | None, areas: Mapping[Building, float]) -> Row:
        """While an edited house is built and checked again, it keeps the figures that it had."""
        document = self._document
        solids, review = document.solids_of(house), document.project.review_of(house)
        name, status, note = short_name(house.id), review.status, review.note
        if not solids and before and not document.solids_ready:
            return replace(before, status=status, note=note)
        if not solids:
            row = Row(house.id, name, area_of(house.parts), status=status, note=note)
            lost = replace(row, flags=NO_SOLID, score=_NO_SOLID_SCORE)
            return lost if document.solids_ready else row
        flags, score = (before.flags, before.score) if before else ("", None)
        if checked := list(filter(None, map(document.checks.assessments.get, solids))):
            flags = ", ".join(dict.fromkeys(flag for each in checked for flag in each.flags))
            score = max(each.score for each in checked)
        main, area = max(solids, key=areas.__getitem__), sum(areas[solid] for solid in solids)
        return Row(
            house.id,
            name,
            area,
            flags,
            score,
            status,
            note,
            main.roof_type,
            main.rmse,
            height=max(solid.ridge - solid.ground for solid in solids),
            confidence=main.confidence and 100 * main.confidence,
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
            value = len(value), value  # so that 9 comes before 10
        if value is None:
            return self._ranks.get(row.house, -1)
        return self._ranks.setdefault(row.house, value)


DISPLAY, TOOLTIP = int(Qt.ItemDataRole.DisplayRole), int(Qt.ItemDataRole.ToolTipRole)
_ALIGNMENT, DECORATION = (
    int(Qt.ItemDataRole.TextAlignmentRole),
    int(Qt.ItemDataRole.DecorationRole),
)
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
