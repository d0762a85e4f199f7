"""Rows of houses under one unbroken roof, cut at the chimneys on their party walls."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import shapely
from scipy import ndimage

from engine.geometry.overlay import polygons_of
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.surface.survey import Surface

HOUSE_WIDTHS, HOUSE_DEPTHS = (4.5, 11.0), (6.5, 14.0)  # metres along the row, and across it
UNEVEN = 1.25  # the widest house of a row over its narrowest, at most
LOWEST_RIDGE, LEAST_RISE = 7.0, 1.5  # metres; one chimney on a bungalow means nothing
CHIMNEY_HEIGHT, CHIMNEY_AREA = 0.4, 3.0  # at least, in metres, and at most, in m²
_PITCHED = 10.0  # degrees
_NEAR_RIDGE = 0.6  # of the way up from the gutter
_ONE_STACK = 1.5  # metres along the row


def cut_at_chimneys(parts: Sequence[Part], surface: Surface, new_ids: Iterator[int]) -> list[Part]:
    """The parts, with one for each house of a row. A row's first house keeps its id."""
    return [
        replace(piece, id=id) if piece is not part else part
        for part in parts
        for piece, id in zip(_houses_of(part, surface), chain([part.id], new_ids), strict=False)
    ]


def are_of_one_row(one: Part, other: Part) -> bool:
    """Whether both slopes of a roof run on from one part to the other, as after a cut."""
    ours, theirs = ({f.plane for f in part.faces if f.slope > _PITCHED} for part in (one, other))
    return len(ours & theirs) >= 2


def _houses_of(part: Part, surface: Surface) -> list[Part]:
    roof, least_area = part.roof, 2 * HOUSE_WIDTHS[0] * HOUSE_DEPTHS[0]
    if not roof or part.outline or roof.ridge - roof.gutter < LEAST_RISE:
        return [part]
    if part.polygon.area < least_area:
        return [part]
    rect = Rect.around(part.polygon)
    ground = surface.ground[surface.dem.nearest_cells(rect.x, rect.y)].item()
    if not HOUSE_DEPTHS[0] <= rect.width <= HOUSE_DEPTHS[1] or roof.ridge - ground < LOWEST_RIDGE:
        return [part]
    walls = [0.0, *_chimneys_along(rect, part, surface), rect.length]
    widths = np.diff(walls)
    is_row = len(widths) > 1 and widths.max() <= min(UNEVEN * widths.min(), HOUSE_WIDTHS[1])
    if not is_row or widths.min() < HOUSE_WIDTHS[0]:
        return [part]
    walls[0], walls[-1] = -1, rect.length + 1
    across = -1, -1, rect.width + 1, rect.width + 1
    strips = (np.column_stack(rect.to_map([a, b, b, a], across)) for a, b in pairwise(walls))
    plots = [polygons_of(part.polygon & shapely.Polygon(strip)) for strip in strips]
    if any(len(pieces) != 1 for pieces in plots):
        return [part]
    return [part.cut_to(polygon) for (polygon,) in plots]


def _chimneys_along(rect: Rect, part: Part, surface: Surface) -> list[float]:
    """How far along the rectangle each chimney near the ridge stands, but those at its ends."""
    dem = surface.dem
    rows, columns = dem.cells_in(part.polygon)
    x, y = dem.centres(rows, columns)
    roof = part.heights(x, y)
    above_roof = dem.heights[rows, columns] - roof
    raised = np.flatnonzero(above_roof > max(CHIMNEY_HEIGHT, 5 * surface.noise))
    if not len(raised):
        return []
    cells = rows[raised] - rows.min(), columns[raised] - columns.min()
    mask = np.zeros((np.ptp(rows) + 1, np.ptp(columns) + 1), bool)
    mask[cells] = True
    patch = ndimage.label(mask, np.ones((3, 3)))[0][cells] - 1
    sizes = np.bincount(patch)
    along = np.bincount(patch, rect.from_map(x[raised], y[raised])[0]) / sizes
    foot = np.bincount(patch, roof[raised]) / sizes
    low, high = np.percentile(roof, (20, 100))
    places = np.sort(
        along[
            (sizes * dem.pixel**2 <= CHIMNEY_AREA)
            & (foot > low + _NEAR_RIDGE * (high - low))
            & (np.abs(along - rect.length / 2) < (rect.length - HOUSE_WIDTHS[0]) / 2)
        ]
    )
    stacks = np.split(places, np.flatnonzero(np.diff(places) > _ONE_STACK) + 1)
    return [float(stack.mean()) for stack in stacks if len(stack)]
