"""The selected parts, which all panes share."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import shapely
from PySide6.QtCore import QObject, Signal

from engine.editing.nearby import bounds_of, face_at
from engine.identity import are_identical
from engine.model.building import Building
from engine.model.face import RoofFace
from engine.model.house import House
from engine.model.part import Part
from engine.model.project import Project

if TYPE_CHECKING:
    from demviewer.document.document import Document


class Selection(QObject):
    changed = Signal()  # also when the selected parts themselves do

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.ids: tuple[int, ...] = ()
        self._face_index: int | None = None
        self.area: shapely.Geometry | None = None  # that of the finding in hand
        self._looked_up_in: tuple = ()
        self._parts: tuple[Part, ...] = ()
        self._houses: tuple[House, ...] = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        self._look_up()
        return self._parts

    @property
    def current(self) -> Part | None:
        """The part selected last: the inspector's, and the one with handles."""
        return next(filter(None, map(self._document.part, reversed(self.ids))), None)

    @property
    def face_index(self) -> int | None:
        """That of the clicked face, if the current part has free faces."""
        part, index = self.current, self._face_index
        has_it = part and not part.catalogue_roof and index is not None and index < len(part.faces)
        return index if has_it else None

    @property
    def face(self) -> RoofFace | None:
        part, index = self.current, self.face_index
        return None if part is None or index is None else part.faces[index]

    @property
    def houses(self) -> tuple[House, ...]:
        """The houses that the selected parts are in."""
        self._look_up()
        return self._houses

    @property
    def buildings(self) -> tuple[Building, ...]:
        """The solids of those houses, as far as they are built."""
        return tuple(each for house in self.houses for each in self._document.solids_of(house))

    @property
    def house_part_ids(self) -> set[int]:
        """The ids of the selected parts, and of all other parts of their houses."""
        return {*self.ids, *(id for house in self.houses for id in house.part_ids)}

    def select(
        self, part_ids: Iterable[int], area: shapely.Geometry | None = None, face: int | None = None
    ) -> None:
        ids = tuple(dict.fromkeys(part_ids))
        if (ids, face) != (self.ids, self._face_index) or area is not self.area:
            self.ids, self.area, self._face_index = ids, area, face
            self.changed.emit()

    def clear(self) -> None:
        self.select(())

    def pick(self, part_id: int | None, extend: bool, at: Sequence[float] | None = None) -> None:
        """A click on a part, or on nothing. With `extend` it joins or leaves the selection.

        A plain click also takes the face `at` that point of the map.
        """
        others = [other for other in self.ids if extend and other != part_id]
        part = None if part_id is None else self._document.part(part_id)
        if part is None or (extend and part.id in self.ids):
            self.select(others)
        else:
            face = None if extend or at is None else face_at(part, at[0], at[1])
            self.select([*others, part.id], face=face)

    def pick_for_menu(self, part_id: int | None, at: Sequence[float] | None) -> None:
        """Select for a context menu. A right click keeps the selection if it falls on that."""
        on_area = self.area and at and shapely.intersects_xy(self.area, at[0], at[1])
        if part_id not in self.ids and not on_area:
            self.pick(part_id, False, at)

    def select_new(self, also: Iterable[int], before: Project, after: Project) -> None:
        """The parts that an edit has made."""
        old = {part.id for part in before.result.parts}
        self.select([*also, *(part.id for part in after.result.parts if part.id not in old)])

    def drop_removed(self) -> None:
        """Let go of the parts that the project no longer has."""
        self.ids = tuple(part.id for part in self.parts)

    def zoom_to(self, whole_houses: bool = False) -> None:
        """Have both views fly to it."""
        others = [part for house in self.houses for part in house.parts] if whole_houses else []
        areas = [self.area, *(part.polygon for part in (*self.parts, *others))]
        if any(areas):
            self._document.view.focus_requested.emit(bounds_of(areas))

    def _look_up(self) -> None:
        """Only after a change, since every action asks for the selection after every signal."""
        document = self._document
        sources = self.ids, document.index, document.draft, document.run.live
        if not are_identical(sources, self._looked_up_in):
            self._looked_up_in = sources
            self._parts = tuple(filter(None, map(document.part, self.ids)))
            houses = filter(None, map(document.house_of, self.ids))
            self._houses = tuple({house.id: house for house in houses}.values())
