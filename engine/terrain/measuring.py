"""Lengths, areas and height differences between points in local metres."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from engine.surface.dem import Dem


@dataclass(frozen=True)
class PathMeasures:
    """A path's lengths, rise, slope and bearing.

    Those that need a height are NaN where an end has none.
    """

    length: float  # on the map
    length_3d: float  # straight from point to point
    rise: float  # from the first point to the last
    slope: float  # of that rise over the length, in degrees
    bearing: float  # from the first point to the last, clockwise from grid north


@dataclass(frozen=True)
class AreaMeasures:
    area: float  # on the map
    area_3d: float  # in the plane that fits the corners best; NaN if one has no height
    perimeter: float
    height_range: float  # from the lowest corner to the highest
    crosses_itself: bool


@dataclass(frozen=True, eq=False)
class Profile:
    """Heights at even steps along a straight line; NaN where there is none."""

    x: np.ndarray
    y: np.ndarray
    dem: np.ndarray
    ground: np.ndarray
    model: np.ndarray
    pixel: float

    @cached_property
    def distance(self) -> np.ndarray:
        return np.hypot(self.x - self.x[0], self.y - self.y[0])

    @cached_property
    def slope(self) -> np.ndarray:
        """The slope of the DEM in degrees, positive uphill, from a cell behind to a cell ahead."""
        reach, steps = max(round(self.pixel / self.distance[1]), 1), np.arange(len(self.x))
        behind, ahead = np.maximum(steps - reach, 0), np.minimum(steps + reach, steps[-1])
        run = self.distance[ahead] - self.distance[behind]
        return np.degrees(np.arctan2(self.dem[ahead] - self.dem[behind], run))

    @property
    def measures(self) -> PathMeasures:
        """The measures from end to end, on the DEM."""
        return measure_path(np.column_stack([self.x, self.y, self.dem])[[0, -1]])


def heights_between_cells(dem: Dem, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The nearest cell's height, carried along its slope unless it lies at a step or a peak."""
    rows, columns = dem.nearest_cells(x, y)
    own = dem.heights[rows, columns].astype(float)
    centre_x, centre_y = dem.centres(rows, columns)
    heights = own.copy()
    for axis, offset in (0, y - centre_y), (1, x - centre_x):
        sides = []
        for step in -1, 1:
            cells = [rows, columns]
            cells[axis] = (cells[axis] + step).clip(0, dem.heights.shape[axis] - 1)
            sides.append(np.nan_to_num(step * (dem.heights[tuple(cells)] - own)))
        # The gentler side's rise is exact on a plane, and leaves a wall upright.
        gentler = np.where(np.abs(sides[0]) < np.abs(sides[1]), *sides)
        heights += gentler * (sides[0] * sides[1] > 0) * offset / dem.pixel
    return heights


def measure_path(points: np.ndarray) -> PathMeasures:
    """Measure a path. `points` is (n, 3), with at least two."""
    steps, (east, north, rise) = np.diff(points, axis=0), (points[-1] - points[0]).tolist()
    length = float(np.linalg.norm(steps[:, :2], axis=1).sum())
    return PathMeasures(
        length,
        float(np.linalg.norm(steps, axis=1).sum()),
        rise,
        math.degrees(math.atan2(rise, length)),
        math.degrees(math.atan2(east, north)) % 360,
    )


def measure_area(points: np.ndarray) -> AreaMeasures:
    """Measure a polygon. `points` is the (n, 3) corners of an open ring, with at least three."""
    outline, centred = shapely.Polygon(points[:, :2]), points - points[0]
    vector_area = np.cross(centred, np.roll(centred, -1, axis=0)).sum(axis=0) / 2
    area = shapely.make_valid(outline).area
    crossing = not outline.is_valid and area > 1.001 * outline.area
    return AreaMeasures(
        area,
        math.nan if crossing else float(np.linalg.norm(vector_area)),
        outline.length,
        float(np.ptp(points[:, 2])),
        crossing,
    )
