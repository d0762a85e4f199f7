"""An elevation model on square, north-up cells, in local metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.geometry.scanlines import covered_cells
from engine.surface.frame import Frame

Bounds = tuple[float, float, float, float]  # left, bottom, right, top


@dataclass(frozen=True, eq=False)
class Dem:
    """Heights on a grid. Row 0 is the southernmost, so rows grow with y as columns do with x.

    Crops and tiles keep the frame and differ in `left` and `bottom`, the outer corner of cell [0,
    0]. What is found on a crop therefore needs no shifting.
    """

    heights: np.ndarray  # float32 metres, C order, NaN where there is no data
    pixel: float
    frame: Frame = field(default_factory=Frame)
    left: float = 0.0
    bottom: float = 0.0
    name: str = "DEM"
    notes: tuple[str, ...] = ()  # each assumption made on reading, as a sentence

    @property
    def bounds(self) -> Bounds:
        rows, columns = self.heights.shape
        right, top = self.left + columns * self.pixel, self.bottom + rows * self.pixel
        return self.left, self.bottom, right, top

    def centres(self, rows: ArrayLike, columns: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """(x, y) of the middles of cells."""
        x = self.left + (np.asarray(columns) + 0.5) * self.pixel
        return x, self.bottom + (np.asarray(rows) + 0.5) * self.pixel

    def nearest_cells(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """(rows, columns) under points, clamped to the grid. It indexes any layer on this grid."""
        rows = np.floor((np.asarray(y) - self.bottom) / self.pixel).astype(int)
        columns = np.floor((np.asarray(x) - self.left) / self.pixel).astype(int)
        row_count, column_count = self.heights.shape
        return (
            np.maximum(np.minimum(rows, row_count - 1), 0),
            np.maximum(np.minimum(columns, column_count - 1), 0),
        )

    def window(self, bounds: Bounds) -> tuple[slice, slice]:
        """The rows and columns that a box touches; empty when it lies outside."""

        def span(low: float, high: float, count: int) -> slice:
            start = min(max(math.floor(low / self.pixel), 0), count)
            return slice(start, min(max(math.ceil(high / self.pixel), start), count))

        left, bottom, right, top = bounds
        rows = span(bottom - self.bottom, top - self.bottom, self.heights.shape[0])
        return rows, span(left - self.left, right - self.left, self.heights.shape[1])

    def cells_in(self, area: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
        """(rows, columns) of the cells whose middle lies in an area."""
        up, across = self.window((0, 0, 0, 0) if area.is_empty else area.bounds)
        x, y = self.centres(np.arange(up.start, up.stop), np.arange(across.start, across.stop))
        rows, columns = np.nonzero(shapely.intersects_xy(area, x, y[:, None]))
        return rows + up.start, columns + across.start

    def cells_in_each(
        self, areas: Sequence[shapely.Geometry] | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(area, row, column) for many areas at once. A cell on a shared edge goes to one side."""
        x, y = self.centres(*map(np.arange, self.heights.shape))
        return covered_cells(np.asarray(areas, dtype=object), x, y)

    def mask_of(self, areas: Sequence[shapely.Geometry] | np.ndarray) -> np.ndarray:
        """True on the cells whose middle lies in any of the areas."""
        mask = np.zeros(self.heights.shape, bool)
        mask[self.cells_in_each(areas)[1:]] = True
        return mask

    def shifted(self, east: float, north: float) -> Dem:
        return replace(self, left=self.left + east, bottom=self.bottom + north)

    def crop(self, bounds: Bounds) -> Dem:
        rows, columns = self.window(bounds)
        return replace(
            self,
            heights=np.ascontiguousarray(self.heights[rows, columns]),
            left=self.left + columns.start * self.pixel,
            bottom=self.bottom + rows.start * self.pixel,
        )
