"""The cells of the DEM that speak for each roof, and the heights that they allow."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from engine.geometry.rectangle import Rect, corners_of
from engine.roofs.energy import Cells
from engine.settings import Settings
from engine.surface.survey import Surface

NEIGHBOUR_DISTANCE = 1.0  # Lafarge's epsilon
MOST_CELLS = 640
MOST_CELLS_BEFORE_FACES = 256  # that stage fits each roof again
LOWEST_ROOF = 1.0  # above the ground; a lower cell is ground that the rectangle took in
_GUTTER_CLEARANCE = 0.3
_UNSEEN_HEIGHT = 2.5
_FEWEST_CELLS, _LEAST_SEEN_SHARE = 8, 0.25  # for a roof to have slopes
_WALL_SLOPE, _WALL_BAND = 1.5, 1.5
_SHARED_WEIGHT = 0.3
_HOUSE_AREA = 120.0

SITE = np.dtype(
    [(name, float) for name in ("x", "y", "cos", "sin", "length", "width")]
    + [(name, float) for name in ("gutter", "ridge", "lowest", "highest", "parameter_cost")]
    + [("first_cell", int), ("end_cell", int), ("well_seen", bool)],
    align=True,
)


class RoofSites(NamedTuple):
    """For each rectangle, a SITE: Annex A's `gutter` and `ridge`, and the limits of both."""

    sites: np.ndarray
    cells: Cells


def most_cells_for(settings: Settings) -> int:
    return MOST_CELLS_BEFORE_FACES if settings.finds_faces else MOST_CELLS


def neighbour_pairs(rects: Sequence[Rect]) -> np.ndarray:
    """Lafarge's definition 4: (2, n) indices, each pair both ways, sorted by the first."""
    outlines = shapely.polygons(corners_of(rects))
    pairs = shapely.STRtree(outlines).query(outlines, "dwithin", NEIGHBOUR_DISTANCE)
    pairs = pairs[:, pairs[0] != pairs[1]]
    return pairs[:, np.lexsort(pairs[::-1])]


def neighbours_of(rects: Sequence[Rect]) -> list[list[Rect]]:
    neighbours: list[list[Rect]] = [[] for _ in rects]
    for own, other in neighbour_pairs(rects).T.tolist():
        neighbours[own].append(rects[other])
    return neighbours


def survey_roofs(
    rects: Sequence[Rect],
    surface: Surface,
    neighbours: Sequence[Sequence[Rect]] = (),
    most_cells: int = MOST_CELLS,
) -> RoofSites:
    """The site and the cells of each rectangle's roof.

    `neighbours` lists what may overlap each rectangle; by default, the others of `rects`.
    """
    near = neighbours or neighbours_of(rects)

    def survey(index: int) -> tuple[tuple, np.ndarray]:
        site = np.zeros(1, SITE)[0]
        cells = _survey_site(site, rects[index], near[index], surface, most_cells)
        return site.item(), np.array(cells, np.float32)

    surveyed = [survey(index) for index in range(len(rects))]
    sites = np.array([site for site, _ in surveyed], SITE)
    tables = [np.empty((len(Cells._fields), 0), np.float32), *(table for _, table in surveyed)]
    ends = np.cumsum([table.shape[1] for table in tables])
    sites["first_cell"], sites["end_cell"] = ends[:-1], ends[1:]
    return RoofSites(sites, Cells(*np.ascontiguousarray(np.hstack(tables))))


def estimate_heights(rect: Rect, cells: Cells) -> tuple[float, float]:
    """Annex A: the gutter from a band along the outline, the ridge from bands along the axes."""
    off_length = np.abs(cells.across - rect.width / 2)
    off_width = np.abs(cells.along - rect.length / 2)
    from_outline = np.minimum(rect.width / 2 - off_length, rect.length / 2 - off_width)
    masks = from_outline < rect.width / 5, np.minimum(off_length, off_width) < rect.width / 8
    rim, spine = (cells.height[mask] if mask.any() else cells.height for mask in masks)
    gutter = _mean_of_ranks(rim, 0.3, 0.7)
    return gutter, max(gutter, _mean_of_ranks(spine, 0.85, 0.95))


def _mean_of_ranks(heights: np.ndarray, low: float, high: float) -> float:
    return float(np.sort(heights)[int(low * len(heights)) : math.ceil(high * len(heights))].mean())


