"""The chimneys that show the party walls of a row of houses under one unbroken roof."""

import numpy as np
from scipy import ndimage

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.surface.survey import Surface

HOUSE_WIDTHS, HOUSE_DEPTHS = (4.5, 11.0), (6.5, 14.0)  # metres along the row, and across it
UNEVEN = 1.25  # the widest house of a row over its narrowest, at most
LOWEST_RIDGE, LEAST_RISE = 7.0, 1.5  # metres; one chimney on a bungalow means nothing
CHIMNEY_HEIGHT, CHIMNEY_AREA = 0.4, 3.0  # at least, in metres, and at most, in m²
_NEAR_RIDGE = 0.6  # of the way up from the gutter
_ONE_STACK = 1.5  # metres along the row


def chimney_walls(part: Part, rect: Rect, surface: Surface, ground: float) -> list[float]:
    """How far along its rectangle the party walls of a row stand; none unless they are even."""
    roof = part.roof
    if not roof or roof.ridge - roof.gutter < LEAST_RISE or roof.ridge - ground < LOWEST_RIDGE:
        return []
    if not HOUSE_DEPTHS[0] <= rect.width <= HOUSE_DEPTHS[1]:
        return []
    walls = _chimneys_along(rect, part, surface)
    widths = np.diff([0.0, *walls, rect.length])
    is_even = widths.max() <= min(UNEVEN * widths.min(), HOUSE_WIDTHS[1])
    return walls if is_even and widths.min() >= HOUSE_WIDTHS[0] else []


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
