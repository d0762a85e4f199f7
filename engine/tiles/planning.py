"""What each tile is given to work on."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from engine.errors import InputError
from engine.files.inputs import OpenedSources
from engine.model.building import Outline, Skipped
from engine.model.part import Part, polygons_of_parts
from engine.settings import Settings
from engine.surface.dem import Bounds, Dem
from engine.surface.limits import check_workable
from engine.tiles.fingerprints import engine_fingerprint
from engine.tiles.grid import CONTEXT, Tile, TileGrid, grid_for, tiles_over, widened
from engine.tiles.search import TileSearch
from engine.tiles.store import TileStore

_AROUND_OUTLINES = 3.0  # metres searched around the given footprints
_FELT = 5.0  # an earlier part this near to a region may still meet a new one


class TilePlan:
    """Making one refuses an area that is past the limits, before any height is read."""

    def __init__(self, opened: OpenedSources, settings: Settings) -> None:
        dem = opened.dem
        if isinstance(dem, Dem):
            shape, boxes = dem.heights.shape, [dem.bounds]
        else:
            shape, boxes = dem.shape, [sheet.placement.box for sheet in dem.mosaic.sheets]
        # Its pixel and size can be judged without its heights.
        check_workable(Dem(np.zeros(np.minimum(shape, 100), np.float32), dem.pixel, name=dem.name))
        self.opened = opened
        self.settings = settings
        self.grid = grid_for(shape, dem.pixel, settings, dem.name)
        self.tiles = _tiles_in(opened.aoi, boxes, self.grid, dem.name)
        self.outside: list[Skipped] = []
        self._listed = frozenset(self.tiles)
        self._outlines: dict[Tile, list[Outline]] = defaultdict(list)
        for outline in opened.outlines or ():
            self._assign(outline)

    def turns(self) -> list[list[Tile]]:
        """A given footprint belongs to one tile alone, so then no tile waits for another."""
        if self.opened.outlines is not None:
            return [self.tiles]
        turns = defaultdict(list)
        for tile in self.tiles:
            turns[self.grid.turn(tile)].append(tile)
        return [turns[turn] for turn in sorted(turns)]

    def outlines_of(self, tile: Tile) -> tuple[Outline, ...]:
        return tuple(self._outlines.get(tile, ()))

    def search(self, tile: Tile, store: TileStore, threads: int) -> TileSearch:
        """The work on one tile.

        It reads the tile's heights, and takes in what the earlier turns found around it.
        """
        grid, core = self.grid, self.grid.core(tile)
        keep: tuple[Part, ...] = ()
        later = []
        if self.opened.outlines is None:
            outlines, region = None, shapely.box(*grid.region(tile))
            near = [t for t in grid.touching(widened(core, 3 * grid.overlap)) if t in self._listed]
            later = [grid.core(t) for t in near if grid.turn(t) > grid.turn(tile)]
            earlier = [t for t in near if grid.turn(t) < grid.turn(tile) and t in store.finished]
            felt = [t for t in earlier if shapely.dwithin(store.finished[t].extent, region, _FELT)]
            keep = _felt_in(region, [part for t in felt for part in store.result_of(t).parts])
        else:
            outlines = self.outlines_of(tile)
            areas = [outline.area.buffer(_AROUND_OUTLINES, quad_segs=2) for outline in outlines]
            region = shapely.union_all(areas).intersection(shapely.box(*self.opened.dem.bounds))
        needed = shapely.total_bounds([shapely.box(*core), region, *polygons_of_parts(keep)])
        inputs = self.opened.read(widened(tuple(needed.tolist()), CONTEXT))
        aoi = inputs.aoi and inputs.aoi.intersection(shapely.box(*inputs.dem.bounds))
        inputs = replace(inputs, outlines=outlines, skipped=(), notes=(), aoi=aoi)
        iterations = self.settings.iterations and math.ceil(
            self.settings.iterations / len(self.tiles)
        )
        settings = replace(self.settings, workers=threads, iterations=iterations)
        return TileSearch(inputs, settings, core, region, keep, tuple(later), engine_fingerprint())

    def _assign(self, outline: Outline) -> None:
        on_dem = outline.area.intersection(shapely.box(*self.opened.dem.bounds))
        tiles = []
        if on_dem.area:
            inner = on_dem.point_on_surface()
            tiles = [self.grid.at(inner.x, inner.y), *self.grid.touching(on_dem.bounds)]
        if owner := next((tile for tile in tiles if tile in self._listed), None):
            self._outlines[owner].append(outline)
        else:
            self.outside.append(Skipped(outline.id, "It lies outside the DEM."))


def _tiles_in(
    aoi: shapely.Geometry | None, boxes: list[Bounds], grid: TileGrid, name: str
) -> list[Tile]:
    """Those that have both a file and some of the area of interest."""
    if aoi is None:
        return tiles_over(boxes, grid, name)
    pieces = shapely.get_parts(shapely.intersection(shapely.box(*np.transpose(boxes)), aoi))
    pieces = pieces[shapely.area(pieces) > 0]
    if not len(pieces):
        cause = "None of its files covers the area of interest."
        raise InputError(name, cause, "Add the files for that area, or correct --aoi.")
    tiles = tiles_over(shapely.bounds(pieces).tolist(), grid, name)
    return [tile for tile in tiles if shapely.box(*grid.core(tile)).intersection(aoi).area]


def _felt_in(region: shapely.Geometry, parts: list[Part]) -> tuple[Part, ...]:
    near = shapely.dwithin(polygons_of_parts(parts), region, _FELT)
    return numbered([part for part, is_near in zip(parts, near, strict=True) if is_near])


def numbered(parts: Sequence[Part], first: int = 1) -> tuple[Part, ...]:
    return tuple(replace(part, id=number) for number, part in enumerate(parts, first))
