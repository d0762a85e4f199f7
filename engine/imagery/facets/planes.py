"""Planes through matched points (section 5), and how well the images agree on one (6.2)."""

import math
from typing import Any

import numpy as np

from engine.imagery.facets.sight import (
    Plane,
    Sight,
    facing,
    height_on,
    height_seen,
    to_map,
    to_pixel,
)
from engine.imagery.facets.volume import LAYERS_A_PIXEL, Volume, peak_near, score_at
from engine.kernels import hot, inlined

EXPONENT = 1.2
FEWEST_POINTS = 6
COPLANAR = math.radians(10)  # between normals, beside their `slope_doubt`
STEEPEST = math.tan(math.radians(65))  # beyond it a plane is a wall
MATCH_NOISE = 0.25  # pixels of disparity, for one window
PIXELS_A_WINDOW = 25
_USUAL_SLOPE = 0.5
_LEAST_FACING = 0.2
_REWEIGHTINGS = 10


def slope_doubt(area: Any, base_to_height: float) -> Any:
    """The standard error of the slope of a square of `area` pixels."""
    return MATCH_NOISE / base_to_height * math.sqrt(12 * PIXELS_A_WINDOW) / area


def angle_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angle, in radians, between the normals of (..., 3) planes."""
    one, other = first[..., :2], second[..., :2]
    lengths = np.sqrt((1 + (one * one).sum(-1)) * (1 + (other * other).sum(-1)))
    return np.arccos(np.minimum((1 + (one * other).sum(-1)) / lengths, 1))


@hot
def robust_plane(points: np.ndarray, count: int, precision: float, stiffness: float) -> Plane:
    """The plane of least sum |residual| ** 1.2 through the first `count` points.

    Residuals under `precision` weigh alike. `stiffness`, in m2, is added to the points' spread:
    it keeps a plane level in a direction in which they tell nothing.
    """
    plane = Plane(0.0, 0.0, 0.0)
    for turn in range(_REWEIGHTINGS):
        total = x = y = z = xx = xy = yy = xz = yz = 0.0
        for i in range(count):
            weight = 1.0
            if turn:
                residual = points[i, 2] - height_on(plane, points[i, 0], points[i, 1])
                weight = max(abs(residual), precision) ** (EXPONENT - 2)
            u, v = points[i, 0] - points[0, 0], points[i, 1] - points[0, 1]
            w = points[i, 2] - points[0, 2]
            total, x, y, z = total + weight, x + weight * u, y + weight * v, z + weight * w
            xx, xy, yy = xx + weight * u * u, xy + weight * u * v, yy + weight * v * v
            xz, yz = xz + weight * u * w, yz + weight * v * w
        x, y, z = x / total, y / total, z / total
        xx, yy = xx / total - x * x + stiffness, yy / total - y * y + stiffness
        xy, xz, yz = xy / total - x * y, xz / total - x * z, yz / total - y * z
        east = (xz * yy - yz * xy) / (xx * yy - xy * xy)
        north = (yz * xx - xz * xy) / (xx * yy - xy * xy)
        height = points[0, 2] + z - east * (points[0, 0] + x) - north * (points[0, 1] + y)
        plane = Plane(east, north, height)
    return plane


@inlined
def plane_through(volume: Volume, points: np.ndarray, count: int, area: int) -> Plane:
    """The robust plane of matches on a region of `area` pixels."""
    noise = MATCH_NOISE * LAYERS_A_PIXEL * volume.step
    stiffness = (noise / _USUAL_SLOPE) ** 2 * PIXELS_A_WINDOW / area
    return robust_plane(points, count, 0.2 * noise, stiffness)


@inlined
def is_visible_roof(sight: Sight, plane: Plane, column: float, row: float) -> bool:
    steepness = math.hypot(plane.east, plane.north)
    return steepness <= STEEPEST and facing(sight, plane, column, row) >= _LEAST_FACING


@inlined
def add_peak(
    volume: Volume, x: float, y: float, z: float, reach: int, points: np.ndarray, count: int
) -> int:
    """Append the correlation's peak near a point, if it has one. Returns the new count."""
    found, peak = peak_near(volume, x, y, z, reach)
    if not found:
        return count
    column, row = to_pixel(volume.sight, x, y, z)
    points[count, 0], points[count, 1] = to_map(volume.sight, column, row, peak)
    points[count, 2] = peak
    return count + 1


@hot
def polished(
    volume: Volume, sight: Sight, pixels: np.ndarray, area: int, plane: Plane, points: np.ndarray
) -> Plane:
    """Refit a plane on the peaks next to it, under some (column, row) of a region of `area`.

    `points` is scratch space, with a row for each pixel.
    """
    for _ in range(2):
        count = 0
        for i in range(len(pixels)):
            column, row = float(pixels[i, 0]), float(pixels[i, 1])
            z = height_seen(sight, plane, column, row)
            x, y = to_map(sight, column, row, z)
            count = add_peak(volume, x, y, z, LAYERS_A_PIXEL + 1, points, count)
        if count < FEWEST_POINTS:
            break
        refitted = plane_through(volume, points, count, area)
        if not is_visible_roof(sight, refitted, float(pixels[0, 0]), float(pixels[0, 1])):
            break
        plane = refitted
    return plane


@hot
def mean_score(
    volume: Volume, sight: Sight, pixels: np.ndarray, plane: Plane, lift: float
) -> float:
    """Equation (5), under some (column, row), `lift` metres up their sights from the plane."""
    total = 0.0
    for i in range(len(pixels)):
        column, row = float(pixels[i, 0]), float(pixels[i, 1])
        z = height_seen(sight, plane, column, row) + lift
        x, y = to_map(sight, column, row, z)
        total += score_at(volume, x, y, z)
    return total / len(pixels)
