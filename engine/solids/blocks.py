"""Which parts make one building, and what it is clipped to."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from engine.geometry.rectangle import corners_of
from engine.model.building import Outline
from engine.model.part import Part
from engine.solids.graphs import components, near_pairs
from engine.solids.overlay import common, without

TOUCHING = 0.005  # metres


@dataclass(frozen=True)
class Block:
    """Parts that touch, or that share a given footprint."""

    parts: tuple[Part, ...]
    outline: Outline | None = None


class Layout:
    """The blocks of a set of parts. Given footprints keep their ground against all else."""

    def __init__(self, parts: Sequence[Part], outlines: Sequence[Outline] | None) -> None:
        self._outlines = tuple(outlines or ())
        self._rank = {outline.id: rank for rank, outline in enumerate(self._outlines)}
        self._tree = shapely.STRtree([outline.area for outline in self._outlines])
        by_outline = defaultdict(list)
        for part in sorted(parts, key=lambda part: part.id):
            if part.roof is not None:
                by_outline[self._outline_of(part)].append(part)
        free = by_outline.pop(None, [])
        self.blocks = [
            Block(tuple(by_outline[rank]), self._outlines[rank])
            for rank in sorted(rank for rank in by_outline if rank is not None)
        ]
        self.blocks += [Block(tuple(free[i] for i in group)) for group in _touching(free)]

    def room_for(self, block: Block, area: shapely.Geometry) -> shapely.Geometry:
        """The share of an area that the block may occupy."""
        rank = len(self._outlines)
        if block.outline:
            rank, area = self._rank[block.outline.id], common(area, block.outline.area)
        for other in sorted(self._tree.query(area, "intersects")):
            if other < rank and common(area, self._outlines[other].area).area > 1e-3:
                area = without(area, self._outlines[other].area)
        return area

    def is_given(self, name: str) -> bool:
        return name in self._rank

    def _outline_of(self, part: Part) -> int | None:
        """A part that names no footprint joins the one that holds most of it."""
        if part.outline in self._rank or not self._outlines:
            return self._rank.get(part.outline or "")
        area = part.rect.polygon()
        for rank in sorted(self._tree.query(area, "intersects")):
            if self._outlines[rank].area.intersection(area).area > area.area / 2:
                return int(rank)
        return None


def areas_of(parts: Sequence[Part]) -> np.ndarray:
    """The rectangles as polygons."""
    return shapely.polygons(corners_of([part.rect for part in parts]))


def _touching(parts: Sequence[Part]) -> list[list[int]]:
    if not parts:
        return []
    first, second = near_pairs(areas_of(parts), TOUCHING).T
    groups = defaultdict(list)
    for index, group in enumerate(components(first, second, len(parts)).tolist()):
        groups[group].append(index)
    return list(groups.values())
