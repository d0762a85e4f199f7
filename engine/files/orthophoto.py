"""An orthophoto, cut and turned to lie over a part of the DEM."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
import shapely
from rasterio.enums import ColorInterp, Resampling
from rasterio.windows import Window

from engine.errors import InputError
from engine.files.grids.local_gdal import check_local, opened
from engine.files.grids.resampling import CellBox, Placement
from engine.files.grids.sheet import crs_of, transform_of
from engine.surface.colours import Orthophoto
from engine.surface.dem import Bounds, Dem
from engine.surface.frame import Frame

_RGB = "red", "green", "blue"
_NEAR_INFRARED = "nir", "ir", "infrared", "nearinfrared", "nearir"
_MOST_AVERAGED = 4  # thinned any further, pixels are picked, which is far quicker


class _Coverage(NamedTuple):
    """The part of a photo that lies under some cells."""

    inside: np.ndarray  # true for the cells that the photo covers
    window: Window
    step: float  # the photo's pixels a cell, at least 1
    rows: np.ndarray  # of the covered cells, as shares of the window
    columns: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        """The size at which to read the window."""
        return math.ceil(self.window.height / self.step), math.ceil(self.window.width / self.step)

    def picked(self, pixels: np.ndarray) -> np.ndarray:
        """The pixel under each covered cell, of an array whose first two axes span the window."""
        rows, columns = self.rows * pixels.shape[0], self.columns * pixels.shape[1]
        return pixels[rows.astype(int), columns.astype(int)]


def read_orthophoto(
    path: Path, frame: Frame, bounds: Bounds, longest_side: int = 2048
) -> np.ndarray:
    """(rows, columns, 4) uint8 RGBA over `bounds`, row 0 south, clear where there is no photo."""
    path = Path(path)
    check_local(path)
    left, bottom, right, top = bounds
    pixel = max(right - left, top - bottom) / longest_side
    rows, columns = (range(max(round(side / pixel), 1)) for side in (top - bottom, right - left))
    cells = CellBox(pixel, rows, columns, left, bottom)
    with opened(path) as photo:
        coverage = _coverage(_placement(photo, path, frame), cells)
        if coverage is None:
            raise _no_overlap(path)
        colours = _colours(photo, coverage)
    picture = np.zeros((*cells.shape, 4), np.uint8)
    picture[coverage.inside] = coverage.picked(colours)
    return picture


def check_orthophoto(path: Path, frame: Frame, bounds: Bounds) -> None:
    """Raise `InputError` unless the file is a georeferenced photo of some part of `bounds`."""
    check_local(Path(path))
    with opened(Path(path)) as photo:
        box = _placement(photo, Path(path), frame).box
    if not shapely.box(*box).intersection(shapely.box(*bounds)).area:
        raise _no_overlap(path)


def read_bands(path: Path, dem: Dem) -> Orthophoto | None:
    """The photo's own values on the DEM's grid; None where it shows no part of this DEM."""
    check_local(Path(path))
    rows, columns = map(range, dem.heights.shape)
    cells = CellBox(dem.pixel, rows, columns, dem.left, dem.bottom)
    with opened(Path(path)) as photo:
        coverage = _coverage(_placement(photo, Path(path), dem.frame), cells)
        if coverage is None:
            return None
        visible, infrared = _band_numbers(photo)
        if photo.colorinterp[0] == ColorInterp.palette:
            *bands, alpha = np.moveaxis(_colours(photo, coverage), -1, 0)
        else:
            bands = list(_read(photo, visible + infrared, coverage))
            alpha = photo.dataset_mask(window=coverage.window, out_shape=coverage.shape)
            if infrared and photo.colorinterp[infrared[0] - 1] == ColorInterp.alpha:
                alpha = np.any(bands, axis=0)
    values = np.full((len(bands), *cells.shape), np.nan, np.float32)
    for layer, band in zip(values, bands, strict=True):
        layer[coverage.inside] = coverage.picked(np.where(alpha > 0, band, np.nan))
    values[:, ~np.isfinite(values).all(axis=0)] = np.nan
    return Orthophoto(values[:-1], values[-1]) if infrared else Orthophoto(values)


def _placement(photo: rasterio.DatasetReader, path: Path, frame: Frame) -> Placement:
    transform = transform_of(photo, str(path))
    if transform is None:
        remedy = "Give a GeoTIFF, or put a world file beside it."
        raise InputError(path, "It has no georeferencing.", remedy)
    return Placement(photo.shape, transform, crs_of(photo), frame)


def _no_overlap(path: Path) -> InputError:
    return InputError(path, "It does not overlap the DEM.", "Check its area and its CRS.")


def _coverage(placement: Placement, cells: CellBox) -> _Coverage | None:
    v, u = np.broadcast_arrays(*placement.locate(cells))
    inside = (v >= 0) & (v < placement.shape[0]) & (u >= 0) & (u < placement.shape[1])
    if not inside.any():
        return None
    v, u = v[inside], u[inside]
    row, column = int(v.min()), int(u.min())
    window = Window(column, row, int(u.max()) + 1 - column, int(v.max()) + 1 - row)
    step = max(placement.pixels_a_cell(cells), 1)
    return _Coverage(inside, window, step, (v - row) / window.height, (u - column) / window.width)


def _band_numbers(photo: rasterio.DatasetReader) -> tuple[list[int], list[int]]:
    """The visible bands, which are red, green and blue or else one, and the near infrared one."""
    names = [
        re.sub(r"[^a-z]", "", (description or "").lower()) or meaning.name
        for description, meaning in zip(photo.descriptions, photo.colorinterp, strict=True)
    ]
    visible = [1, 2, 3] if photo.count >= 3 else [1]
    for labels in (names, [meaning.name for meaning in photo.colorinterp]):
        if set(_RGB) <= set(labels):
            visible = [labels.index(colour) + 1 for colour in _RGB]
            break
    others = [band for band in range(1, photo.count + 1) if band not in visible]
    named = [band for band in others if names[band - 1] in _NEAR_INFRARED]
    unnamed = [band for band in others if photo.count >= 4 and not _is_mask(photo, band)]
    return visible, (named or unnamed)[:1]


def _is_mask(photo: rasterio.DatasetReader, band: int) -> bool:
    """GDAL calls any fourth band of bytes alpha, so the values decide: a mask has few."""
    values = photo.read(band, out_shape=(min(photo.height, 256), min(photo.width, 256)))
    return bool(np.mean((values == values.min()) | (values == values.max())) > 0.9) and (
        photo.colorinterp[band - 1] == ColorInterp.alpha or len(np.unique(values)) <= 2
    )


def _read(photo: rasterio.DatasetReader, bands: list[int], coverage: _Coverage) -> np.ndarray:
    resampling = Resampling.average if coverage.step <= _MOST_AVERAGED else Resampling.nearest
    shape = len(bands), *coverage.shape
    return photo.read(bands, window=coverage.window, out_shape=shape, resampling=resampling)


def _colours(photo: rasterio.DatasetReader, coverage: _Coverage) -> np.ndarray:
    window, shape = coverage.window, coverage.shape
    alpha = photo.dataset_mask(window=window, out_shape=shape)
    if photo.colorinterp[0] == ColorInterp.palette:
        indices = photo.read(1, window=window, out_shape=shape)
        palette = np.zeros((65536, 4), np.uint8)
        for index, colour in photo.colormap(1).items():
            palette[index] = colour
        return np.dstack([palette[indices, :3], np.minimum(palette[indices, 3], alpha)])
    visible, _ = _band_numbers(photo)
    rgb = _read(photo, (visible * 3)[:3], coverage)
    if rgb.dtype != np.uint8:
        alpha[~np.isfinite(rgb).all(axis=0)] = 0
        low, high = np.percentile(rgb[:, alpha > 0], (2, 98)) if alpha.any() else (0, 1)
        rgb = np.nan_to_num((rgb - low) / max(high - low, 1e-9)).clip(0, 1) * 255
    return np.dstack([*rgb.astype(np.uint8), alpha])
