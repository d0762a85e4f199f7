"""Putting a sheet's values on the working grid without changing their character.

Averaging would turn walls into ramps and make tree crowns as smooth as roofs, and the nearest cell
alone would turn a sloping roof into stairs. So heights are the nearest cell plus its slope, limited
as in minmod schemes: planes stay exact, while steps and peaks stay as they are.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyproj
from rasterio.transform import Affine
from scipy import ndimage

from engine.files.grids.projection import is_on_earth, output_wkt, transformer
from engine.files.grids.sheet import Sheet
from engine.files.grids.values import Decoding
from engine.surface.dem import Bounds
from engine.surface.frame import Frame

Method = Literal["nearest", "sharp", "bilinear"]
_MOST_CELLS_A_BLOCK = 1_000_000
_MOST_SOURCE_CELLS_A_BLOCK = 16_000_000
_KNOT_SPACING = 16  # cells between the points that go through the exact projection
_ON_CENTRE = 0.02  # of a cell
_EDGE_POINTS = 21


@dataclass(frozen=True)
class CellBox:
    """A box of cells on a north-up lattice, whose cell (0, 0) has its corner at (left, bottom)."""

    pixel: float
    rows: range
    columns: range
    left: float = 0.0
    bottom: float = 0.0

    def inside(self, box: Bounds) -> CellBox:
        """Those that a box touches."""

        def span(cells: range, low: float, high: float) -> range:
            low, high = np.clip((low / self.pixel, high / self.pixel), cells.start, cells.stop)
            return range(math.floor(low + 1e-6), math.ceil(high - 1e-6))

        left, bottom, right, top = box
        rows = span(self.rows, bottom - self.bottom, top - self.bottom)
        columns = span(self.columns, left - self.left, right - self.left)
        return CellBox(self.pixel, rows, columns, self.left, self.bottom)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def box(self) -> Bounds:
        left, right = (
            self.left + at * self.pixel for at in (self.columns.start, self.columns.stop)
        )
        bottom, top = (self.bottom + at * self.pixel for at in (self.rows.start, self.rows.stop))
        return left, bottom, right, top

    def halves(self) -> Iterator[CellBox]:
        by_rows = len(self.rows) >= len(self.columns)
        whole = self.rows if by_rows else self.columns
        for half in whole[: len(whole) // 2], whole[len(whole) // 2 :]:
            rows, columns = (half, self.columns) if by_rows else (self.rows, half)
            yield CellBox(self.pixel, rows, columns, self.left, self.bottom)

    def within(self, outer: CellBox) -> tuple[slice, slice]:
        """Where these cells lie in an array of the outer ones."""
        row, column = self.rows.start - outer.rows.start, self.columns.start - outer.columns.start
        return np.s_[row : row + len(self.rows), column : column + len(self.columns)]


class Placement:
    """Where a raster lies in a frame. One with no CRS is taken to be in the frame's."""

    def __init__(
        self, shape: tuple[int, int], transform: Affine, crs: pyproj.CRS | None, frame: Frame
    ) -> None:
        self.shape = shape
        self._to_pixels = ~transform
        self._frame = frame
        self._projection = projection_between(frame.crs, crs)
        x, y = edge_of(shape, transform)
        # Longitudes may run up to 360, or across the date line.
        self._least_longitude = x.mean() - 180 if crs and crs.is_geographic else None
        if self._projection:
            x, y = self._projection.transform(x, y, direction="INVERSE")
        edge = frame.to_local(np.column_stack([x, y]))
        edge = edge[np.isfinite(edge).all(axis=1)]
        self.box: Bounds = (*edge.min(0), *edge.max(0)) if len(edge) else (0, 0, 0, 0)
        self.upright = self._projection is None and transform.b == transform.d == 0

    def locate(self, cells: CellBox) -> tuple[np.ndarray, np.ndarray]:
        """The raster's fractional (rows, columns) under the cells' middles; they broadcast."""
        rows, columns = np.array(cells.rows)[:, None], np.array(cells.columns)[None, :]
        if self._projection is None:
            return self.pixels_at(cells, rows, columns)
        # The knots are fixed on the lattice, so that a crop reads as that part of the whole does.
        (row, up), (column, along) = divmod(rows, _KNOT_SPACING), divmod(columns, _KNOT_SPACING)
        knots = np.mgrid[row.min() : row.max() + 2, column.min() : column.max() + 2]
        row, column = (row - row.min()).ravel(), (column - column.min()).ravel()

        def between(exact: np.ndarray) -> np.ndarray:
            lines = exact[row] + (exact[row + 1] - exact[row]) * (up / _KNOT_SPACING)
            return lines[:, column] + np.diff(lines)[:, column] * (along / _KNOT_SPACING)

        v, u = self.pixels_at(cells, *knots * _KNOT_SPACING)
        return between(v), between(u)

    def pixels_at(
        self, cells: CellBox, rows: np.ndarray, columns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        frame, to = self._frame, self._to_pixels
        x = frame.origin_x + (cells.left + (columns + 0.5) * cells.pixel) / frame.metres_per_unit
        y = frame.origin_y + (cells.bottom + (rows + 0.5) * cells.pixel) / frame.metres_per_unit
        if self.upright:
            return to.e * y + to.f, to.a * x + to.c
        if self._projection:
            x, y = np.nan_to_num(self._projection.transform(x, y), posinf=1e12, neginf=1e12)
            if self._least_longitude is not None:
                x = (x - self._least_longitude) % 360 + self._least_longitude
        return to.d * x + to.e * y + to.f, to.a * x + to.b * y + to.c

    def pixels_a_cell(self, cells: CellBox) -> float:
        """How many of the raster's pixels one cell spans, along the direction of the fewest."""
        rows = np.array([0, 1, 0]) + (self.box[1] - cells.bottom) / cells.pixel
        columns = np.array([0, 0, 1]) + (self.box[0] - cells.left) / cells.pixel
        v, u = self.pixels_at(cells, rows, columns)
        return float(np.hypot(v[1:] - v[0], u[1:] - u[0]).min())


def projection_between(frame_crs: str | None, crs: pyproj.CRS | None) -> pyproj.Transformer | None:
    """The transformation from the frame's CRS to a raster's; None where coordinates carry over as
    they are.
    """
    if frame_crs is None or crs is None or not is_on_earth(crs) or output_wkt(crs) == frame_crs:
        return None
    projection = transformer(frame_crs, crs)
    return None if projection.name == "noop" else projection


def edge_of(shape: tuple[int, int], transform: Affine) -> tuple[np.ndarray, np.ndarray]:
    """(x, y) of points all around a raster; sides bend in another CRS."""
    along, ones = np.linspace(0, 1, _EDGE_POINTS), np.ones(_EDGE_POINTS)
    u = np.concatenate([along, along, 0 * ones, ones]) * shape[1]
    v = np.concatenate([0 * ones, ones, along, along]) * shape[0]
    a, b, c, d, e, f = transform[:6]
    return a * u + b * v + c, d * u + e * v + f


@dataclass(frozen=True)
class PlacedSheet:
    sheet: Sheet
    placement: Placement
    decode: Decoding

    def pieces(
        self, cells: CellBox, method: Method, thinned: bool
    ) -> list[tuple[CellBox, np.ndarray]]:
        """Its values on those of the cells that it covers. A `thinned` read may skip pixels."""
        covered = cells.inside(self.placement.box)
        if 0 in covered.shape:
            return []
        span = self.placement.pixels_a_cell(cells)
        step = max(span, 1.0) if thinned else 1.0
        blocks = self._blocks(covered, span / step, thinned)
        return [(block, self._sample(block, method, span, step)) for block in blocks]

    def _blocks(self, cells: CellBox, span: float, thinned: bool) -> Iterator[CellBox]:
        count = math.prod(cells.shape)
        small = count <= _MOST_CELLS_A_BLOCK and count * span**2 <= _MOST_SOURCE_CELLS_A_BLOCK
        if small or count == 1 or (thinned and self.placement.upright):
            yield cells
        else:
            for half in cells.halves():
                yield from self._blocks(half, span, thinned)

    def _sample(self, cells: CellBox, method: Method, span: float, step: float) -> np.ndarray:
        v, u = self.placement.locate(cells)
        margin = span / 2 + (2 if step == 1 else 0)
        rows, columns = (
            range(max(math.floor(at.min() - margin), 0), min(math.ceil(at.max() + margin), count))
            for at, count in zip((v, u), self.sheet.shape, strict=True)
        )
        if not rows or not columns:
            return np.full(cells.shape, np.nan, np.float32)
        shape = max(round(len(rows) / step), 1), max(round(len(columns) / step), 1)
        source = np.pad(
            self.decode(self.sheet.read(rows, columns, shape)), 2, constant_values=np.nan
        )
        # The small shift settles a middle that falls on the edge between two pixels.
        v = (v - rows.start) * (shape[0] / len(rows)) + (2 + 1e-6)
        u = (u - columns.start) * (shape[1] / len(columns)) + (2 + 1e-6)
        v, u = v.clip(1, shape[0] + 2.5), u.clip(1, shape[1] + 2.5)
        if method == "nearest":
            return source[v.astype(int), u.astype(int)]
        if method == "bilinear":
            return _bilinear(source, v, u)
        return _with_voids_from_same_cell(_sharp(source, v, u), source, v, u, span)


def _sharp(source: np.ndarray, v: np.ndarray, u: np.ndarray) -> np.ndarray:
    row, column = v.astype(int), u.astype(int)
    middle = source[row, column]
    values = middle.copy()
    for offset, down, right in (v - row - 0.5, 1, 0), (u - column - 0.5, 0, 1):
        offset = np.where(np.abs(offset) < _ON_CENTRE, 0, offset).astype(np.float32)
        if offset.any():
            before = middle - source[row - down, column - right]
            after = source[row + down, column + right] - middle
            gentler = np.where(np.abs(before) < np.abs(after), before, after)
            values += np.where(before * after > 0, gentler, 0) * offset
    return values


def _with_voids_from_same_cell(
    values: np.ndarray, source: np.ndarray, v: np.ndarray, u: np.ndarray, span: float
) -> np.ndarray:
    """A fine raster made from points is mostly voids; any pixel of a cell can give its height."""
    reach = min(int((span - 1) / 2 + 0.25), 3)
    void = np.isnan(values)
    if not reach or not void.any():
        return values
    row, column = (np.broadcast_to(at, values.shape)[void].astype(int) for at in (v, u))
    found = values[void]
    offsets = [(i, j) for i in range(-reach, reach + 1) for j in range(-reach, reach + 1)]
    for down, right in sorted(offsets, key=lambda offset: math.hypot(*offset)):
        near = (row + down).clip(0, len(source) - 1), (column + right).clip(0, source.shape[1] - 1)
        found = np.where(np.isnan(found), source[near], found)
    values[void] = found
    return values


def _bilinear(source: np.ndarray, v: np.ndarray, u: np.ndarray) -> np.ndarray:
    """For smooth layers. Beside a void, and on a pixel's middle, it is the nearest value."""
    nearest = source[v.astype(int), u.astype(int)]
    if max(np.abs(at % 1 - 0.5).max() for at in (v, u)) < _ON_CENTRE:
        return nearest
    smooth = ndimage.map_coordinates(source, np.broadcast_arrays(v - 0.5, u - 0.5), order=1)
    return np.where(np.isnan(smooth), nearest, smooth)
