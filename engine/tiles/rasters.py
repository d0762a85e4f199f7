"""model.tif and residual.tif of a large area, written piece by piece."""

import itertools
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from engine.errors import InputError
from engine.files.run_outputs import MODEL, RESIDUAL
from engine.files.writers.geotiff import heights_in_pieces
from engine.model.project import Project
from engine.progress import Progress
from engine.quality.residuals import model_heights
from engine.surface.dem import Bounds
from engine.tiles.planning import TilePlan
from engine.tiles.search import cells_of
from engine.tiles.store import TileStore

_PIECE = 1024  # cells a side: whole blocks of the files, so that none is written twice
_CACHE_BYTES = 64_000_000


def write_rasters(
    near: Callable[[Bounds], Project],
    plan: TilePlan,
    store: TileStore,
    folder: Path,
    progress: Progress,
) -> None:
    """Write model.tif and residual.tif.

    `near` gives the buildings in a box. The rasters are nodata where no tile gave a ground.
    """
    frame, pixel, (rows, columns) = plan.opened.dem.frame, plan.grid.pixel, plan.grid.shape
    windows = _windows(plan)
    try:
        with ExitStack() as stack:
            stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES))
            write_model, write_residual = (
                stack.enter_context(heights_in_pieces(folder / name, frame, pixel, (rows, columns)))
                for name in (MODEL, RESIDUAL)
            )
            for done, (top, left) in enumerate(windows):
                progress("rasters", done / len(windows))
                bottom, right = min(top + _PIECE, rows), min(left + _PIECE, columns)
                box = left * pixel, (rows - bottom) * pixel, right * pixel, (rows - top) * pixel
                dem = cells_of(plan.opened.heights(box), box)
                roofs = model_heights(near(box).result.buildings, dem)
                model = np.where(np.isnan(roofs), store.ground_under(dem), roofs)
                write_model(model, top, left)
                write_residual(model - dem.heights, top, left)
    except RasterioError as error:
        remedy = "Free some space and run the same command again; the finished tiles are kept."
        raise InputError(folder / MODEL, "It cannot be written.", remedy) from error


def _windows(plan: TilePlan) -> list[tuple[int, int]]:
    """(top, left) in cells from the north-west corner, for those that a tile reaches into."""
    grid, windows = plan.grid, set[tuple[int, int]]()
    for tile in plan.tiles:
        left, bottom, right, top = (round(edge / grid.pixel) for edge in grid.core(tile))
        tops = range((grid.shape[0] - top) // _PIECE * _PIECE, grid.shape[0] - bottom, _PIECE)
        windows.update(itertools.product(tops, range(left // _PIECE * _PIECE, right, _PIECE)))
    return sorted(windows)
