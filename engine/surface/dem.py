"""An elevation model on square, north-up cells, in local metres."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.surface.frame import Frame

Bounds = tuple[float, float, float, float]  # left, bottom, right, top


@dataclass(frozen=True, eq=False)
class Dem:
    """Row 0 is the southernmost, so rows grow with y as columns do with x.

    Crops and tiles keep the frame and differ in `left` and `bottom`, the outer corner of cell
    [0, 0]. What is found on a crop therefore needs no shifting.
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
        return rows.clip(0, row_count - 1), columns.clip(0, column_count - 1)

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
        rows, columns = np.mgrid[self.window((0, 0, 0, 0) if area.is_empty else area.bounds)]
        inside = shapely.intersects_xy(area, *self.centres(rows, columns))
        return rows[inside], columns[inside]

    def crop(self, bounds: Bounds) -> "Dem":
        rows, columns = self.window(bounds)
        return replace(
            self,
            heights=np.ascontiguousarray(self.heights[rows, columns]),
            left=self.left + columns.start * self.pixel,
            bottom=self.bottom + rows.start * self.pixel,
        )
