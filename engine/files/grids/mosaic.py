"""Sheets side by side, read as one raster."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from engine.files.grids.resampling import CellBox, Method, PlacedSheet
from engine.files.grids.scratch import Scratch
from engine.files.grids.sheet import on_all_cores
from engine.surface.dem import Bounds

_LARGEST_WHOLE_VIEW = 1000.0  # metres a side, as the next
_WINDOW = 300.0
_WINDOWS = 9


class Mosaic:
    """Where sheets overlap, the first that has a value gives it."""

    def __init__(self, sheets: Sequence[PlacedSheet], scratch: Scratch) -> None:
        self.sheets = tuple(sheets)
        self._scratch = scratch  # some sheets' files last only as long as it does
        self._index = shapely.STRtree([shapely.box(*sheet.placement.box) for sheet in sheets])

    def of(self, sheets: Sequence[PlacedSheet]) -> Mosaic:
        """Other readings of the same files."""
        return Mosaic(sheets, self._scratch)

    def windows(self) -> list[Bounds]:
        """Boxes by which to judge it: all of a small mosaic, or some spread over a large one."""
        boxes = np.array([sheet.placement.box for sheet in self.sheets])
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        if (high - low).prod() <= _LARGEST_WHOLE_VIEW**2:
            return [(*low.tolist(), *high.tolist())]
        shares = np.array([(x, y) for x in (1, 3, 5) for y in (1, 3, 5)]) / 6
        middles = (boxes[:, None, :2] * (1 - shares) + boxes[:, None, 2:] * shares).reshape(-1, 2)
        middles = middles[np.linspace(0, len(middles) - 1, _WINDOWS).round().astype(int)]
        corners = (np.clip(middles + half, low, high) for half in (-_WINDOW / 2, _WINDOW / 2))
        return [tuple(box) for box in np.hstack(list(corners)).tolist()]

    def views(self, pixel: float) -> list[np.ndarray]:
        """Samples of the mosaic: its `windows`, thinned to cells of that size."""
        views = []
        for left, bottom, right, top in self.windows():
            rows, columns = (
                range(max(math.floor(side / pixel), 1)) for side in (top - bottom, right - left)
            )
            views.append(self.read(CellBox(pixel, rows, columns, left, bottom), "nearest", True))
        return views

    def touches(self, box: Bounds) -> bool:
        return len(self._index.query(shapely.box(*box))) > 0

    def read(self, cells: CellBox, method: Method, thinned: bool = False) -> np.ndarray:
        """The heights on a window of the grid.

        Row 0 is south. A `thinned` read skips the pixels between cells, or uses overviews.
        """
        values = np.full(cells.shape, np.nan, np.float32)
        sheets = [self.sheets[i] for i in sorted(self._index.query(shapely.box(*cells.box)))]
        for pieces in on_all_cores(lambda sheet: sheet.pieces(cells, method, thinned), sheets):
            for block, piece in pieces:
                target = values[block.within(cells)]
                np.copyto(target, piece, where=np.isnan(target))
        return values
