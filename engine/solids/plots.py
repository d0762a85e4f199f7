"""Which parts make one solid, and the ground that each may occupy."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
import shapely

from engine.geometry.graphs import touching_groups
from engine.geometry.overlay import common, without
from engine.model.building import Outline
from engine.model.house import TOUCHING, House, new_house_id
from engine.model.part import Part, polygons_of_parts

_LEAST_OVERLAP = 1e-3  # m²; less is rounding


@dataclass(frozen=True)
class HousePlot:
    """A house, and the given footprint whose attributes it takes."""

    house: House
    outline: Outline | None = None


class Plots:
    """The houses of a set of parts, kept clear of each other.

    A given footprint keeps its ground against all else. Where two houses overlap, an edited part
    stands before one that is not, and then the higher before the lower. Parts that name no house
    form one with all that they touch, or that share their given footprint.
    """

    def __init__(self, parts: Sequence[Part], outlines: Sequence[Outline] | None) -> None:
        self._outlines = tuple(outlines or ())
        self._rank = {outline.id: rank for rank, outline in enumerate(self._outlines)}
        self._outline_tree = shapely.STRtree([outline.area for outline in self._outlines])
        self._parts = sorted((part for part in parts if part.roof), key=lambda part: part.id)
        self._part_tree = shapely.STRtree(polygons_of_parts(self._parts))
        self._outline_ranks = {part.id: self._outline_rank(part) for part in self._parts}
        self._house_ids = self._named_houses()
        self.names = frozenset(self._house_ids.values()).union(self._rank)
        members = defaultdict(list)
        for part in self._parts:
            members[self._house_ids[part.id]].append(part)
        self.plots = [
            HousePlot(
                House(name, tuple(own)),
                self.outline_of(own[0])
                if name not in self._rank
                else self._outlines[self._rank[name]],
            )
            for name, own in members.items()
        ]

    def within(self, area: shapely.Geometry) -> Plots:
        """A light copy for a worker process, which gives the same answers inside an area."""
        near = copy(self)
        near._parts = [self._parts[index] for index in np.sort(self._part_tree.query(area))]
        near._part_tree = shapely.STRtree(polygons_of_parts(near._parts))
        near.plots = []
        return near

    def outline_of(self, part: Part) -> Outline | None:
        """The given footprint that clips a part."""
        rank = self._outline_ranks[part.id]
        return None if rank is None else self._outlines[rank]

    def parts_meeting(
        self, area: shapely.Geometry, counts: Callable[[Part], bool] = lambda part: True
    ) -> list[Part]:
        """The parts that share ground with an area, of those that count."""
        near = np.sort(self._part_tree.query(area, "intersects"))
        near = near[np.array([counts(self._parts[index]) for index in near], bool)]
        shared = shapely.intersection(self._part_tree.geometries[near], area, grid_size=1e-7)
        return [self._parts[index] for index in near[shapely.area(shared) > _LEAST_OVERLAP]]

    def room_for(self, part: Part) -> shapely.Geometry:
        """The share of its polygon that a part may occupy; the polygon itself if that is all."""
        area, rank = part.polygon, self._outline_ranks[part.id]
        if rank is not None:
            area = common(area, self._outlines[rank].area)
        for other in sorted(self._outline_tree.query(area, "intersects")):
            is_earlier = rank is None or other < rank
            if is_earlier and common(area, self._outlines[other].area).area > _LEAST_OVERLAP:
                area = without(area, self._outlines[other].area)
        for rival in self.parts_meeting(area, lambda other: self._stands_before(other, part)):
            area = without(area, rival.polygon)
        return area

    def _stands_before(self, rival: Part, part: Part) -> bool:
        if self._house_ids[rival.id] == self._house_ids[part.id]:
            return False
        if self._outline_ranks[rival.id] != self._outline_ranks[part.id]:
            return False  # the footprints keep them apart
        assert rival.roof and part.roof
        return (rival.edited, rival.roof.ridge, rival.id) > (part.edited, part.roof.ridge, part.id)

    def _named_houses(self) -> dict[int, str]:
        names, loose = {}, []
        for part in self._parts:
            outline = self.outline_of(part)
            if name := part.house or (outline and outline.id):
                names[part.id] = name
            else:
                loose.append(part)
        taken = {*names.values(), *self._rank}
        for group in touching_groups(polygons_of_parts(loose), TOUCHING):
            name = new_house_id(loose[group[0]].id, taken)
            names |= {loose[index].id: name for index in group}
        return names

    def _outline_rank(self, part: Part) -> int | None:
        """A part that names no footprint joins the one that holds most of it."""
        if part.outline in self._rank or not self._outlines:
            return self._rank.get(part.outline or "")
        area = part.polygon
        for rank in sorted(self._outline_tree.query(area, "intersects")):
            if self._outlines[rank].area.intersection(area).area > area.area / 2:
                return int(rank)
        return None
