"""Houses, which their parts name, and the blocks that touching houses form."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np
import shapely

from engine.geometry.graphs import touching_groups
from engine.geometry.overlay import joined
from engine.identity import are_identical
from engine.model.building import Building
from engine.model.part import Part, polygons_of_parts

TOUCHING = 0.005  # metres


@dataclass(frozen=True)
class House:
    """The unit of the table, the review and the exports. No edit to its parts changes its id."""

    id: str
    parts: tuple[Part, ...]

    @cached_property
    def part_ids(self) -> tuple[int, ...]:
        return tuple(part.id for part in self.parts)

    @cached_property
    def outline(self) -> shapely.Geometry:
        """The union of its parts' polygons."""
        return joined(polygons_of_parts(self.parts))


def houses_of(
    parts: Iterable[Part], earlier: Mapping[str, House] | None = None
) -> dict[str, House]:
    """The houses that parts name, by id, in the order of their first parts.

    Those of `earlier` that have the very same parts are kept, with their outlines.
    """
    members = defaultdict(list)
    for part in parts:
        if part.house is not None:
            members[part.house].append(part)
    houses = {}
    for name, own in members.items():
        old = earlier.get(name) if earlier else None
        houses[name] = old if old and are_identical(own, old.parts) else House(name, tuple(own))
    return houses


def new_house_id(part_id: int, taken: Collection[str]) -> str:
    """An id for a new house, after its lowest part id."""
    stem = f"building-{part_id}"
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(name for name in names if name not in taken)


def block_ids(buildings: Sequence[Building]) -> dict[str, str]:
    """For each building's id, that of its block: `block-N`, after the block's lowest part id."""
    footprints = np.array([building.footprint for building in buildings], dtype=object)
    names: dict[str, str] = {}
    for group in touching_groups(footprints, TOUCHING):
        lowest = min(min(buildings[index].part_ids, default=0) for index in group)
        names |= {buildings[index].id: f"block-{lowest}" for index in group}
    return names
