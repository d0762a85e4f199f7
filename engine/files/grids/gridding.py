"""From points to a raster: a lattice as it stands, scattered points by the highest in each cell."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
from rasterio.transform import Affine
from scipy import ndimage

from engine.errors import InputError
from engine.files.grids.projection import crs_or_degrees, metres_per_unit_at
from engine.files.grids.scratch import Scratch
from engine.files.grids.sheet import HUGE, Sheet
from engine.surface.limits import COARSEST_PIXEL

MOST_GRID_CELLS = 200_000_000  # for one file
_CELL_SIZES = 0.5, 0.75, 1.0, 1.5, 2.0, COARSEST_PIXEL
_LEAST_POINTS_A_CELL = 0.7
_MOST_LATTICE_LINES = 50_000
_LEAST_LATTICE_FILL = 0.2
_GAP_CELLS = 2  # a wider gap is water or shadow, and stays nodata
_POINTS_A_CHUNK = 1_000_000
_ROWS_A_STRIP = 512


@dataclass(frozen=True)
class Cloud:
    name: str
    chunks: Iterable[np.ndarray]  # each (n, 3); it can be gone through once
    expected_count: int
    crs: pyproj.CRS | None
    unit: str = ""  # of the heights
    notes: tuple[str, ...] = ()
    scattered: bool = False  # known not to be a raster's cells


class _Points:
    """A cloud copied to disk, so that it can be gone through again in bounded memory."""

    def __init__(self, cloud: Cloud, path: Path) -> None:
        self.path = path
        self.count = self.unplaced = 0
        self.low, self.high = np.full(2, np.inf), np.full(2, -np.inf)
        self.lines = None if cloud.scattered else [np.empty(0), np.empty(0)]  # distinct x and y
        with path.open("wb") as file:
            for chunk in cloud.chunks:
                placed = np.isfinite(chunk[:, :2]).all(axis=1)
                chunk, self.unplaced = chunk[placed], self.unplaced + int((~placed).sum())
                if len(chunk):
                    self._take_in(chunk[:, :2])
                    chunk.tofile(file)

    def _take_in(self, xy: np.ndarray) -> None:
        self.count += len(xy)
        self.low, self.high = np.minimum(self.low, xy.min(0)), np.maximum(self.high, xy.max(0))
        if self.lines is not None:
            lines = [np.union1d(known, new) for known, new in zip(self.lines, xy.T, strict=True)]
            self.lines = lines if max(map(len, lines)) <= _MOST_LATTICE_LINES else None

    def __iter__(self) -> Iterator[np.ndarray]:
        with self.path.open("rb") as file:
            while len(chunk := np.fromfile(file, count=3 * _POINTS_A_CHUNK)):
                yield chunk.reshape(-1, 3)


class Gridder:
    """Grids the clouds of one mosaic. The first sets the cell size, so that they all line up."""

    def __init__(self, scratch: Scratch, pixel: float | None) -> None:
        self._scratch = scratch
        self._pixel = pixel

    def sheet(self, cloud: Cloud) -> Sheet:
        folder = self._scratch.folder(cloud.name, 24 * cloud.expected_count)
        points = _Points(cloud, folder / "points")
        if points.count < 4:
            raise InputError(cloud.name, "It holds hardly a point.", "Give a file with more.")
        notes = cloud.notes
        if points.unplaced:
            notes += (f"Points with no x or y are left out ({points.unplaced}).",)
        crs = cloud.crs
        cell = _lattice_cell(points)
        scattered = cell is None
        if cell is not None:
            corner = points.low - cell / 2
            heights = _highest(points, corner, cell, cloud.name)
            strips: Iterable[np.ndarray] = [heights]
        else:
            spacing = float((points.high - points.low).max()) / math.sqrt(points.count)
            crs, guessed = crs_or_degrees(crs, points.high[0], points.high[1], spacing)
            metres = metres_per_unit_at(crs, *(points.low + points.high) / 2)
            self._pixel = self._pixel or _pixel_for(points, metres, cloud.name)
            cell = self._pixel / metres
            corner = np.floor(points.low / cell) * cell
            heights = _highest(points, corner, cell, cloud.name)
            strips = _with_small_gaps_closed(heights)
            gridded = (
                f"The points are gridded at {self._pixel:g} m: the highest in each cell, "
                "with small gaps closed from the nearest cell."
            )
            notes += (*guessed, gridded)
        points.path.unlink()
        rows, columns = heights.shape
        transform = Affine(cell[0], 0, corner[0], 0, -cell[1], corner[1] + rows * cell[1])
        path = self._scratch.raster(cloud.name, (rows, columns), transform, strips)
        return Sheet(
            cloud.name,
            path,
            (rows, columns),
            transform,
            crs,
            unit=cloud.unit,
            notes=notes,
            from_points=scattered,
        )


def _lattice_cell(points: _Points) -> np.ndarray | None:
    """The steps in x and y, if the points are a raster's cells; they may be rounded or missing."""
    if points.lines is None or min(map(len, points.lines)) < 2:
        return None
    steps, cells = [], 1.0
    for line in points.lines:
        gaps = np.diff(line)
        index = np.cumsum(np.round(gaps / np.median(gaps)))
        step = (line[-1] - line[0]) / index[-1]
        if np.abs(line[1:] - line[0] - index * step).max() > 0.1 * step:
            return None
        steps.append(float(f"{step:.9g}"))
        cells *= index[-1] + 1
    return np.array(steps) if points.count >= _LEAST_LATTICE_FILL * cells else None


