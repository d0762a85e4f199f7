"""Keeping houses connected, and their reviews with them, whatever happens to their parts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from engine.editing.nearby import parts_meeting
from engine.geometry.graphs import touching_groups
from engine.geometry.overlay import common
from engine.model.house import TOUCHING, House, houses_of, new_house_id
from engine.model.part import Part, polygons_of_parts
from engine.model.project import Project, Review, joined_notes
from engine.model.result import Result


class Regrouping:
    """The parts of a project while an edit changes them and their houses. `project()` ends it."""

    def __init__(self, project: Project) -> None:
        self._before = project
        self._old = {part.id: part for part in project.result.parts}
        self.parts = dict(self._old)
        self._members: dict[str | None, list[int]] = defaultdict(list)
        for part in project.result.parts:
            self._members[part.house].append(part.id)
        self._old_members = dict(self._members)  # its lists are replaced, never changed
        self._given = {outline.id for outline in project.result.outlines}
        self._taken = self._given.union(filter(None, self._members))
        self._taken_out: set[int] = set()  # removed, or replaced
        self._reviews: dict[str, Review] = {}  # of each house that the edit has touched

    def house(self, name: str) -> House:
        return House(name, tuple(self.parts[id] for id in self._members[name]))

    def put(self, part: Part) -> None:
        """Add or replace a part. One with a roof and no house is given a house."""
        if part.house is None and part.roof:
            part = replace(part, house=self._host_of(part) or self.new_house(part.id, part))
        self.remove(part.id)
        self.parts[part.id] = part
        self._members[part.house] = [*self._members[part.house], part.id]
        self._touch(part.house)

    def remove(self, part_id: int) -> None:
        if part := self.parts.pop(part_id, None):
            self._taken_out.add(part_id)
            self._touch(part.house)
            self._members[part.house] = [id for id in self._members[part.house] if id != part_id]

    def new_house(self, part_id: int, origin: Part) -> str:
        """The id of an empty house, which inherits the review of another part."""
        name = new_house_id(part_id, self._taken)
        self._taken.add(name)
        self._touch(origin.house)
        own = self._before.reviews.get(origin.id, Review())
        self._reviews[name] = own if origin.house is None else self._reviews[origin.house]
        return name

    def detach(self, parts: Sequence[Part]) -> None:
        """Make a new house of some parts of one house."""
        name = self.new_house(min(part.id for part in parts), parts[0])
        for part in parts:
            self.put(replace(part, house=name))

    def join(self, names: Iterable[str], into: str | None = None) -> None:
        """Make one house of several. The largest keeps its id and status, and gains their notes."""
        houses = sorted(map(self.house, dict.fromkeys(names)), key=lambda h: -area_of(h.parts))
        for house in houses:
            self._touch(house.id)
        into = into or houses[0].id
        notes = joined_notes(self._reviews[name] for name in (into, *(h.id for h in houses)))
        self._reviews[into] = replace(self._reviews[into], note=notes)
        for part in (part for house in houses if house.id != into for part in house.parts):
            self.put(replace(part, house=into))

    def join_newly_touching(self, part_ids: Iterable[int]) -> None:
        """Join each part's house to those that the part did not touch before, as blocks do."""
        free = [part for part in self.parts.values() if part.house and not part.outline]
        wanted = set(part_ids)
        changed = [part for part in free if part.id in wanted]
        tree = shapely.STRtree(polygons_of_parts(free))
        for own, other in tree.query(polygons_of_parts(changed), "dwithin", TOUCHING).T.tolist():
            ids = changed[own].id, free[other].id
            first, second = (self.parts[id].house for id in ids)
            if first and second and first != second and not self._were_neighbours(first, second):
                self.join([first, second])

    def project(self) -> Project:
        """The project after the edit, without the solids that are now out of date."""
        for name in list(self._reviews):
            self._split_if_apart(name)
        reviews = {id: each for id, each in self._before.reviews.items() if id in self.parts}
        for name, review in self._reviews.items():
            house = self.house(name)
            if any(part.locked for part in house.parts):
                self.parts |= {p.id: replace(p, locked=True) for p in house.parts if not p.locked}
            for part_id in house.part_ids:
                reviews.pop(part_id, None)
            if review != Review():
                reviews |= dict.fromkeys(house.part_ids, review)
        stale = {id for name in self._reviews for id in self._old_members.get(name, ())}
        stale.update(id for id in self._taken_out if self.parts.get(id) is not self._old.get(id))
        result = self._before.result
        result = replace(
            result,
            parts=tuple(map(self.parts.__getitem__, sorted(self.parts))),
            buildings=tuple(b for b in result.buildings if stale.isdisjoint(b.part_ids)),
        )
        return replace(self._before, result=result, reviews=reviews)

    def _touch(self, name: str | None) -> None:
        if name is not None and name not in self._reviews:
            self._taken.add(name)
            self._reviews[name] = self._before.review_of(self._old_house(name))

    def _old_house(self, name: str) -> House:
        return House(name, tuple(self._old[id] for id in self._old_members.get(name, ())))

    def _were_neighbours(self, first: str, second: str) -> bool:
        """Houses that touch and are two all the same were parted by the user."""
        one, other = (polygons_of_parts(self._old_house(name).parts) for name in (first, second))
        return bool(shapely.STRtree(one).query(other, "dwithin", TOUCHING).size)

    def _host_of(self, part: Part) -> str | None:
        """The house that holds most of a part, or else that of its given footprint."""
        covers = defaultdict(list)
        for other in parts_meeting(list(self.parts.values()), part.polygon):
            if other.house and other.outline == part.outline:
                covers[other.house].append(common(other.polygon, part.polygon))
        shares = {
            name: shapely.union_all(areas, grid_size=1e-7).area for name, areas in covers.items()
        }
        best = max(shares, key=shares.__getitem__, default=None)
        return best if best and shares[best] > part.polygon.area / 2 else part.outline

    def _split_if_apart(self, name: str) -> None:
        """The largest piece keeps the id. A given footprint stays one house in any case."""
        if name not in self._given:
            for group in connected_groups(self.house(name).parts)[1:]:
                self.detach(group)


def area_of(parts: Sequence[Part]) -> float:
    """The sum of their polygons' areas."""
    return float(np.sum(shapely.area(polygons_of_parts(parts))))


def connected_groups(parts: Sequence[Part]) -> list[list[Part]]:
    """The parts that touch each other, group by group, the largest first."""
    groups = touching_groups(polygons_of_parts(parts), TOUCHING)
    return sorted(
        ([parts[index] for index in group] for group in groups), key=lambda g: -area_of(g)
    )


def every_house(parts: Sequence[Part]) -> list[House]:
    """The houses, and one with no id for each part that has no roof yet."""
    return [*houses_of(parts).values(), *(House("", (p,)) for p in parts if p.house is None)]


def groups_by_touch(result: Result) -> bool:
    """Whether all that touches is one building."""
    return result.settings.buildings == "blocks"
