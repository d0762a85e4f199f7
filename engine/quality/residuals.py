"""The model on the DEM's grid, and how far it lies from the DEM."""

from collections.abc import Iterable, Mapping

import numpy as np
import shapely

from engine.model.building import Building
from engine.model.part import Part
from engine.model.project import Project
from engine.solids.faces import FaceTable
from engine.solids.heights import roof_cells
from engine.surface.dem import Dem
from engine.surface.survey import Surface


def plan_of(owner: Part | Building) -> shapely.Geometry:
    return owner.polygon if isinstance(owner, Part) else owner.footprint


def model_heights(roofed: Iterable[Part | Building], dem: Dem) -> np.ndarray:
    """The highest roof over the middle of each cell; NaN off the roofs."""
    model = np.full(dem.heights.shape, np.nan, np.float32)
    for owner in roofed:
        if isinstance(owner, Building):
            cells, heights = roof_cells(FaceTable(owner.vertices, owner.faces), dem)
        elif owner.roof:
            cells, heights = _part_on_grid(owner, dem)
        else:
            continue
        model[cells] = np.fmax(model[cells], heights)
    return model


def refined_dem(roofed: Iterable[Part | Building], surface: Surface) -> np.ndarray:
    """The roofs, and the ground around them."""
    roofs = model_heights(roofed, surface.dem)
    return np.where(np.isnan(roofs), surface.ground, roofs)


def part_rmse(part: Part, dem: Dem) -> float | None:
    """The RMSE over its whole polygon; None without a roof, or without data under it."""
    if part.roof is None:
        return None
    cells, heights = _part_on_grid(part, dem)
    return rmse_of(heights - dem.heights[cells])


def part_fits(parts: Iterable[Part], dem: Dem) -> dict[int, float]:
    """The RMSE of each part that has one, by id."""
    return {part.id: fit for part in parts if (fit := part_rmse(part, dem)) is not None}


def fits_of(project: Project) -> Mapping[int, float]:
    """Measured afresh where the DEM is at hand, and else as the project stored them."""
    result = project.result
    return project.fits if result.surface is None else part_fits(result.parts, result.surface.dem)


def rmse_of(residuals: np.ndarray) -> float | None:
    known = residuals[np.isfinite(residuals)].astype(float)
    return float(np.sqrt(np.mean(known**2))) if known.size else None


def _part_on_grid(part: Part, dem: Dem) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    cells = dem.cells_in(part.polygon)
    return cells, part.heights(*dem.centres(*cells))
