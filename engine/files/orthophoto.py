"""An orthophoto, cut and turned to lie over a part of the DEM."""

import math
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Resampling
from rasterio.windows import Window

from engine.errors import InputError
from engine.files.grids.local_gdal import check_local, opened
from engine.files.grids.resampling import Cells, Placement
from engine.files.grids.sheet import crs_of, transform_of
from engine.surface.dem import Bounds
from engine.surface.frame import Frame

_RGB = ColorInterp.red, ColorInterp.green, ColorInterp.blue
_MOST_AVERAGED = 4  # thinned any further, pixels are picked, which is far quicker


def read_orthophoto(
    path: Path, frame: Frame, bounds: Bounds, longest_side: int = 2048
) -> np.ndarray:
    """(rows, columns, 4) uint8 RGBA over `bounds`, row 0 south, clear where there is no photo."""
    path = Path(path)
    check_local(path)
    left, bottom, right, top = bounds
    pixel = max(right - left, top - bottom) / longest_side
    rows, columns = (range(max(round(side / pixel), 1)) for side in (top - bottom, right - left))
    cells = Cells(pixel, rows, columns, left, bottom)
    with opened(path) as photo:
        transform = transform_of(photo, str(path))
        if transform is None:
            remedy = "Give a GeoTIFF, or put a world file beside it."
            raise InputError(path, "It has no georeferencing.", remedy)
        placement = Placement(photo.shape, transform, crs_of(photo), frame)
        v, u = np.broadcast_arrays(*placement.locate(cells))
        inside = (v >= 0) & (v < photo.height) & (u >= 0) & (u < photo.width)
        if not inside.any():
            raise InputError(path, "It does not overlap the DEM.", "Check its area and its CRS.")
        v, u = v[inside], u[inside]
        row, column = int(v.min()), int(u.min())
        window = Window(column, row, int(u.max()) + 1 - column, int(v.max()) + 1 - row)
        colours = _colours(photo, window, max(placement.pixels_a_cell(cells), 1))
    picture = np.zeros((*cells.shape, 4), np.uint8)
    at_rows = ((v - row) * (colours.shape[0] / window.height)).astype(int)
    at_columns = ((u - column) * (colours.shape[1] / window.width)).astype(int)
    picture[inside] = colours[at_rows, at_columns]
    return picture


def _colours(photo: rasterio.DatasetReader, window: Window, step: float) -> np.ndarray:
    shape = math.ceil(window.height / step), math.ceil(window.width / step)
    alpha = photo.dataset_mask(window=window, out_shape=shape)
    if photo.colorinterp[0] == ColorInterp.palette:
        indices = photo.read(1, window=window, out_shape=shape)
        palette = np.zeros((65536, 4), np.uint8)
        for index, colour in photo.colormap(1).items():
            palette[index] = colour
        return np.dstack([palette[indices, :3], np.minimum(palette[indices, 3], alpha)])
    if set(_RGB) <= set(photo.colorinterp):
        bands = [photo.colorinterp.index(colour) + 1 for colour in _RGB]
    else:
        bands = [1, 2, 3] if photo.count >= 3 else [1, 1, 1]
    resampling = Resampling.average if step <= _MOST_AVERAGED else Resampling.nearest
    rgb = photo.read(bands, window=window, out_shape=(3, *shape), resampling=resampling)
    if rgb.dtype != np.uint8:
        alpha[~np.isfinite(rgb).all(axis=0)] = 0
        low, high = np.percentile(rgb[:, alpha > 0], (2, 98)) if alpha.any() else (0, 1)
        rgb = np.nan_to_num((rgb - low) / max(high - low, 1e-9)).clip(0, 1) * 255
    return np.dstack([*rgb.astype(np.uint8), alpha])
