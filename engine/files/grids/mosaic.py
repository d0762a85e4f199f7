"""Sheets side by side, read as one raster."""

from collections.abc import Sequence

import numpy as np
import shapely

from engine.files.grids.resampling import Cells, Method, PlacedSheet
from engine.files.grids.scratch import Scratch
from engine.files.grids.sheet import on_all_cores
from engine.surface.dem import Bounds


class Mosaic:
    """Where sheets overlap, the first that has a value gives it."""

    def __init__(self, sheets: Sequence[PlacedSheet], scratch: Scratch) -> None:
        self.sheets = tuple(sheets)
        self._scratch = scratch  # some sheets' files last only as long as it does
        self._index = shapely.STRtree([shapely.box(*sheet.placement.box) for sheet in sheets])

    def touches(self, box: Bounds) -> bool:
        return len(self._index.query(shapely.box(*box))) > 0

    def read(self, cells: Cells, method: Method, thinned: bool = False) -> np.ndarray:
        """Row 0 is south. A `thinned` read skips the pixels between cells, or uses overviews."""
        values = np.full(cells.shape, np.nan, np.float32)
        sheets = [self.sheets[i] for i in sorted(self._index.query(shapely.box(*cells.box)))]
        for pieces in on_all_cores(lambda sheet: sheet.pieces(cells, method, thinned), sheets):
            for block, piece in pieces:
                target = values[block.within(cells)]
                np.copyto(target, piece, where=np.isnan(target))
        return values
