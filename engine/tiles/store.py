"""Finished tiles on disk, so that an interrupted run resumes."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from engine.errors import InputError
from engine.files.atomic import prepare_folder, replacing
from engine.files.project import SUFFIX, open_project, save_project
from engine.model.inputs import Sources
from engine.model.part import polygons_of_parts
from engine.model.project import Project
from engine.model.result import Result
from engine.surface.dem import Dem
from engine.surface.filling import fill_nearest
from engine.surface.measures import measure_noise
from engine.surface.survey import Surface
from engine.tiles.grid import Tile, TileGrid
from engine.tiles.search import TileOutcome

_OWN_FILE = re.compile(r"r\d+c\d+-[0-9a-f]{20}")


class TileSummary(NamedTuple):
    """What stays in memory of a finished tile."""

    result: Result  # without its parts and its trace
    part_count: int
    extent: shapely.Geometry | None  # the box round its parts


class TileStore:
    """The finished tiles on disk.

    A tile is a project file and an array of its survey, named by its place and its key.
    """

    def __init__(self, folder: Path, grid: TileGrid) -> None:
        prepare_folder(folder)
        self.folder = folder
        self.finished: dict[Tile, TileSummary] = {}
        self._grid = grid
        self._stems: dict[Tile, Path] = {}

    def recall(self, tile: Tile, key: str) -> bool:
        """Take up a tile into `finished`, if it is on disk and undamaged."""
        stem = self._stem(tile, key)
        try:
            np.load(stem.with_suffix(".npy"), mmap_mode="r")
            result = open_project(stem.with_suffix(SUFFIX)).result
        except InputError, OSError, ValueError, EOFError:
            return False
        extent = shapely.GeometryCollection(list(polygons_of_parts(result.parts))).envelope
        summary = replace(result, parts=(), trace=())
        self.finished[tile] = TileSummary(summary, len(result.parts), extent or None)
        self._stems[tile] = stem
        return True

    def result_of(self, tile: Tile) -> Result:
        """That of a finished tile, read again."""
        return open_project(self._stems[tile].with_suffix(SUFFIX)).result

    def put(self, tile: Tile, key: str, outcome: TileOutcome) -> None:
        """Store a finished tile.

        It is read back at once, so that an unbroken run sees just what a resumed one would.
        """
        stem = self._stem(tile, key)
        with replacing(stem.with_suffix(".npy")) as draft:
            np.save(draft, outcome.cells)
        save_project(Project(Sources(), outcome.result), stem.with_suffix(SUFFIX))
        if not self.recall(tile, key):
            raise InputError(stem, "It cannot be read back.", "Write to another disk.")

    def ground_under(self, dem: Dem) -> np.ndarray:
        """The tiles' ground on the DEM's grid; NaN where no tile has it."""
        return self._layer_on(dem, "ground")

    def surface_on(self, dem: Dem) -> Surface:
        """What the tiles' surveys found on the DEM's grid. Beyond the tiles it has no heights."""
        heights, ground, evidence = (
            self._layer_on(dem, name) for name in ("heights", "ground", "evidence")
        )
        ground, known = fill_nearest(ground), np.isfinite(heights)
        noise = measure_noise(heights - ground, known, dem.pixel)
        filled = np.where(known, heights, ground)
        return Surface(
            replace(dem, heights=heights), filled, ground, np.nan_to_num(evidence), noise
        )

    def _layer_on(self, dem: Dem, name: str) -> np.ndarray:
        layer = np.full(dem.heights.shape, np.nan, np.float32)
        for tile in self._grid.touching(dem.bounds):
            if tile not in self._stems:
                continue
            left, bottom, right, top = self._grid.core(tile)
            stored = np.load(self._stems[tile].with_suffix(".npy"), mmap_mode="r")[name]
            piece = replace(dem, heights=stored, pixel=self._grid.pixel, left=left, bottom=bottom)
            x, y = dem.centres(*map(np.arange, dem.heights.shape))
            across, up = (left <= x) & (x < right), (bottom <= y) & (y < top)
            layer[np.ix_(up, across)] = stored[np.ix_(*piece.nearest_cells(x[across], y[up]))]
        return layer

    def discard_others(self) -> None:
        """Remove the tiles of runs with other inputs or settings."""
        for path in self.folder.iterdir():
            if _OWN_FILE.fullmatch(path.stem):
                row, column = map(int, re.findall(r"\d+", path.stem)[:2])
                if self._stems.get(Tile(row, column)) != path.with_suffix(""):
                    path.unlink(missing_ok=True)

    def _stem(self, tile: Tile, key: str) -> Path:
        return self.folder / f"r{tile.row}c{tile.column}-{key}"
