"""Roofs as heights on a DEM's grid."""

import numpy as np
import shapely

from engine.solids.faces import FaceTable
from engine.surface.dem import Dem


def roof_cells(table: FaceTable, dem: Dem) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The (rows, columns) whose middle lies under a solid's roof, and its heights there."""
    roofs = np.flatnonzero(table.kinds == "roof")
    (left, bottom, _), (right, top, _) = table.corners.min(axis=0), table.corners.max(axis=0)
    rows, columns = np.mgrid[dem.window((left, bottom, right, top))]
    x, y = dem.centres(rows, columns)
    heights = np.full(rows.shape, np.nan)
    for area, (x0, y0, z0), (east, north, up) in zip(
        table.flattened()[roofs], table.centres[roofs], table.normals[roofs], strict=True
    ):
        if not rows.size:
            break
        some_rows, some_columns = dem.window(area.bounds)
        near = np.s_[
            some_rows.start - rows[0, 0] : some_rows.stop - rows[0, 0],
            some_columns.start - columns[0, 0] : some_columns.stop - columns[0, 0],
        ]
        inside = shapely.intersects_xy(area, x[near], y[near])
        z = z0 - (east * (x[near] - x0) + north * (y[near] - y0)) / up
        heights[near] = np.fmax(heights[near], np.where(inside, z, np.nan))
    covered = np.isfinite(heights)
    return (rows[covered], columns[covered]), heights[covered]
