"""What looks wrong with a result, in plain words, so that a review can start with the worst."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from rasterio import Affine, features
from scipy import ndimage

from engine.model.building import Building
from engine.model.images import is_rough
from engine.model.part import Part
from engine.quality.residuals import plan_of
from engine.surface.dem import Dem
from engine.surface.survey import Surface

POOR_FIT = "poor fit"
TREE = "probably a tree"
NODATA = "mostly nodata"
CUT = "cut by the edge"
SIMPLIFIED = "simplified solid"

POOR_RMSE = 1.5  # metres, on a DEM with no noise
TREE_EVIDENCE = 0.6
CROWN_HEIGHT = 2.5  # metres above the ground
LEAST_RAISED = 0.2  # the share of a footprint that has to be so high
MOSTLY = 0.5
SMALLEST_MISSED = 15.0  # m²
NARROWEST_MISSED = 2.5  # metres


@dataclass(frozen=True)
class Assessment:
    flags: tuple[str, ...]
    score: float  # higher is worse


def assess(building: Building, surface: Surface | None) -> Assessment:
    """A building's flags, and how bad it looks.

    Without a surface, only the building's own figures are judged.
    """
    unmeasured = surface is not None and is_rough(surface.dem)  # as in a project of images alone
    surface = None if unmeasured else surface
    poor = math.hypot(POOR_RMSE, 2 * surface.noise if surface else 0)
    misfit = (building.rmse or 0) / poor
    gravity = {  # zero where the flag does not apply
        POOR_FIT: 1.0 * (misfit > 1),
        TREE: 2.0 * (surface is not None and _looks_like_a_tree(building, surface)),
        NODATA: 1.5 * (building.nodata_share > MOSTLY and not unmeasured),
        CUT: 0.1 * (surface is not None and _reaches_the_edge(building, surface.dem)),
        SIMPLIFIED: 0.7 * (building.fallback is not None),
    }
    flags = tuple(flag for flag, weight in gravity.items() if weight)
    return Assessment(flags, float(sum(gravity.values()) + math.log1p(misfit)))


def missed_areas(buildings: Sequence[Building | Part], surface: Surface) -> list[shapely.Polygon]:
    """Raised, roof-like areas that nothing covers, the largest first."""
    dem = surface.dem
    bare = (surface.evidence > MOSTLY) & np.isfinite(dem.heights)
    for building in buildings:
        bare[dem.cells_in(plan_of(building))] = False
    # The opening drops the fringes along walls, which are a matter of fit and not of finding.
    wide = ndimage.grey_opening(
        bare.view(np.uint8), max(round(NARROWEST_MISSED / dem.pixel), 2), mode="constant"
    )
    grid = Affine(dem.pixel, 0, dem.left, 0, dem.pixel, dem.bottom)
    shapes = features.shapes(wide, mask=wide > 0, transform=grid)
    areas = [shapely.geometry.shape(shape) for shape, _ in shapes]
    return sorted((a for a in areas if a.area >= SMALLEST_MISSED), key=lambda area: -area.area)


def _looks_like_a_tree(building: Building, surface: Surface) -> bool:
    """Raised, but with little of the smoothness that makes a roof."""
    cells = surface.dem.cells_in(building.footprint)
    raised = surface.dem.heights[cells] - surface.ground[cells] > CROWN_HEIGHT
    if raised.sum() <= LEAST_RAISED * raised.size:
        return False
    return bool(surface.evidence[cells][raised].mean() < TREE_EVIDENCE)


def _reaches_the_edge(building: Building, dem: Dem) -> bool:
    margins = np.subtract(building.footprint.bounds, dem.bounds) * (1, 1, -1, -1)
    return bool(margins.min() < 1.5 * dem.pixel)
