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
from engine.files.grids.projection import crs_or_degrees, linear_unit, metres_per_unit_at
from engine.files.grids.scratch import Scratch
from engine.files.grids.sheet import HUGE, Sheet
from engine.files.grids.strays import ceiling_of
from engine.files.grids.units import StatedUnit, chosen_unit, unit_of_vertical_crs
from engine.surface.limits import COARSEST_PIXEL

MOST_GRID_CELLS = 200_000_000  # for one file
_CELL_SIZES = 0.5, 0.75, 1.0, 1.5, 2.0, COARSEST_PIXEL
_LEAST_POINTS_A_CELL = 0.7
_MOST_LATTICE_LINES = 50_000
_LEAST_LATTICE_FILL = 0.2
_GAP_CELLS = 2  # a wider gap is water or shadow, and stays nodata
_POINTS_A_CHUNK = 1_000_000
_ROWS_A_STRIP = 512
_CELLS_A_CUBE = 4  # along a side of the cubes in which strays are sought
_GROUND, _BUILDING = 2, 6  # ASPRS classes
_NO_CLASS = 0, 1, 12  # never classified, unassigned, and the overlap of two strips


class TooFewPointsError(InputError):
    """A cloud that gives no surface. Among others, it is left out."""


@dataclass(frozen=True)
class Cloud:
    name: str
    chunks: Iterable[np.ndarray]  # each (n, 3), or (n, 4) with classes; it can be gone through once
    expected_count: int
    crs: pyproj.CRS | None
    units: tuple[StatedUnit, ...] = ()  # of the heights
    notes: tuple[str, ...] = ()
    scattered: bool = False  # known not to be a raster's cells


class _Points:
    """A cloud copied to disk, so that it can be gone through again in bounded memory."""

    def __init__(self, cloud: Cloud, path: Path) -> None:
        self.path = path
        self.count = self.unplaced = 0
        self.classified = False
        self._width = 3
        self.low, self.high = np.full(2, np.inf), np.full(2, -np.inf)
        self.lines = None if cloud.scattered else [np.empty(0), np.empty(0)]  # distinct x and y
        with path.open("wb") as file:
            for chunk in cloud.chunks:
                placed = np.isfinite(chunk[:, :2]).all(axis=1)
                chunk, self.unplaced = chunk[placed], self.unplaced + int((~placed).sum())
                if len(chunk):
                    self._take_in(chunk[:, :2])
                    self._width = chunk.shape[1]
                    self.classified |= not np.isin(chunk[:, 3:], _NO_CLASS).all()
                    chunk.tofile(file)

    def _take_in(self, xy: np.ndarray) -> None:
        self.count += len(xy)
        self.low, self.high = np.minimum(self.low, xy.min(0)), np.maximum(self.high, xy.max(0))
        if self.lines is not None:
            lines = [np.union1d(known, new) for known, new in zip(self.lines, xy.T, strict=True)]
            self.lines = lines if max(map(len, lines)) <= _MOST_LATTICE_LINES else None

    def __iter__(self) -> Iterator[np.ndarray]:
        with self.path.open("rb") as file:
            while len(chunk := np.fromfile(file, count=self._width * _POINTS_A_CHUNK)):
                yield chunk.reshape(-1, self._width)