def _survey_site(
    site: np.void, rect: Rect, neighbours: Sequence[Rect], surface: Surface, most_cells: int
) -> Cells:
    """Fill in a site, and return its cells."""
    dem = surface.dem
    rim = min(dem.pixel / 2, 0.15 * rect.width)  # the cells that the outline cuts
    cells, ground = _roof_cells(rect, rim, surface)
    seen_area = len(cells.height) * dem.pixel**2
    site["well_seen"] = len(cells.height) >= _FEWEST_CELLS and (
        seen_area >= _LEAST_SEEN_SHARE * (rect.length - 2 * rim) * (rect.width - 2 * rim)
    )
    if not len(cells.height):
        height = max(surface.filled[dem.nearest_cells(rect.x, rect.y)], ground + _UNSEEN_HEIGHT)
        cells = Cells(*np.array([[rect.length / 2], [rect.width / 2], [height], [1.0]]))
    if len(cells.height) > most_cells:
        # At random, because a regular sample would alias with a row of gables.
        chosen = np.random.default_rng(0).choice(len(cells.height), most_cells, replace=False)
        cells = Cells(*(column[chosen] for column in cells))

    x, y = rect.to_map(cells.along, cells.across)
    for neighbour in neighbours:
        # Where two parts overlap, the DEM shows the higher, so it may well lie above this one.
        cells.weight[_inside(neighbour, *neighbour.from_map(x, y), 0.0)] = _SHARED_WEIGHT

    gutter, ridge = estimate_heights(rect, cells)
    reach = 3 + ridge - gutter
    # A slope goes on from the outermost cells to the wall, but never further than that.
    overshoot = _WALL_SLOPE * (rim + dem.pixel)
    lowest = max(gutter - reach, cells.height.min() - overshoot, ground + _GUTTER_CLEARANCE)
    highest = max(min(ridge + reach, cells.height.max() + overshoot), lowest + 0.1)
    site["lowest"], site["highest"] = lowest, highest
    site["gutter"], site["ridge"] = np.clip((gutter, ridge), lowest, highest)
    site["x"], site["y"], site["length"], site["width"] = rect.x, rect.y, rect.length, rect.width
    site["cos"], site["sin"] = math.cos(rect.angle), math.sin(rect.angle)
    # Noise lets a needless parameter gain more; on a large roof a true one gains less in the mean.
    site["parameter_cost"] = (1 + 5 * surface.noise) * min(1.0, math.sqrt(_HOUSE_AREA / rect.area))
    return cells


def _roof_cells(rect: Rect, rim: float, surface: Surface) -> tuple[Cells, float]:
    """The measured, raised cells within the rim, and the highest ground under the rectangle."""
    dem, corners = surface.dem, rect.corners()
    window = dem.window((*corners.min(axis=0), *corners.max(axis=0)))
    rows, columns = (np.arange(span.start, span.stop) for span in window)
    along, across = rect.from_map(*dem.centres(rows[:, None], columns))
    inside = np.nonzero(_inside(rect, along, across, rim))
    along, across, cells = along[inside], across[inside], (rows[inside[0]], columns[inside[1]])
    height, ground = dem.heights[cells], surface.ground[cells]
    raised = height > ground + LOWEST_ROOF
    # Stereo matching rounds the walls off, which would pass for hips.
    steep = _slope(surface, *cells) > _WALL_SLOPE
    band = min(_WALL_BAND, 0.2 * rect.width)
    raised &= ~steep | _inside(rect, along, across, band)
    highest_ground = ground.max(initial=surface.ground[dem.nearest_cells(*corners.T)].max())
    kept = Cells(along[raised], across[raised], height[raised], np.ones(raised.sum()))
    return kept, float(highest_ground)


def _slope(surface: Surface, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    heights = surface.filled
    last_row, last_column = np.subtract(heights.shape, 1)
    north = (
        heights[np.minimum(rows + 1, last_row), columns] - heights[np.maximum(rows - 1, 0), columns]
    )
    east = (
        heights[rows, np.minimum(columns + 1, last_column)]
        - heights[rows, np.maximum(columns - 1, 0)]
    )
    return np.hypot(north, east) / (2 * surface.dem.pixel)


def _inside(rect: Rect, along: np.ndarray, across: np.ndarray, rim: float) -> np.ndarray:
    return (np.minimum(along, across) > rim) & (
        (along < rect.length - rim) & (across < rect.width - rim)
    )
