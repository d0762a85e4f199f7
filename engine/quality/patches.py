"""Connected patches of a DEM's cells, and their outlines."""

import numpy as np
import shapely
from scipy import ndimage

from engine.surface.dem import Dem

Cells = tuple[np.ndarray, np.ndarray]  # rows and columns
NARROWEST = 1.5  # metres; a narrower strip along a wall is a matter of resolution


def broad_patches(cells: Cells, pixel: float, smallest: float) -> list[np.ndarray]:
    """For each patch of `smallest` m² or more, without thin strips, the places of its cells."""
    rows, columns = cells
    if len(rows) * pixel**2 < smallest:
        return []
    rows, columns = rows - rows.min(), columns - columns.min()
    mask = np.zeros((rows.max() + 1, columns.max() + 1), bool)
    mask[rows, columns] = True
    side = max(round(NARROWEST / pixel), 3)
    labels = ndimage.label(ndimage.binary_opening(mask, np.ones((side, side))))[0][rows, columns]
    members = ndimage.value_indices(labels, ignore_value=0).values()
    return [places for (places,) in members if len(places) * pixel**2 >= smallest]


def outline_of(cells: Cells, dem: Dem) -> shapely.Polygon | shapely.MultiPolygon:
    """The area of some cells, which must come row by row."""
    rows, columns = cells
    starts = np.flatnonzero((np.diff(rows, prepend=-1) != 0) | (np.diff(columns, prepend=-2) != 1))
    ends = np.append(starts[1:], len(rows)) - 1
    runs = shapely.box(columns[starts], rows[starts], columns[ends] + 1, rows[starts] + 1)
    first = np.round(np.array([dem.left, dem.bottom]) / dem.pixel, 6)  # the same on any crop
    in_cells = shapely.union_all(runs).simplify(0)
    return shapely.transform(in_cells, lambda corners: (corners + first) * dem.pixel)