def _pixel_for(points: _Points, metres: np.ndarray, name: str) -> float:
    """The finest cell that the density supports, where there are points at all."""
    patch = 4 * COARSEST_PIXEL
    occupied = np.empty(0)
    for chunk in points:
        x, y = np.floor((chunk[:, :2] - points.low) * metres / patch).T
        occupied = np.union1d(occupied, x * 2**26 + y)
    extent = (points.high - points.low) * metres
    density = points.count / max(min(len(occupied) * patch**2, extent.prod()), 1e-6)
    for size in _CELL_SIZES:
        if density * size**2 >= _LEAST_POINTS_A_CELL:
            return size
    spacing = math.sqrt(extent.prod() / points.count)
    cause = f"Its points are too sparse for buildings: about {spacing:,.0f} m apart."
    raise InputError(name, cause, f"Use points at most {COARSEST_PIXEL:g} m apart.")


def _highest(points: _Points, corner: np.ndarray, cell: np.ndarray, name: str) -> np.ndarray:
    """Row 0 is north."""
    columns, rows = (max(math.ceil(span), 1) for span in (points.high - corner) / cell)
    if rows * columns > MOST_GRID_CELLS:
        cause = f"Its points spread over {columns:,} x {rows:,} cells."
        remedy = f"Remove stray points, or split it into files of {MOST_GRID_CELLS:,} cells."
        raise InputError(name, cause, remedy)
    heights = np.full(rows * columns, np.nan, np.float32)
    for chunk in points:
        indices = ((chunk[:, :2] - corner) / cell).astype(np.int64)
        column, row = np.minimum(indices, (columns - 1, rows - 1)).T  # the far edges belong to it
        z = chunk[:, 2].clip(-2 * HUGE, 2 * HUGE).astype(np.float32)
        np.fmax.at(heights, (rows - 1 - row) * columns + column, z)
    return heights.reshape(rows, columns)


def _with_small_gaps_closed(heights: np.ndarray) -> Iterator[np.ndarray]:
    reach = 2 * _GAP_CELLS
    for top in range(0, len(heights), _ROWS_A_STRIP):
        above = min(top, reach)
        strip = heights[top - above : top + _ROWS_A_STRIP + reach]
        distance, nearest = ndimage.distance_transform_edt(np.isnan(strip), return_indices=True)
        # A wide gap keeps its rim too, so that no roof grows out over water.
        wide = ndimage.binary_dilation(distance > _GAP_CELLS, np.ones((3, 3)), _GAP_CELLS)
        yield np.where(wide, strip, strip[tuple(nearest)])[above : above + _ROWS_A_STRIP]
