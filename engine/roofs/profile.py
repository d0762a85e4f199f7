"""Ortner's roof (section 2.3): a symmetric cross-section, swept along the rectangle."""

from itertools import pairwise

import numpy as np
import shapely

from engine.geometry.rectangle import Rect
from engine.model.roof import LEAST_RISE, FreeRoof, roof_on_rectangle
from engine.roofs.cells import LOWEST_ROOF, survey_roofs
from engine.surface.survey import Surface

_MOST_COUPLES, _MOST_POINTS_A_LINE = 10, 100
_STRAIGHT = 0.05  # metres; strips that bend by less become one face


def profile_roof(rect: Rect, surface: Surface) -> FreeRoof:
    """Each couple of lines, mirrored in the long axis, lies at the mean height of its points."""
    site = survey_roofs([rect], surface).sites[0]
    across, means = _couple_means(rect, surface)
    if not site["well_seen"] or not len(means):
        across, means = across[:0], np.array([site["gutter"]])
    # The outermost slope goes on to the wall, unless the outermost lines saw no roof.
    eaves = means[0]
    if len(across) > 1 and across[0] < across[1] - across[0]:
        eaves -= across[0] * (means[1] - means[0]) / (across[1] - across[0])
    inner = across < rect.width / 2 - 1e-6
    heights = np.clip([eaves, *means[: inner.sum()], means[-1]], site["lowest"], site["highest"])
    half = np.column_stack([[0, *across[inner], rect.width / 2], heights])
    half = shapely.get_coordinates(shapely.LineString(half).simplify(_STRAIGHT))
    if np.ptp(half[:, 1]) < LEAST_RISE:
        return _swept(rect, [(0.0, float(means.mean())), (1.0, float(means.mean()))], "flat")
    first = [(offset / rect.width, height) for offset, height in half.tolist()]
    return _swept(rect, first + [(1 - share, height) for share, height in first[-2::-1]], "gable")


def _couple_means(rect: Rect, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """Distances from the eaves, and mean heights, of the couples that cross measured roof."""
    dem = surface.dem
    couples = int(np.clip(round(rect.width / dem.pixel / 2), 1, _MOST_COUPLES))
    points = int(np.clip(round(rect.length / dem.pixel), 1, _MOST_POINTS_A_LINE))
    across = (np.arange(couples) + 0.5) * rect.width / (2 * couples - 1)
    along = (np.arange(points) + 0.5) * rect.length / points
    x, y = rect.to_map(along, np.column_stack([across, rect.width - across])[:, :, None])
    cells = dem.nearest_cells(x, y)
    on_roof = dem.heights[cells] > surface.ground[cells] + LOWEST_ROOF
    on_roof &= shapely.intersects_xy(shapely.box(*dem.bounds), x, y)
    counts = on_roof.sum(axis=(1, 2))
    sums = np.sum(dem.heights[cells], axis=(1, 2), where=on_roof, dtype=float)
    return across[counts > 0], sums[counts > 0] / counts[counts > 0]


def _swept(rect: Rect, section: list[tuple[float, float]], family: str) -> FreeRoof:
    strips = tuple(
        ((0.0, near, low), (1.0, near, low), (1.0, far, high), (0.0, far, high))
        for (near, low), (far, high) in pairwise(section)
    )
    return roof_on_rectangle(rect, strips, "profile", family)
