"""Solids from the parts of all tiles. A block is built in one go, however many tiles it spans."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from engine.geometry.graphs import touching_groups
from engine.houses.grouping import with_houses
from engine.model.building import Outline
from engine.model.house import TOUCHING
from engine.model.inputs import Sources
from engine.model.part import Part, polygons_of_parts
from engine.model.project import Project
from engine.model.result import Result
from engine.progress import Progress, no_progress
from engine.quality.residuals import part_fits
from engine.settings import Settings
from engine.solids.buildings import build_buildings
from engine.solids.plots import Plots
from engine.surface.dem import Dem
from engine.surface.filling import fill_nearest
from engine.surface.survey import Surface
from engine.tiles.grid import MOST_CELLS_A_TILE, widened
from engine.tiles.planning import TilePlan, numbered
from engine.tiles.store import TileStore

_AROUND = 15.0  # metres read around the blocks, to judge the nodata beside them


@dataclass(frozen=True, eq=False)
class BlockBuilding:
    """The work of making the houses and solids of some whole blocks."""

    parts: tuple[Part, ...]
    dem: Dem
    ground: np.ndarray
    outlines: tuple[Outline, ...] | None
    settings: Settings

    def __call__(self, progress: Progress = no_progress) -> tuple[Project, tuple[Part, ...]]:
        """The chunk, and the parts that got no solid."""
        heights, ground = self.dem.heights, fill_nearest(self.ground)
        filled = np.where(np.isnan(heights), ground, heights)
        # Solids are made of parts as they are, so no evidence is needed.
        surface = Surface(self.dem, filled, ground, np.zeros_like(ground), 0.0)
        given = [outline.id for outline in self.outlines or ()]
        parts = with_houses(self.parts, surface, self.settings.buildings == "houses", given)
        buildings = build_buildings(parts, surface, self.outlines, progress)
        homes = {id: building.id for building in reversed(buildings) for id in building.part_ids}
        used = tuple(replace(p, house=p.outline or homes[p.id]) for p in parts if p.id in homes)
        result = Result(self.dem.frame, self.settings, used, buildings)
        unused = tuple(part for part in parts if part.id not in homes)
        return Project(Sources(), result, fits=part_fits(used, self.dem)), unused


class Joiner:
    """Sweeps over the tiles. A block is built once no later tile has a part that could reach it."""

    def __init__(self, plan: TilePlan, store: TileStore) -> None:
        self._plan, self._opened, self._store = plan, plan.opened, store
        self._tree = shapely.STRtree([outline.area for outline in plan.opened.outlines or ()])

    def works(self) -> Iterator[tuple[int, BlockBuilding]]:
        """Each with the place of its tile in the plan."""
        store, tiles = self._store, self._plan.tiles
        extents = shapely.STRtree([store.finished[tile].extent for tile in tiles])
        waiting, first_id = list[Part](), 1
        for number, tile in enumerate(tiles):
            # A tile may have seen half of a house, so houses are cut again from whole blocks.
            parts = numbered(
                [replace(p, house=None) for p in (*waiting, *store.result_of(tile).parts)]
            )
            waiting, ready = [], list[Part]()
            for block in self._blocks_of(parts):
                reaching = extents.query(polygons_of_parts(block), "dwithin", TOUCHING)[1]
                (waiting if (reaching > number).any() else ready).extend(block)
            if ready:
                ready.sort(key=lambda part: part.id)
                yield number, self._work_on(numbered(ready, first_id))
                first_id += len(ready)

    def _blocks_of(self, parts: Sequence[Part]) -> Iterator[list[Part]]:
        houses = [plot.house for plot in Plots(parts, self._outlines_near(parts)).plots]
        for group in touching_groups(np.array([house.outline for house in houses]), 0.0):
            yield [part for index in group for part in houses[index].parts]

    def _work_on(self, parts: tuple[Part, ...]) -> BlockBuilding:
        left, bottom, right, top = shapely.total_bounds(polygons_of_parts(parts)).tolist()
        # Under a block of kilometres, its floor and its fit make do with coarser cells.
        pixel = self._opened.dem.pixel
        cells = (right - left) * (top - bottom) / pixel**2
        step = max(math.ceil(math.sqrt(cells / MOST_CELLS_A_TILE)), 1)
        dem = self._opened.heights(widened((left, bottom, right, top), _AROUND), step * pixel)
        ground, outlines = self._store.ground_under(dem), self._outlines_near(parts)
        return BlockBuilding(parts, dem, ground, outlines, self._plan.settings)

    def _outlines_near(self, parts: Sequence[Part]) -> tuple[Outline, ...] | None:
        if (outlines := self._opened.outlines) is None:
            return None
        near = self._tree.query(polygons_of_parts(parts), "dwithin", _AROUND)[1]
        return tuple(outlines[index] for index in np.unique(near))
