"""Where an orthophoto shows the walls and ridges that the DEM has placed roughly."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from engine.faces.cells import CellGrid
from engine.faces.runs import Run
from engine.surface.colours import GREATEST_LEAN, Orthophoto

_REACH = 0.6  # details, to either side of a run
_SHORTEST = 2.5  # details
_SAMPLES = 15
_CONTRAST, _STANDS_OUT = 0.04, 2.0  # in log brightness a cell; times the mean across the run
_TRUST = 0.7  # in the photo, against the DEM


def log_brightness(photo: Orthophoto) -> np.ndarray:
    """NaN where there is no photo."""
    grey = np.maximum(photo.visible.mean(axis=0), 0)
    return np.log(grey + 0.1 * np.nanmean(grey) + 1e-9) if np.isfinite(grey).any() else grey


def shifts_to_edges(
    runs: Sequence[Run], brightness: np.ndarray, grid: CellGrid, detail: float
) -> np.ndarray:
    """How far to its left the photo has each run of a block; NaN where it shows no clear edge.

    Roofs lean in a photo. So the block is first moved as a whole to where most edges agree.
    """
    shifts = np.full(len(runs), np.nan)
    own = [n for n, run in enumerate(runs) if run.length > _SHORTEST * detail and not run.is_fixed]
    if len(own) < 4:
        return shifts
    step = grid.pixel / 2
    across = step * np.arange(-(side := round((GREATEST_LEAN + _REACH * detail) / step)), side + 1)
    normals = np.array([runs[n].leftward for n in own])
    points = np.array([np.linspace(runs[n].start, runs[n].end, _SAMPLES + 2)[1:-1] for n in own])
    points = points[:, None] + (normals @ (1, 1j))[:, None, None] * across[:, None]
    cells = (points.imag - grid.y[0]) / grid.pixel, (points.real - grid.x[0]) / grid.pixel
    profiles = ndimage.map_coordinates(brightness, cells, order=1, cval=np.nan).mean(axis=2)
    contrast = np.nan_to_num(np.abs(2 * np.gradient(profiles, axis=1)))

    lengths, near = np.array([runs[n].length for n in own]), across[np.abs(across) <= GREATEST_LEAN]
    leans = np.stack(np.meshgrid(near, near), axis=-1).reshape(-1, 2)
    leans = leans[np.hypot(*leans.T) <= GREATEST_LEAN]
    smooth = ndimage.gaussian_filter1d(np.sqrt(contrast), _REACH * detail / step / 3)
    columns = side + np.rint(leans @ normals.T / step).astype(int)
    leaning = normals @ leans[(smooth[np.arange(len(own)), columns] @ lengths).argmax()]

    off = across - leaning[:, None]
    best = (contrast * np.clip(1 - (off / (_REACH * detail)) ** 2, 0, 1)).argmax(axis=1)
    peaks, found = (each[np.arange(len(own)), best] for each in (contrast, off))
    is_clear = (peaks > _CONTRAST) & (peaks > _STANDS_OUT * contrast.mean(axis=1))
    shifts[np.array(own)[is_clear]] = _TRUST * found[is_clear]
    return shifts
