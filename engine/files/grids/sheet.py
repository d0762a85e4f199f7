"""One raster file: where it lies, and its numbers as stored."""

import itertools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyproj
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.transform import Affine
from rasterio.windows import Window

from engine.errors import InputError
from engine.files.grids.local_gdal import check_local, opened

MOST_CELLS_A_SIDE = 2_000_000
HUGE = 1e9  # no height in any unit is larger; the float extremes that stand for nodata are
_BLOCK_ROWS = 512
_CELLS_A_STRIP = 16_000_000  # what one handle decodes, and so keeps in GDAL's cache
_HEIGHT_BAND = re.compile(r"\b(dsm|dem|height|elevation|altitude|z|max)\b")

_MOST_THREADS = 8

Item = TypeVar("Item")
Value = TypeVar("Value")


def on_all_cores(function: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    """The values in order. GDAL decodes without the GIL."""
    if len(items) <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        yield from pool.map(function, items)


class ColourPhotoError(InputError):
    def __init__(self, name: str) -> None:
        remedy = "Give a surface model; if one of its bands does hold heights, give --band."
        super().__init__(name, "It is a colour photo or picture, not an elevation model.", remedy)


@dataclass(frozen=True)
class Sheet:
    """It holds no open file, so any thread may read it."""

    name: str  # as the user knows it; `path` may be a scratch copy
    path: Path
    shape: tuple[int, int]
    transform: Affine | None  # from (column, row); None with no georeferencing
    crs: pyproj.CRS | None
    band: int = 1
    nodata: float | None = None
    masked: bool = False  # an alpha band or a mask marks the voids
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""
    notes: tuple[str, ...] = ()
    has_palette: bool = False  # of colours: its numbers are classes, or a picture's
    from_points: bool = False  # its cell size was chosen, not stated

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
        if self.nodata is not None:
            huge = abs(self.nodata) >= HUGE  # files seldom spell those to the last digit
            values[np.abs(values) >= HUGE if huge else values == np.float32(self.nodata)] = np.nan


def raster_sheet(path: Path, name: str, band: int | None = None) -> Sheet:
    """Describe a raster that GDAL reads, with the band that holds its heights."""
    check_local(path)
    with opened(path) as raster:
        if not raster.count:
            remedy = "Save the layer of heights as a GeoTIFF, and open that."
            raise InputError(name, "It holds several rasters, or none.", remedy)
        if max(raster.shape) > MOST_CELLS_A_SIDE:
            cause = f"It has {raster.width:,} x {raster.height:,} cells."
            raise InputError(name, cause, f"Cut it to {MOST_CELLS_A_SIDE:,} a side or fewer.")
        transform = transform_of(raster, name)
        if transform is None and raster.tags(ns="RPC"):
            remedy = "Give a surface model, or use the image with `demviewer facets`."
            raise InputError(name, "It is a satellite image, not an elevation model.", remedy)
        band, notes = _height_band(raster, name, band)
        index = band - 1
        if raster.dtypes[index].startswith("complex"):
            raise InputError(name, "It holds complex numbers.", "Give a raster of heights.")
        return Sheet(
            name,
            path,
            raster.shape,
            transform,
            crs_of(raster) if transform else None,
            band,
            raster.nodatavals[index],
            MaskFlags.per_dataset in raster.mask_flag_enums[index],
            raster.scales[index] or 1.0,
            raster.offsets[index],
            raster.units[index] or "",
            notes,
            _has_colour_palette(raster, band),
        )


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
        return _parsed_crs(raster.crs.to_wkt(version="WKT2_2019"))
    return crs_beside(Path(raster.name))


def crs_beside(path: Path) -> pyproj.CRS | None:
    for prj in path.with_suffix(".prj"), path.with_suffix(".PRJ"):
        if prj.is_file():
            try:
                text = prj.read_text("utf-8-sig", errors="replace").strip()
                # GDAL also knows the keyword lists that ArcInfo writes.
                old_style = text.lower().startswith("projection")
                return _parsed_crs(rasterio.CRS.from_wkt(text, True).wkt if old_style else text)
            except (OSError, ValueError, pyproj.exceptions.CRSError) as error:
                raise InputError(prj, "It states no known CRS.", "Mend or remove it.") from error
    return None


@lru_cache(maxsize=64)
def _parsed_crs(text: str) -> pyproj.CRS:
    """The tiles of a mosaic share one object, which makes comparing them quick."""
    return pyproj.CRS.from_user_input(text)


def _height_band(
    raster: rasterio.DatasetReader, name: str, wanted: int | None
) -> tuple[int, tuple[str, ...]]:
    if wanted is not None:
        if wanted > raster.count:
            raise InputError(name, f"It has no band {wanted}.", "Correct --band, or leave it out.")
        return wanted, ()
    if _is_in_colour(raster):
        raise ColourPhotoError(name)
    bands = [b for b in raster.indexes if raster.colorinterp[b - 1] != ColorInterp.alpha]
    if len(bands) <= 1:
        return 1, ()
    labels = [(label or "").lower().replace("_", " ") for label in raster.descriptions]
    band = next((b for b in bands if _HEIGHT_BAND.search(labels[b - 1])), bands[0])
    return band, (f"Of {raster.count} bands, band {band} is taken as heights; --band changes it.",)


def _is_in_colour(raster: rasterio.DatasetReader) -> bool:
    """Grey stored as three equal bands is not colour."""
    if raster.count < 3 or raster.dtypes[0] not in ("uint8", "uint16"):
        return False
    if raster.dtypes[0] == "uint16" and ColorInterp.red not in raster.colorinterp:
        return False
    height, width = min(raster.height, 2048), min(raster.width, 2048)
    middle = Window((raster.width - width) // 2, (raster.height - height) // 2, width, height)
    colours = raster.read((1, 2, 3), window=middle, out_shape=(3, 64, 64))
    return bool((colours != colours[0]).any())


def _has_colour_palette(raster: rasterio.DatasetReader, band: int) -> bool:
    if raster.colorinterp[band - 1] != ColorInterp.palette:
        return False
    return any(len(set(colour[:3])) > 1 for colour in raster.colormap(band).values())
