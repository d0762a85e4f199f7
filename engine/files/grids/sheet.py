"""One raster file: where it lies, and its numbers as stored."""

import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyproj
import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window

from engine.errors import InputError
from engine.files.grids.local_gdal import opened
from engine.files.grids.sidecars import crs_beside, parsed_crs
from engine.files.grids.units import StatedUnit, unit_of_vertical_crs

HUGE = 1e9  # no height in any unit is larger; the float extremes that stand for nodata are
_BLOCK_ROWS = 512
_CELLS_A_STRIP = 16_000_000  # what one handle decodes, and so keeps in GDAL's cache
_MOST_THREADS = 8

Item = TypeVar("Item")
Value = TypeVar("Value")


def on_all_cores[Item, Value](
    function: Callable[[Item], Value], items: Sequence[Item]
) -> Iterator[Value]:
    """The values in order. GDAL decodes without the GIL."""
    if len(items) <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        yield from pool.map(function, items)


@dataclass(frozen=True)
class Sheet:
    """One raster file of a DEM. It holds no open file, so any thread may read it."""

    name: str  # as the user knows it; `path` may be a scratch copy
    path: Path
    shape: tuple[int, int]
    transform: Affine | None  # from (column, row); None with no georeferencing
    crs: pyproj.CRS | None
    band: int = 1
    nodata: float | None = None
    masked: bool = False  # a mask marks the voids
    alpha_band: int | None = None
    scale: float = 1.0
    offset: float = 0.0
    units: tuple[StatedUnit, ...] = ()  # of the heights, the statement that counts most first
    notes: tuple[str, ...] = ()
    has_palette: bool = False  # of colours: its numbers are classes, or a picture's
    from_points: bool = False  # its cell size was chosen, not stated
    classified: bool = False  # bands 2 to 4 hold the top, ground and roof of `PointClasses`

    @property
    def height_units(self) -> tuple[StatedUnit, ...]:
        """Every statement of the heights' unit, that of its CRS last."""
        return self.units + unit_of_vertical_crs(self.crs)

    def read(self, rows: range, columns: range, shape: tuple[int, int]) -> np.ndarray:
        """A window thinned to `shape`, from overviews if it has any. Declared voids are NaN."""
        values = np.empty(shape, np.float32)
        rows_each = len(rows) / shape[0]
        # Strips end where the file's blocks usually do, so that none is decoded twice.
        strip_rows = _BLOCK_ROWS * max(_CELLS_A_STRIP // (_BLOCK_ROWS * len(columns)), 1)
        strip_of_row = (rows.start + (np.arange(shape[0]) + 0.5) * rows_each) // strip_rows
        edges = [0, *(np.flatnonzero(np.diff(strip_of_row)) + 1).tolist(), shape[0]]

        def read_strip(strip: tuple[int, int]) -> None:
            first, end = strip
            top, height = rows.start + first * rows_each, (end - first) * rows_each
            self._read_into(values[first:end], Window(columns.start, top, len(columns), height))

        list(on_all_cores(read_strip, list(itertools.pairwise(edges))))
        return values

    def _read_into(self, values: np.ndarray, window: Window) -> None:
        with opened(self.path, self.name) as raster:
            raster.read(self.band, window=window, out=values)
            if self.masked:
                mask = raster.read_masks(self.band, window=window, out_shape=values.shape)
                values[mask == 0] = np.nan
            if self.alpha_band:
                alpha = raster.read(self.alpha_band, window=window, out_shape=values.shape)
                values[~(alpha > 0)] = np.nan
        if self.nodata is not None:
            huge = abs(self.nodata) >= HUGE  # files seldom spell those to the last digit
            values[np.abs(values) >= HUGE if huge else values == np.float32(self.nodata)] = np.nan


def transform_of(raster: rasterio.DatasetReader, name: str) -> Affine | None:
    transform = raster.transform
    if transform.is_identity or (transform == Affine.scale(1, -1) and not raster.crs):
        return None
    if not np.isfinite(transform[:6]).all() or transform.determinant == 0:
        raise InputError(name, "Its georeferencing gives the cells no size.", "Export it again.")
    return transform


def crs_of(raster: rasterio.DatasetReader) -> pyproj.CRS | None:
    """The raster's own, or that of a .prj file beside it."""
    if raster.crs:
        return parsed_crs(raster.crs.to_wkt(version="WKT2_2019"))
    return crs_beside(Path(raster.name))
