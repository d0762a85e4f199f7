"""How an area is cut into tiles, and in which order they run.

The tiles' cores fill the area without overlap. Each tile is searched somewhat beyond its core, and
read further still, so that the ground under a large hall can be told. Tiles take turns, as the
squares of a chessboard have colours: those of one turn are too far apart to meet, and a later turn
builds around what the earlier ones found.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.settings import Settings
from engine.surface.dem import Bounds

MOST_CELLS = 2_500_000_000
MOST_TILES = 20_000
MOST_CELLS_A_TILE = 9_000_000  # with all that is read around its core
USUAL_CELLS_A_SIDE = 1000
CONTEXT = 75.0  # metres read around the searched region
LEAST_OVERLAP, _MOST_OVERLAP = 15.0, 60.0  # metres that a tile searches beyond its core


class Tile(NamedTuple):
    row: int  # from the south
    column: int


@dataclass(frozen=True)
class TileGrid:
    pixel: float
    shape: tuple[int, int]  # of the area, in cells
    core_shape: tuple[int, int]
    overlap: float  # metres searched around a core

    @property
    def counts(self) -> tuple[int, int]:
        rows, columns = (math.ceil(a / b) for a, b in zip(self.shape, self.core_shape, strict=True))
        return rows, columns

    @property
    def cells_read(self) -> int:
        """The number of cells for one tile: its core, and all that is read around it."""
        around = round(2 * (self.overlap + CONTEXT) / self.pixel)
        return int(np.minimum(np.add(self.core_shape, around), self.shape).prod())

    def core(self, tile: Tile) -> Bounds:
        height, width = self.core_shape
        top = min((tile.row + 1) * height, self.shape[0])
        right = min((tile.column + 1) * width, self.shape[1])
        cells = tile.column * width, tile.row * height, right, top
        left, bottom, right_edge, top_edge = (count * self.pixel for count in cells)
        return left, bottom, right_edge, top_edge

    def region(self, tile: Tile) -> Bounds:
        return widened(self.core(tile), self.overlap)

    def at(self, x: float, y: float) -> Tile:
        """The tile whose core holds a point, or is nearest to it."""
        row, column = (
            min(max(int(position / self.pixel // side), 0), count - 1)
            for position, side, count in zip((y, x), self.core_shape, self.counts, strict=True)
        )
        return Tile(row, column)

    def touching(self, box: Bounds) -> Iterator[Tile]:
        first, last = self.at(*box[:2]), self.at(*box[2:])
        for row in range(first.row, last.row + 1):
            for column in range(first.column, last.column + 1):
                yield Tile(row, column)

    def turn(self, tile: Tile) -> tuple[int, int]:
        """Tiles run in the order of this key. Regions with the same key do not overlap."""
        rows, columns = (1 + math.ceil(2 * self.overlap / self.pixel / n) for n in self.core_shape)
        return tile.row % rows, tile.column % columns


def grid_for(shape: tuple[int, int], pixel: float, settings: Settings, name: str) -> TileGrid:
    """Cores of about equal size, none larger than the tile size."""
    side = round(settings.tile_size / pixel) if settings.tile_size else USUAL_CELLS_A_SIDE
    rows, columns = (math.ceil(count / math.ceil(count / side)) for count in shape)
    overlap = min(max(settings.max_side / 2, LEAST_OVERLAP), _MOST_OVERLAP)
    grid = TileGrid(pixel, shape, (rows, columns), overlap)
    if grid.cells_read > MOST_CELLS_A_TILE:
        largest = math.sqrt(MOST_CELLS_A_TILE) * pixel - 2 * (overlap + CONTEXT)
        cause = f"A tile with its margin would hold over {MOST_CELLS_A_TILE:,} cells."
        remedy = f"Give --tile-size {math.floor(largest)} or less."
        raise InputError(name, cause, remedy if largest >= 50 else "Give a coarser --resolution.")
    return grid


def tiles_over(boxes: list[Bounds], grid: TileGrid, name: str) -> list[Tile]:
    """The tiles that the files' boxes touch. Too large an area is refused before it is listed."""
    cells = sum((right - left) * (top - bottom) for left, bottom, right, top in boxes)
    cells = min(cells / grid.pixel**2, math.prod(grid.shape))
    if cells > MOST_CELLS:
        cause = f"It has {cells:,.0f} cells, and one run takes {MOST_CELLS:,} at most."
        raise InputError(name, cause, "Run it in districts, or give a coarser --resolution.")
    if cells / math.prod(grid.core_shape) > MOST_TILES:
        cause = f"It would be cut into more than {MOST_TILES:,} tiles."
        raise InputError(name, cause, "Give a larger --tile-size.")
    return sorted({tile for box in boxes for tile in grid.touching(widened(box, -grid.pixel / 2))})


def widened(box: Bounds, margin: float) -> Bounds:
    left, bottom, right, top = box
    return left - margin, bottom - margin, right + margin, top + margin
