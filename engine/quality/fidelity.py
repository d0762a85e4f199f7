"""How faithful and how lean the roofs are, and whether the houses are those of the reference."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage

from engine.model.building import Building
from engine.model.part import Part
from engine.quality.comparison import Comparison, percent
from engine.quality.residuals import plan_of, roofs_of
from engine.solids.heights import RoofFaces
from engine.surface.dem import Dem
from engine.surface.planes import local_planes

CLOSE, CLEAN = 0.25, 0.06  # metres: from a roof to the DEM, and the RMS of a clean plane
FACING_WITHIN = math.radians(5)
SLIVER_AREA, SLIVER_WIDTH = 0.5, 0.25  # m², metres
SMALLEST_HOUSE = 25.0  # m²
_FINE_CELL = 0.75  # metres; under it, a plane is judged on 5 x 5 cells instead of 3 x 3


def fidelity_figures(
    found: Sequence[Building | Part], comparison: Comparison, truth: np.ndarray
) -> dict[str, float | None]:
    """The figures of the roofs against true heights on the comparison's grid, and of the houses."""
    dem, reference = comparison.dem, comparison.reference
    houses = [outline.area for outline in reference.outlines]
    clear_of_walls = ndimage.binary_erosion(dem.mask_of(houses), np.ones((3, 3)))
    judged = clear_of_walls & comparison.counted & np.isfinite(truth)
    roofs = roofs_of(found)
    return {
        "within_25cm": percent(
            (np.abs(comparison.height_error[judged]) < CLOSE).sum(), judged.sum()
        ),
        "facing": _facing(roofs, dem, truth, judged),
        **_leanness(_mostly_in(roofs.polygons, reference.area)),
        "house_f1": _house_f1(list(map(plan_of, found)), houses, reference.area),
    }


def _facing(roofs: RoofFaces, dem: Dem, truth: np.ndarray, judged: np.ndarray) -> float | None:
    """The share of the cells on a clean plane whose face has that plane's direction."""
    if not judged.any():
        return None
    reach, known = 2 if dem.pixel < _FINE_CELL else 1, np.isfinite(truth)
    east, north, scatter = local_planes(
        np.where(known, truth, truth[known].mean()), dem.pixel, reach
    )
    clean = judged & (scatter < CLEAN) & ndimage.minimum_filter(known, 2 * reach + 1)
    face, cells, _ = roofs.on_grid(dem)
    (a, b), c, d = roofs.planes[face, 1:].T, east[cells], north[cells]
    cosines = (1 + a * c + b * d) / np.sqrt((1 + a * a + b * b) * (1 + c * c + d * d))
    agrees = np.zeros_like(clean)
    agrees[cells] = cosines > math.cos(FACING_WITHIN)
    return percent(agrees[clean].sum(), clean.sum())


def _leanness(faces: np.ndarray) -> dict[str, float | None]:
    areas = shapely.area(faces)
    corners = shapely.get_num_coordinates(shapely.simplify(faces, 0.01)) - 1
    slivers = (areas < SLIVER_AREA) | (2 * areas < SLIVER_WIDTH * shapely.length(faces))
    return {
        "faces_per_100m2": percent(len(faces), areas.sum()),
        "corners_per_face": round(float(corners.mean()), 2) if len(faces) else None,
        "slivers": percent(slivers.sum(), len(faces)),
    }


def _house_f1(
    found: Sequence[shapely.Geometry],
    true: Sequence[shapely.Geometry],
    area: shapely.Geometry | None,
) -> float | None:
    """Two houses pair when they share over half of their union."""
    ours, theirs = (_mostly_in(np.array(each, dtype=object), area) for each in (found, true))
    ours, theirs = (each[shapely.area(each) >= SMALLEST_HOUSE] for each in (ours, theirs))
    one, other = shapely.STRtree(theirs).query(ours, "intersects")
    shared = shapely.area(shapely.intersection(ours[one], theirs[other]))
    union = shapely.area(ours[one]) + shapely.area(theirs[other]) - shared
    return percent(2 * (shared > union / 2).sum(), len(ours) + len(theirs))


def _mostly_in(shapes: np.ndarray, area: shapely.Geometry | None) -> np.ndarray:
    """Those whose middle lies in the area; None stands for everywhere."""
    return (
        shapes if area is None else shapes[shapely.contains(area, shapely.point_on_surface(shapes))]
    )