class Gridder:
    """Grids the clouds of one mosaic, which must come the largest first.

    The first sets the cell size, and much sparser ones get a multiple of it, so that all line up.
    """

    def __init__(self, scratch: Scratch, pixel: float | None) -> None:
        self._scratch = scratch
        self._given_pixel = self._pixel = pixel
        self._strays = 0

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should be told on all the clouds together."""
        note = f"Points far above all those around them are left out as noise ({self._strays:,})."
        return (note,) if self._strays else ()

    def sheet(self, cloud: Cloud) -> Sheet:
        folder = self._scratch.folder(cloud.name, 32 * cloud.expected_count)
        points = _Points(cloud, folder / "points")
        try:
            return self._gridded(cloud, points)
        finally:
            points.path.unlink()

    def _gridded(self, cloud: Cloud, points: _Points) -> Sheet:
        if points.count < 4:
            raise TooFewPointsError(
                cloud.name, "It holds hardly a point.", "Give a file with more."
            )
        notes = cloud.notes
        if points.unplaced:
            notes += (f"Points with no x or y are left out ({points.unplaced}).",)
        crs = cloud.crs
        cell = _lattice_cell(points)
        scattered = cell is None
        if cell is not None:
            corner = points.low - cell / 2
            shape = _shape(points, corner, cell, cloud.name)
            layers = _highest(points, corner, cell, shape, classified=False)
            strips: Iterable[np.ndarray] = [layers]
        else:
            spacing = float((points.high - points.low).max()) / math.sqrt(points.count)
            crs, guessed = crs_or_degrees(crs, points.high[0], points.high[1], spacing)
            metres = metres_per_unit_at(crs, *(points.low + points.high) / 2)
            pixel = self._pixel_for(points, metres, cloud.name)
            cell = pixel / metres
            corner = np.floor(points.low / cell) * cell
            shape = _shape(points, corner, cell, cloud.name)
            unit = chosen_unit(cloud.units + unit_of_vertical_crs(crs))[0] or linear_unit(crs)
            kept = self._without_strays(points, np.append(metres, unit), pixel)
            layers = _highest(kept, corner, cell, shape, points.classified)
            strips = _with_small_gaps_closed(layers)
            gridded = (
                f"The points are gridded at {pixel:g} m: the highest in each cell, "
                "with small gaps closed from the nearest cell."
                if pixel == self._pixel
                else f"Files with far fewer points are gridded at {pixel:g} m, and resampled."
            )
            notes += (*guessed, gridded)
        transform = Affine(cell[0], 0, corner[0], 0, -cell[1], corner[1] + shape[0] * cell[1])
        return Sheet(
            cloud.name,
            self._scratch.raster(cloud.name, shape, transform, strips, len(layers)),
            shape,
            transform,
            crs,
            units=cloud.units,
            notes=notes,
            from_points=scattered,
            classified=len(layers) > 1,
        )

    def _pixel_for(self, points: _Points, metres: np.ndarray, name: str) -> float:
        if self._given_pixel:
            return self._given_pixel
        finest = math.sqrt(_LEAST_POINTS_A_CELL / _density(points, metres))
        if self._pixel:
            most = max(int(COARSEST_PIXEL / self._pixel), 1)
            return self._pixel * min(max(round(finest / self._pixel), 1), most)
        if finest > COARSEST_PIXEL:
            spacing = math.sqrt(((points.high - points.low) * metres).prod() / points.count)
            cause = f"Its points are too sparse for buildings: about {spacing:,.0f} m apart."
            raise TooFewPointsError(name, cause, f"Use points at most {COARSEST_PIXEL:g} m apart.")
        self._pixel = next(size for size in _CELL_SIZES if size >= finest)
        return self._pixel

    def _without_strays(
        self, points: _Points, metres: np.ndarray, pixel: float
    ) -> Iterator[np.ndarray]:
        """`metres` are those of one unit along x, y and z. Ground and buildings are no strays."""
        side = _CELLS_A_CUBE * max(pixel, _CELL_SIZES[0])
        ceiling = ceiling_of(points, points.low, points.high, side / metres, side)
        for chunk in points:
            stray = ceiling.is_under(chunk) & ~np.isin(chunk[:, 3:], (_GROUND, _BUILDING)).any(1)
            self._strays += int(stray.sum())
            yield chunk[~stray]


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


def _density(points: _Points, metres: np.ndarray) -> float:
    """Points per m², leaving out the patches that have hardly any, such as water."""
    patch = 4 * COARSEST_PIXEL
    pieces = []
    for chunk in points:
        x, y = np.floor((chunk[:, :2] - points.low) * metres / patch).T
        pieces.append(np.unique(x * 2**26 + y, return_counts=True))
    patches, counts = map(np.concatenate, zip(*pieces, strict=True))
    counts = np.bincount(np.unique(patches, return_inverse=True)[1], counts)
    counts = counts[counts >= 0.05 * np.average(counts, weights=counts)]
    extent = (points.high - points.low) * metres
    return counts.sum() / max(min(len(counts) * patch**2, extent.prod()), 1e-6)


def _shape(points: _Points, corner: np.ndarray, cell: np.ndarray, name: str) -> tuple[int, int]:
    columns, rows = (max(math.ceil(span), 1) for span in (points.high - corner) / cell)
    if rows * columns > MOST_GRID_CELLS:
        cause = f"Its points spread over {columns:,} x {rows:,} cells."
        remedy = f"Remove stray points, or split it into files of {MOST_GRID_CELLS:,} cells."
        raise InputError(name, cause, remedy)
    return rows, columns


def _highest(
    chunks: Iterable[np.ndarray],
    corner: np.ndarray,
    cell: np.ndarray,
    shape: tuple[int, int],
    classified: bool,
) -> np.ndarray:
    """(layers, rows, columns) with row 0 north: the highest point of each cell.

    If `classified`, its class and the highest ground and building points follow.
    """
    rows, columns = shape
    layers = np.full((4 if classified else 1, rows * columns), np.nan, np.float32)
    for chunk in chunks:
        indices = ((chunk[:, :2] - corner) / cell).astype(np.int64)
        column, row = np.minimum(indices, (columns - 1, rows - 1)).T  # the far edges belong to it
        at = (rows - 1 - row) * columns + column
        z = chunk[:, 2].clip(-2 * HUGE, 2 * HUGE).astype(np.float32)
        np.fmax.at(layers[0], at, z)
        if classified:
            classes, on_top = chunk[:, 3], z == layers[0, at]
            layers[1, at[on_top]] = classes[on_top]
            for layer, wanted in zip(layers[2:], (_GROUND, _BUILDING), strict=True):
                np.fmax.at(layer, at[classes == wanted], z[classes == wanted])
    return layers.reshape(-1, rows, columns)


def _with_small_gaps_closed(layers: np.ndarray) -> Iterator[np.ndarray]:
    """Strips of the layers. Only the heights and their classes are filled in."""
    reach = 2 * _GAP_CELLS
    for top in range(0, layers.shape[1], _ROWS_A_STRIP):
        above = min(top, reach)
        strip = layers[:, top - above : top + _ROWS_A_STRIP + reach].copy()
        distance, nearest = ndimage.distance_transform_edt(np.isnan(strip[0]), return_indices=True)
        # A wide gap keeps its rim too, so that no roof grows out over water.
        wide = ndimage.binary_dilation(distance > _GAP_CELLS, np.ones((3, 3)), _GAP_CELLS)
        for layer in strip[:2]:
            layer[:] = np.where(wide, layer, layer[tuple(nearest)])
        yield strip[:, above : above + _ROWS_A_STRIP]
