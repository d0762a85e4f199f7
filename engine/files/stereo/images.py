"""Photographs on disk, 8 or 16 bits, grey or colour, read by window."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import RasterioError
from rasterio.windows import Window

from engine.errors import InputError
from engine.files.grids.local_gdal import STRICT_DECODING
from engine.files.probing import first_bytes


@dataclass(frozen=True)
class ImageFile:
    """Sliced like an array. It keeps no file open, so any thread may read it."""

    path: Path
    shape: tuple[int, int]

    def __getitem__(self, rows_and_columns: tuple[slice, slice], /) -> np.ndarray:
        window = Window.from_slices(*rows_and_columns, *self.shape)
        with opened_image(self.path) as image:
            if image.colorinterp[0] == ColorInterp.palette:
                palette = image.colormap(1)
                colours = np.array([palette[index][:3] for index in sorted(palette)], np.float32)
                return colours[image.read(1, window=window)]
            bands = image.read([1, 2, 3] if image.count >= 3 else [1], window=window, masked=True)
        values = bands.data.astype(np.float32)
        values[:, np.ma.getmaskarray(bands).all(axis=0)] = np.nan
        return np.moveaxis(values, 0, -1)


def open_image(path: str | Path) -> ImageFile:
    with opened_image(Path(path)) as image:
        if image.driver == "PNG" and not _ends_as_png(Path(path)):
            image.read(
                1, window=Window(0, image.height - 1, 1, 1)
            )  # which fails if it is cut short
        return ImageFile(Path(path), image.shape)


def _ends_as_png(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-8, os.SEEK_END)
        return file.read(4) == b"IEND"


@contextmanager
def opened_image(path: Path) -> Iterator[rasterio.DatasetReader]:
    """The dataset, with any failure to open or read it turned into an `InputError`."""
    first_bytes(path)
    try:
        with rasterio.Env(**STRICT_DECODING), rasterio.open(path.absolute()) as image:
            yield image
    except RasterioError as error:
        cause = f"It cannot be read as an image ({error.__cause__ or error})."
        raise InputError(path, cause, "Give a complete TIFF, JPEG, PNG or JPEG 2000.") from error
