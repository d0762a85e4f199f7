"""A temporary folder for unpacked archives, and for the rasters made from text and points."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window

from engine.errors import InputError


class Scratch:
    """The folder is made on first use, and removed when this object or the program ends."""

    def __init__(self) -> None:
        self._root: Path | None = None

    @property
    def is_used(self) -> bool:
        return self._root is not None

    def folder(self, for_file: str, size: int) -> Path:
        """A new, empty folder with room for so many bytes."""
        if size > shutil.disk_usage(tempfile.gettempdir()).free:
            cause = f"Opening it takes {size / 1e9:,.1f} GB of temporary space, which is not free."
            raise InputError(for_file, cause, "Make room, or point TMPDIR at a larger disk.")
        if self._root is None:
            self._root = Path(tempfile.mkdtemp(prefix="demviewer-"))
            weakref.finalize(self, shutil.rmtree, self._root, ignore_errors=True)
        return Path(tempfile.mkdtemp(dir=self._root))

    def raster(
        self,
        for_file: str,
        shape: tuple[int, int],
        transform: Affine,
        strips: Iterable[np.ndarray],
        bands: int = 1,
    ) -> Path:
        """Write strips of whole rows, from the top down, as a GeoTIFF. Bands come first."""
        height, width = shape
        path = self.folder(for_file, 4 * bands * height * width) / "grid.tif"
        profile = {"height": height, "width": width, "count": bands, "dtype": "float32"}
        profile["interleave"] = "band"
        with rasterio.open(path, "w", "GTiff", transform=transform, **profile) as raster:
            top = 0
            for strip in strips:
                strip = strip.reshape(bands, -1, width)
                raster.write(strip, window=Window(0, top, width, strip.shape[1]))
                top += strip.shape[1]
        return path
