"""The model on the DEM's grid, and how far it lies from the DEM."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import shapely

from engine.model.building import Building
from engine.model.part import Part
from engine.model.project import Project
from engine.solids.heights import RoofFaces
from engine.surface.dem import Dem
from engine.surface.survey import Surface


def plan_of(owner: Part | Building) -> shapely.Geometry:
    return owner.polygon if isinstance(owner, Part) else owner.footprint


def roofs_of(roofed: Sequence[Part | Building]) -> RoofFaces:
    """The faces that can be seen from above, of parts or else of buildings."""
    if buildings := [owner for owner in roofed if isinstance(owner, Building)]:
        return RoofFaces.of_solids(buildings)
    return RoofFaces.of_faces(owner.faces for owner in roofed if isinstance(owner, Part))


def model_heights(roofed: Iterable[Part | Building], dem: Dem) -> np.ndarray:
    """The highest roof over the middle of each cell; NaN off the roofs."""
    model = np.full(dem.heights.size, -np.inf, np.float32)
    _, (rows, columns), heights = roofs_of(list(roofed)).on_grid(dem)
    np.maximum.at(model, rows * dem.heights.shape[1] + columns, heights.astype(np.float32))
    return np.where(np.isinf(model), np.float32("nan"), model).reshape(dem.heights.shape)


def refined_dem(roofed: Iterable[Part | Building], surface: Surface) -> np.ndarray:
    """The roofs, and the ground around them."""
    roofs = model_heights(roofed, surface.dem)
    return np.where(np.isnan(roofs), surface.ground, roofs)


def part_rmse(part: Part, dem: Dem) -> float | None:
    """The RMSE over its whole polygon; None without a roof, or without data under it."""
    return part_fits([part], dem).get(part.id)


def part_fits(parts: Iterable[Part], dem: Dem) -> dict[int, float]:
    """The RMSE of each part that has one, by id."""
    parts = list(parts)
    roofs = roofs_of(parts)
    face, cells, heights = roofs.on_grid(dem)
    errors = heights - dem.heights[cells]
    owner, errors = roofs.owners[face[~np.isnan(errors)]], errors[~np.isnan(errors)]
    counts, squares = np.bincount(owner), np.bincount(owner, errors**2)
    return {parts[i].id: math.sqrt(squares[i] / counts[i]) for i in np.flatnonzero(counts)}


def fits_of(project: Project) -> Mapping[int, float]:
    """The RMSE of each part: measured afresh where the DEM is at hand, and else as the project
    stored them.
    """
    result = project.result
    return project.fits if result.surface is None else part_fits(result.parts, result.surface.dem)


def rmse_of(residuals: np.ndarray) -> float | None:
    known = residuals[np.isfinite(residuals)].astype(float)
    return float(np.sqrt(np.mean(known**2))) if known.size else None
