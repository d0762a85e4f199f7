"""How far a cell may lie from its plane, from the DEM's noise, blur and waviness."""

import math

import numpy as np

from engine.faces.cells import OPEN, CellGrid
from engine.faces.growing import grow_planes
from engine.faces.planes import LEAST_AREA, STEEPEST
from engine.faces.prior import LEAST_TOLERANCE
from engine.surface.survey import Surface

GREATEST_TOLERANCE = 0.6  # metres
_LIDAR_BLUR = 0.65  # metres; lidar's walls are never wider
_SOFT_ANGLE = math.radians(15)
_LIDAR_SOFT_SHARE = 0.35
_PER_SOFT_SHARE = 1.3  # metres of tolerance
_FIRM_PRIOR = 150.0  # metres of border; so that one barrel roof does not pass for a wavy DEM


def tolerance_of(surface: Surface) -> float:
    """The tolerance in metres: least on clean lidar, and up to five times that from images."""
    excess_blur = max(surface.blur - _LIDAR_BLUR, 0)
    plain = max(LEAST_TOLERANCE + excess_blur / 3, 3 * surface.noise)
    waviness = max(_soft_share(surface, plain) - _LIDAR_SOFT_SHARE, 0)
    return min(plain + _PER_SOFT_SHARE * waviness, max(GREATEST_TOLERANCE, 2 * surface.noise))


def _soft_share(surface: Surface, tolerance: float) -> float:
    """The share of the borders between planes that show neither a step nor a crease.

    Image matching leaves roofs smooth but wavy. No measure of noise sees that, yet planes then end
    in the middle of a roof.
    """
    dem = surface.dem
    built = (surface.evidence > 0.5) & np.isfinite(dem.heights)
    heights, ones = np.ascontiguousarray(surface.filled, np.float32), built.astype(np.float32)
    x, y = dem.centres(*map(np.arange, built.shape))
    grid = CellGrid(x, y, heights, ones, ones, ones, built, float(dem.pixel), float(tolerance))
    labels, planes = grow_planes(grid, built, LEAST_AREA, STEEPEST)
    slopes = np.hypot(planes[:, 1], planes[:, 2])
    normals = np.column_stack([planes[:, 1:], np.ones(len(planes))]) / np.hypot(slopes, 1)[:, None]
    soft = total = 0
    for label, height in (labels, heights), (labels.T, heights.T):
        meet = (label[1:] != label[:-1]) & (label[1:] != OPEN) & (label[:-1] != OPEN)
        one, other = label[1:][meet], label[:-1][meet]
        is_smooth = (normals[one] * normals[other]).sum(axis=1) > math.cos(_SOFT_ANGLE)
        is_flush = np.abs(np.diff(height, axis=0)[meet]) < 0.1 + dem.pixel * slopes[one]
        soft, total = soft + int((is_smooth & is_flush).sum()), total + len(one)
    return soft / (total + _FIRM_PRIOR / dem.pixel)
