"""Build on the blocks of the generated town: houses, terraces, L-shapes, courtyards and halls."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import cycle, pairwise

import numpy as np
import shapely

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof

_CLEARANCE = 3.5  # between two buildings
_HOUSE_FAMILIES = ("gable", "hipped", "flat", "half-hipped", "shed", "hipped", "gable")

Wing = tuple[Rect, Roof]  # with heights above the ground
Design = list[Wing]


@dataclass(frozen=True)
class Plot:
    """A frame on a street front: `s` runs along the street, and `t` into the block."""

    x: float
    y: float
    angle: float

    def point(self, s: float, t: float) -> tuple[float, float]:
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return self.x + s * cos - t * sin, self.y + s * sin + t * cos

    def moved(self, s: float, t: float) -> Plot:
        return Plot(*self.point(s, t), self.angle)

    def rect(self, s: float, t: float, front: float, depth: float) -> Rect:
        return Rect.from_sides(*self.point(s + front / 2, t + depth / 2), front, depth, self.angle)


class Builder:
    """Collects the buildings of a town, each a tuple of parts."""

    def __init__(
        self, ground_at: Callable[[float, float], float], rng: np.random.Generator
    ) -> None:
        self.buildings: list[tuple[Part, ...]] = []
        self._ground_at = ground_at
        self._rng = rng
        self._families = cycle(_HOUSE_FAMILIES)
        self._family = next(self._families)
        self._part_count = 0
        self._vacant = shapely.Polygon()

    def build_on(self, blocks: list[shapely.Polygon]) -> None:
        """The largest blocks take what needs room; houses fill what is left of each."""
        mixed = (self._ell, self._house, self._house)
        styles = [(self._terrace,), mixed, (self._hall, self._slab), (self._house,), mixed]
        courtyards_due = 0
        for index, (block, style) in enumerate(zip(blocks, cycle(styles), strict=False)):
            self._vacant = block
            courtyards_due += index % 8 == 0 and len(blocks) > 3
            if courtyards_due and self._add_courtyard(block):
                courtyards_due -= 1
                continue
            self._line_streets(block, style if len(blocks) > 3 or index else mixed)
            self._line_streets(block, (self._house,))

    def _line_streets(
        self, block: shapely.Polygon, style: tuple[Callable[[Plot], Design], ...]
    ) -> None:
        designers = cycle(style)
        designer = next(designers)
        for start, front in _street_fronts(block):
            setback, s = self._rng.uniform(1, 3), 1.0
            while s < front - 8:
                design = designer(start.moved(s, setback))
                if self._add(design):
                    s += design[0][0].width + _CLEARANCE
                    if designer == self._house:
                        self._family = next(self._families)
                    designer = next(designers)
                s += 2.0

    def _add(self, design: Design) -> bool:
        outlines = [rect.polygon() for rect, _ in design]
        if not all(self._vacant.contains(outline) for outline in outlines):
            return False
        outline = shapely.union_all(outlines)
        self._vacant -= outline.buffer(_CLEARANCE, join_style="mitre")
        floor = self._ground_at(outline.centroid.x, outline.centroid.y)
        parts = []
        for rect, roof in design:
            self._part_count += 1
            placed = replace(roof, gutter=roof.gutter + floor, ridge=roof.ridge + floor)
            parts.append(Part(self._part_count, rect, placed))
        self.buildings.append(tuple(parts))
        return True

    def _house(self, plot: Plot) -> Design:
        draw = self._rng.uniform
        width = draw(7.5, 10)
        length = width + draw(3, 6.5)
        sides = (length, width) if draw() < 0.65 else (width, length)
        rect = plot.rect(0, draw(0, 1), *sides)
        return [(rect, _roof(rect, self._family, draw(4, 7.5), draw(0.55, 0.95)))]

    def _terrace(self, plot: Plot) -> Design:
        """One or two runs of houses, the second a storey higher."""
        draw = self._rng.uniform
        depth, gutter, pitch = draw(8.5, 10), draw(5, 6.5), draw(0.65, 0.9)
        fronts = [draw(26, 46)] if draw() < 0.6 else [draw(16, 24), draw(14, 20)]
        rects = [plot.rect(sum(fronts[:i]), 0, front, depth) for i, front in enumerate(fronts)]
        return [(r, _roof(r, "gable", gutter + 2.8 * i, pitch)) for i, r in enumerate(rects)]

    def _ell(self, plot: Plot) -> Design:
        """The wing runs in up to the main ridge, so that valleys form."""
        draw = self._rng.uniform
        front, depth, gutter, pitch = draw(16, 21), draw(8, 9.5), draw(4.5, 6.5), draw(0.65, 0.9)
        wing_width = depth - draw(0, 1.5)
        main = plot.rect(0, 0, front, depth)
        s = 0 if draw() < 0.5 else front - wing_width
        wing = plot.rect(s, depth / 2, wing_width, depth / 2 + draw(8, 11))
        return [(rect, _roof(rect, "gable", gutter, pitch)) for rect in (main, wing)]

    def _hall(self, plot: Plot) -> Design:
        draw = self._rng.uniform
        rect = plot.rect(0, 0, draw(26, 36), draw(16, 22))
        return [(rect, _roof(rect, "gable", draw(6, 8), draw(0.22, 0.3)))]

    def _slab(self, plot: Plot) -> Design:
        """Flats, with a low annex."""
        draw = self._rng.uniform
        front, depth = draw(20, 28), draw(11, 13)
        flats, annex = plot.rect(0, 0, front, depth), plot.rect(front, 1, draw(7, 10), depth - 3)
        high, low = draw(12, 18), draw(4, 5)
        return [(flats, Roof(high, high, model=1)), (annex, Roof(low, low, model=1))]

    def _add_courtyard(self, block: shapely.Polygon) -> bool:
        """The largest ring of four wings that fits behind the longest street front."""
        start, longest = next(_street_fronts(block))
        trials = [
            (s, front, depth)
            for front in range(60, 33, -5)
            for depth in range(48, 31, -4)
            for s in np.linspace(1, longest - front - 1, 5)
        ]
        for s, front, depth in sorted(trials, key=lambda trial: -trial[1] * trial[2]):
            if block.contains(start.rect(s, 1, front, depth).polygon()):
                return self._add(self._courtyard(start.moved(s, 1), front, depth))
        return False

    def _courtyard(self, plot: Plot, front: float, depth: float) -> Design:
        draw = self._rng.uniform
        wing, gutter, pitch = draw(9.5, 10.5), draw(9, 12), draw(0.6, 0.8)
        fronts = [plot.rect(0, t, front, wing) for t in (0, depth - wing)]
        sides = [plot.rect(s, wing / 2, wing, depth - wing) for s in (0, front - wing)]
        return [(rect, _roof(rect, "hipped", gutter, pitch)) for rect in fronts] + [
            (rect, _roof(rect, "gable", gutter, pitch)) for rect in sides
        ]


def _street_fronts(block: shapely.Polygon) -> Iterator[tuple[Plot, float]]:
    """The start and the length of each side of a block, the longest first."""
    sides = sorted(pairwise(block.exterior.coords), key=lambda side: -math.dist(*side))
    for (x, y), (to_x, to_y) in sides:
        yield Plot(x, y, math.atan2(to_y - y, to_x - x)), math.hypot(to_x - x, to_y - y)


def _roof(rect: Rect, family: str, gutter: float, pitch: float) -> Roof:
    half = rect.width / 2
    ridge = gutter + pitch * half
    return {
        "flat": Roof(gutter, gutter, model=1),
        "shed": Roof(gutter, gutter + 0.7 * pitch * half, a=rect.width, model=3),
        "gable": Roof(gutter, ridge, half, half, model=2),
        "half-hipped": Roof(gutter, ridge, half, half, c=half, model=4),
        "hipped": Roof(gutter, ridge, half, half, half, half, model=6),
    }[family]
