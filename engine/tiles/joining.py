"""Solids from the parts of all tiles. A block is built in one go, however many tiles it spans."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from engine.files.inputs import OpenedSources
from engine.geometry.graphs import touching_groups
from engine.houses.grouping import with_houses
from engine.model.building import Building, Outline
from engine.model.part import Part, polygons_of_parts
from engine.progress import Progress, no_progress
from engine.solids.buildings import build_buildings
from engine.solids.plots import Plots
from engine.surface.dem import Dem
from engine.surface.filling import fill_nearest
from engine.surface.survey import Surface
from engine.tiles.grid import MOST_CELLS_A_TILE, Tile, TileGrid, widened
from engine.tiles.store import TileStore

_AROUND = 15.0  # metres read around the blocks, to judge the nodata beside them


@dataclass(frozen=True, eq=False)
class BlockBuilding:
    parts: tuple[Part, ...]
    dem: Dem
    ground: np.ndarray
    outlines: tuple[Outline, ...] | None
    cut_blocks: bool

    def __call__(self, progress: Progress = no_progress) -> tuple[Building, ...]:
        heights, ground = self.dem.heights, fill_nearest(self.ground)
        filled = np.where(np.isnan(heights), ground, heights)
        # Solids are made of parts as they are, so no evidence is needed.
        surface = Surface(self.dem, filled, ground, np.zeros_like(ground), 0.0)
        parts = with_houses(
            self.parts, surface, self.cut_blocks, [o.id for o in self.outlines or ()]
        )
        return build_buildings(parts, surface, self.outlines, progress)


class Joiner:
    """Each block goes to the tile that holds its middle."""

    def __init__(
        self,
        parts: Sequence[Part],
        opened: OpenedSources,
        grid: TileGrid,
        store: TileStore,
        cut_blocks: bool = True,
    ) -> None:
        self._opened = opened
        self._store = store
        self._cut_blocks = cut_blocks
        # A tile may have seen half of a house, so houses are cut again from whole blocks.
        parts = [replace(part, house=None) for part in parts]
        self._tree = shapely.STRtree([outline.area for outline in opened.outlines or ()])
        self.shares: dict[Tile, list[Part]] = defaultdict(list)
        houses = [plot.house for plot in Plots(parts, opened.outlines).plots]
        for group in touching_groups(np.array([house.outline for house in houses]), 0.0):
            block = [part for index in group for part in houses[index].parts]
            left, bottom, right, top = shapely.total_bounds(polygons_of_parts(block))
            self.shares[grid.at((left + right) / 2, (bottom + top) / 2)] += block

    def works(self) -> Iterator[tuple[Tile, BlockBuilding]]:
        for tile, parts in self.shares.items():
            left, bottom, right, top = shapely.total_bounds(polygons_of_parts(parts)).tolist()
            box = widened((left, bottom, right, top), _AROUND)
            # Under a block of kilometres, its floor and its fit make do with coarser cells.
            source = self._opened.dem
            cells = (right - left) * (top - bottom) / source.pixel**2
            step = max(math.ceil(math.sqrt(cells / MOST_CELLS_A_TILE)), 1)
            dem = self._opened.heights(box, step * source.pixel)
            outlines = self._opened.outlines
            if outlines is not None:
                outlines = tuple(outlines[i] for i in sorted(self._tree.query(shapely.box(*box))))
            yield (
                tile,
                BlockBuilding(
                    tuple(parts), dem, self._store.ground_under(dem), outlines, self._cut_blocks
                ),
            )


def housed(parts: Sequence[Part], buildings: Sequence[Building]) -> tuple[Part, ...]:
    """The parts that are in buildings, each naming the house that it was built in."""
    homes = {key: building.id for building in reversed(buildings) for key in building.part_ids}
    return tuple(replace(p, house=p.outline or homes[p.id]) for p in parts if p.id in homes)
