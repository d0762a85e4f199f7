"""The cells of a grid that many polygons cover, found row by row for all of them at once."""

import numpy as np
import shapely


def covered_cells(
    areas: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(area, row, column) of each point of the grid in each area, sorted in that order.

    A point on an edge belongs to the area north or east of it, so a tiling has it just once.
    """
    polygons, area_of_polygon = shapely.get_parts(areas, return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    follows = ring[:-1] == ring[1:]
    starts, ends = corners[:-1][follows], corners[1:][follows]
    climbs = (starts[:, 1] < ends[:, 1])[:, None]
    (x0, y0), (x1, y1) = np.where(climbs, starts, ends).T, np.where(climbs, ends, starts).T
    edge, row = runs(np.searchsorted(y, y0), np.searchsorted(y, y1))
    crossing = x0[edge] + (y[row] - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
    area = area_of_polygon[polygon_of_ring[ring[1:][follows]]][edge]
    # Along a row, an area's crossings alternate between entering and leaving.
    line, column = np.divmod(
        np.sort((area * len(y) + row) * (len(x) + 1) + np.searchsorted(x, crossing)), len(x) + 1
    )
    span, column = runs(column[::2], column[1::2])
    area, row = np.divmod(line[::2], max(len(y), 1))
    return area[span], row[span], column


def runs(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ranges from starts to ends laid end to end: which range, and the number in it."""
    lengths = ends - starts
    which = np.repeat(np.arange(len(starts)), lengths)
    return which, np.arange(len(which)) + (starts - lengths.cumsum() + lengths)[which]
