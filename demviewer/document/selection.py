"""The selected parts, which all panes share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import shapely
from PySide6.QtCore import QObject, Signal

from engine.editing.nearby import bounds_of
from engine.model.building import Building
from engine.model.house import House
from engine.model.part import Part

if TYPE_CHECKING:
    from demviewer.document.document import Document


class Selection(QObject):
    changed = Signal()  # also when the selected parts themselves do

    def __init__(self, document: "Document") -> None:
        super().__init__(document)
        self._document = document
        self.ids: tuple[int, ...] = ()
        self.area: shapely.Geometry | None = None  # selected, but no part: a missed area

    @property
    def parts(self) -> tuple[Part, ...]:
        return tuple(filter(None, map(self._document.part, self.ids)))

    @property
    def current(self) -> Part | None:
        """The part selected last: the inspector's, and the one with handles."""
        return next(filter(None, map(self._document.part, reversed(self.ids))), None)

    @property
    def houses(self) -> tuple[House, ...]:
        """The houses that the selected parts are in."""
        houses = filter(None, map(self._document.house_of, self.ids))
        return tuple({house.id: house for house in houses}.values())

    @property
    def buildings(self) -> tuple[Building, ...]:
        """The solids of those houses, as far as they are built."""
        return tuple(each for house in self.houses for each in self._document.solids_of(house))

    @property
    def house_part_ids(self) -> set[int]:
        """The ids of the selected parts, and of all other parts of their houses."""
        return {*self.ids, *(id for house in self.houses for id in house.part_ids)}

    def select(self, part_ids: Iterable[int], area: shapely.Geometry | None = None) -> None:
        ids = tuple(dict.fromkeys(part_ids))
        if ids != self.ids or area is not self.area:
            self.ids, self.area = ids, area
            self.changed.emit()

    def clear(self) -> None:
        self.select(())

    def pick(self, part_id: int | None, extend: bool) -> None:
        """A click on a part, or on nothing. With `extend` it joins or leaves the selection."""
        others = [other for other in self.ids if extend and other != part_id]
        leaves = extend and part_id in self.ids
        self.select(others if part_id is None or leaves else [*others, part_id])

    def drop_removed(self) -> None:
        """Let go of the parts that the project no longer has."""
        self.ids = tuple(part.id for part in self.parts)

    def zoom_to(self, whole_houses: bool = False) -> None:
        """Have both views fly to it."""
        others = [part for house in self.houses for part in house.parts] if whole_houses else []
        areas = [self.area, *(part.polygon for part in (*self.parts, *others))]
        if any(areas):
            self._document.view.focus_requested.emit(bounds_of(areas))
