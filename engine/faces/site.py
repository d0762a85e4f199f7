"""Where faces are sought: the plots, and what the cells in them say."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from engine.faces.cells import CellGrid
from engine.geometry.overlay import common, joined, polygons_of, without
from engine.model.building import Outline
from engine.model.part import Part, polygons_of_parts
from engine.surface.survey import Surface

REACH = 3.0  # metres that an outline may grow beyond the rectangles
_SMALLEST_PLOT = 0.25  # m²
_RECTANGLES_SHARE = 0.06  # of the belief that a cell is built on; the rest is the evidence's
_OPEN_AT_EVEN, _OPEN_SLOPE = 0.8, 2.5  # the cost of no roof, against that belief
_UNSEEN_DISCOUNT = 0.5  # a low cell costs any roof about this, so it must cost the ground less
_SURE, _SMALLEST_PATCH = 0.8, 8.0  # evidence, and m² of it
_NEVER_OPEN = 5.0
_LOWEST_ROOF = 1.0  # metres above the ground, where the evidence sees no building
_TRUST_IN_CROWNS = 0.3
_LOWEST_CROWN = 4.0  # metres
_CROWN_BY_EVIDENCE = (0.3, 0.6), (1.0, 0.0)


@dataclass(frozen=True, eq=False)
class SearchArea:
    """The polygons that may be roofed. Given footprints must be, and name their houses."""

    plots: np.ndarray
    outline_ids: tuple[str, ...] | None = None

    @property
    def is_given(self) -> bool:
        return self.outline_ids is not None


def area_around(
    parts: Sequence[Part],
    kept: Sequence[Part],
    surface: Surface,
    region: shapely.Geometry | None = None,
) -> SearchArea:
    """The ground within reach of the rectangles, but for what kept parts stand on.

    Within the region, it also takes in the clear roof that runs on from there.
    """
    reach = max(REACH, 3 * surface.dem.pixel)
    near = joined(polygons_of_parts(parts), reach)
    onward = _roof_running_on(surface.dem.mask_of(shapely.get_parts(near)), kept, surface)
    if len(onward):
        beyond = joined(onward, 2 * surface.dem.pixel)
        near = joined([near, beyond if region is None else common(beyond, region)], 0)
    room = common(near, shapely.box(*surface.dem.bounds))
    room = without(room, joined(polygons_of_parts(kept))) if kept else room
    return SearchArea(np.array(polygons_of(room, _SMALLEST_PLOT), dtype=object))


def _roof_running_on(near: np.ndarray, kept: Sequence[Part], surface: Surface) -> np.ndarray:
    """Hulls of the sure evidence just beyond some cells, such as a spire that no rectangle fits."""
    dem = surface.dem
    bare = (surface.evidence > _SURE) & ~near & ~surface.dem.mask_of(polygons_of_parts(kept))
    patches, _ = ndimage.label(bare)
    touching = np.unique(patches[bare & ndimage.binary_dilation(near & (surface.evidence > _SURE))])
    windows, hulls = ndimage.find_objects(patches), []
    for patch in touching.tolist():
        rows, columns = windows[patch - 1]
        own = np.argwhere(patches[rows, columns] == patch) + np.array([rows.start, columns.start])
        if len(own) * dem.pixel**2 > _SMALLEST_PATCH:
            hulls.append(
                shapely.oriented_envelope(shapely.multipoints(np.transpose(dem.centres(*own.T))))
            )
    return np.array(hulls, dtype=object)


def area_within(outlines: Sequence[Outline], kept: Sequence[Part], surface: Surface) -> SearchArea:
    """The given footprints on the DEM, but for what kept parts stand on."""
    extent, areas, names = shapely.box(*surface.dem.bounds), [], []
    taken = shapely.STRtree(polygons_of_parts(kept))
    for outline in outlines:
        room = outline.area if extent.covers(outline.area) else common(outline.area, extent)
        own = [kept[i].polygon for i in taken.query(room) if kept[i].outline == outline.id]
        pieces = polygons_of(without(room, joined(own, 1e-4)) if own else room, _SMALLEST_PLOT)
        areas += pieces
        names += [outline.id] * len(pieces)
    return SearchArea(np.array(areas, dtype=object), tuple(names))


def cell_grid(
    surface: Surface, area: SearchArea, parts: Sequence[Part], tolerance: float, strength: float
) -> CellGrid:
    """The cells of a surface, of which those in the plots are active."""
    dem = surface.dem
    active, in_rectangle = (
        surface.dem.mask_of(area.plots),
        surface.dem.mask_of(polygons_of_parts(parts)),
    )
    evidence = surface.evidence
    is_roof_high = (surface.above_ground > _LOWEST_ROOF) | (evidence > 0.5)
    # A gap of one cell, through which lidar has found the ground, belongs to its crown.
    heights = np.ascontiguousarray(surface.filled, np.float32)
    closed = ndimage.grey_closing(heights, 3)
    is_gap = ~is_roof_high & (closed - surface.ground > _LOWEST_CROWN) & (not area.is_given)
    heights, is_roof_high = np.where(is_gap, closed, heights), is_roof_high | is_gap
    crown = np.interp(evidence, *_CROWN_BY_EVIDENCE) * is_roof_high
    if surface.ruled_out is not None:
        crown[surface.ruled_out] = 0
    trust = (np.isfinite(dem.heights) & is_roof_high).astype(np.float32)
    if area.is_given:
        open_cost = np.full(active.shape, _NEVER_OPEN)
        trust *= np.maximum(evidence, _TRUST_IN_CROWNS)
    else:
        belief = (1 - _RECTANGLES_SHARE) * evidence + _RECTANGLES_SHARE * in_rectangle
        belief[evidence == 0] = 0  # a mask or a mark rules the cell out
        # A stronger prior on shape is to make houses plainer, and not to take them away.
        open_cost = _OPEN_AT_EVEN + _OPEN_SLOPE * max(strength, 1) ** 0.7 * (belief - 0.5)
        open_cost[~is_roof_high] -= _UNSEEN_DISCOUNT
    x, y = dem.centres(*map(np.arange, active.shape))
    return CellGrid(
        x,
        y,
        heights,
        trust,
        open_cost.astype(np.float32),
        crown.astype(np.float32),
        active,
        float(dem.pixel),
        float(tolerance),
    )
