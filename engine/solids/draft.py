"""Parts under repair. Every change is priced against the DEM before it is made."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from engine.model.part import Part
from engine.surface.survey import Surface

WORST_ERROR = 12.0  # metres; a cell that is further off costs no more
WORST_ERROR_WITHIN = 4.0  # a given wall often stands on cells that show the ground
FINE_ERROR = 0.25  # errors count extra up to here, so that a close fit is not given up lightly
BARE_COST = 8.0  # of a square metre that must have a roof and has none
LATER_COST = 1.0  # of one that is bare now, and will get a roof of its own
EVEN_EVIDENCE = 0.35  # a cell with this evidence is as well off with a roof as without
NARROWEST_PART = 0.4

Change = Sequence[Part]
"""Parts that replace those with their ids, or are new."""


class _Patch(NamedTuple):
    """One roof on a window of the grid; minus infinity beside it."""

    window: tuple[slice, slice]
    heights: np.ndarray


class Draft:
    """The cost is about a square metre times a metre of error, and more for gross errors.

    A cell without a roof costs as much as the evidence says that it is building. With `within`,
    a given footprint, only the cells inside it count, and all of them are building.
    """

    def __init__(
        self,
        parts: Iterable[Part],
        surface: Surface,
        fixed: Collection[int] = (),
        within: shapely.Geometry | None = None,
    ) -> None:
        self.surface = surface
        self.fixed = fixed
        self.parts = {part.id: part for part in parts}
        self.areas = {key: part.rect.polygon() for key, part in self.parts.items()}
        self._within = within
        self._patches = {key: self._patch(part) for key, part in self.parts.items()}
        self._index()

    def movable(self) -> list[int]:
        """The ids of the parts that may change, the largest first."""
        free = (key for key in self.parts if key not in self.fixed)
        return sorted(free, key=lambda key: (-self.parts[key].rect.area, key))

    def near(self, area: shapely.Geometry, distance: float = 0.0) -> list[int]:
        bounds = np.add(area.bounds, (-distance, -distance, distance, distance))
        return [k for k in self._in_box(bounds) if area.distance(self.areas[k]) <= distance]

    def neighbours(self, key: int, distance: float) -> list[int]:
        """The parts that one may be joined to. A locked building gains no wing."""
        near = self.near(self.areas[key], distance)
        return [other for other in near if other != key and not self.parts[other].locked]

    def hosts(self, key: int, distance: float) -> list[int]:
        """The neighbours that a part adapts itself to: the larger and the fixed ones."""
        area = self.parts[key].rect.area
        return [
            other
            for other in self.neighbours(key, distance)
            if other in self.fixed or (self.parts[other].rect.area, -other) > (area, -key)
        ]

    def cheapest(self, changes: Iterable[Change]) -> tuple[float, Change]:
        """The allowed change that adds least to the cost, and what it adds; infinity if none."""
        allowed = [change for change in changes if all(map(self._allows, change))]
        costs = self.costs(allowed)
        return min(zip(costs, allowed, strict=True), key=lambda c: c[0], default=(np.inf, ()))

    def improve(self, changes: Iterable[Change], allowance: float) -> bool:
        """Make the cheapest change, if it costs no more than the allowance."""
        cost, change = self.cheapest(changes)
        if cost <= allowance:
            self.apply(change)
        return cost <= allowance

    def apply(self, change: Change) -> None:
        for part in change:
            is_new = part.id not in self.parts
            self.parts[part.id], self.areas[part.id] = part, part.rect.polygon()
            self._patches[part.id] = self._patch(part)
            if is_new:
                self._index()
            self._bounds[self._ids == part.id] = self.areas[part.id].bounds

    def remove(self, key: int) -> None:
        del self.parts[key], self.areas[key], self._patches[key]
        self._index()

    def costs(
        self,
        changes: Sequence[Change],
        without: int | None = None,
        urgent: shapely.Geometry | None = None,
    ) -> list[float]:
        """What each change would add to the cost, if the part `without` went too.

        Bare cells of a given footprint that lie outside `urgent` can wait for a roof of their own.
        """
        news = [{part.id: self._patch(part) for part in change} for change in changes]
        touched = {without, *(key for new in news for key in new)}
        olds = {
            key: self._patches[key] for key in self._patches.keys() & touched if key is not None
        }
        windows = [patch.window for group in (olds, *news) for patch in group.values()]
        if not windows:
            return [0.0] * len(changes)
        rows, columns = (
            slice(min(span.start for span in spans), max(span.stop for span in spans))
            for spans in zip(*windows, strict=True)
        )
        dem, window = self.surface.dem, (rows, columns)
        low, high = dem.centres(rows.start, columns.start), dem.centres(rows.stop, columns.stop)
        others = [self._patches[key] for key in self._in_box([*low, *high]) if key not in olds]
        measured = self.surface.filled[window]
        rest = _over(np.full(measured.shape, -np.inf, np.float32), window, others)
        weight, bare = self._stakes(window, urgent)
        worst = WORST_ERROR if self._within is None else WORST_ERROR_WITHIN

        def cost(patches: Iterable[_Patch]) -> float:
            roof = _over(rest.copy(), window, patches)
            errors = np.where(roof > -np.inf, _price(np.minimum(abs(roof - measured), worst)), bare)
            return float((errors * weight).sum(dtype=float))

        now = cost(olds.values())
        staying = {key: patch for key, patch in olds.items() if key != without}
        return [cost((staying | new).values()) - now for new in news]

    def _stakes(
        self, window: tuple[slice, slice], urgent: shapely.Geometry | None
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """What each cell weighs, and what it costs without a roof."""
        surface, dem = self.surface, self.surface.dem
        weight = np.where(np.isnan(dem.heights[window]), 0.2, 1.0) * dem.pixel**2
        if self._within is None:
            return weight, BARE_COST * (surface.evidence[window] - EVEN_EVIDENCE)
        x, y = self._centres(window)
        weight = weight * shapely.intersects_xy(self._within, x, y)
        if urgent is None:
            return weight, BARE_COST
        return weight, np.where(shapely.intersects_xy(urgent, x, y), BARE_COST, LATER_COST)

    def _allows(self, part: Part) -> bool:
        return part.id not in self.fixed and part.rect.width >= NARROWEST_PART

    def _index(self) -> None:
        self._ids = np.array(list(self.areas), int)
        self._bounds = shapely.bounds(list(self.areas.values())).reshape(-1, 4)

    def _in_box(self, box: Sequence | np.ndarray) -> list[int]:
        meets = (self._bounds[:, :2] <= box[2:]) & (self._bounds[:, 2:] >= box[:2])
        return self._ids[meets.all(axis=1)].tolist()

    def _centres(self, window: tuple[slice, slice]) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = (np.arange(span.start, span.stop) for span in window)
        return self.surface.dem.centres(rows[:, None], columns)

    def _patch(self, part: Part) -> _Patch:
        rect = part.rect
        half_x = abs(rect.vx) + abs(rect.vy) * rect.ratio
        half_y = abs(rect.vy) + abs(rect.vx) * rect.ratio
        box = rect.x - half_x, rect.y - half_y, rect.x + half_x, rect.y + half_y
        window = self.surface.dem.window(box)
        x, y = self._centres(window)
        along, across = rect.from_map(x, y)
        inside = (np.minimum(along, across) >= 0) & (along <= rect.length) & (across <= rect.width)
        heights = np.full(inside.shape, -np.inf, np.float32)
        if part.roof:
            heights[inside] = part.heights(*(each[inside] for each in np.broadcast_arrays(x, y)))
        return _Patch(window, heights)


def _price(errors: np.ndarray) -> np.ndarray:
    return errors / 2 + errors**2 / 4 + np.minimum(errors, FINE_ERROR)


def _over(roof: np.ndarray, window: tuple[slice, slice], patches: Iterable[_Patch]) -> np.ndarray:
    """Lay patches over a roof, in place."""
    for patch in patches:
        here, there = [], []
        for own, other in zip(window, patch.window, strict=True):
            start = max(own.start, other.start)
            stop = max(min(own.stop, other.stop), start)
            here.append(slice(start - own.start, stop - own.start))
            there.append(slice(start - other.start, stop - other.start))
        np.maximum(roof[*here], patch.heights[*there], out=roof[*here])
    return roof
