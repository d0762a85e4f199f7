"""Ortner's data energy: the point mask, its three rates (2.2) and the piecewise V_d (3.3)."""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.footprints.rasters import EnergyRasters
from engine.footprints.rules import FootprintWeights
from engine.geometry.box import Box, area_of, box_of
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

OUTER_LINE_DISTANCE = 1.0
MOST_LINES, MOST_POINTS = 15, 32
_FIRST: Any = np.intp(0)  # a literal would make numba compile the callee twice
_ATTRACTION, _REPULSION = 10.0, 0.05  # the paper's a and b


class Rates(NamedTuple):
    ground: float  # on the scale of EnergyRasters.heights
    volume: float
    homogeneity: float
    surface: float


@hot
def volume_energy(
    rasters: EnergyRasters, weights: FootprintWeights, rect: Rect, scratch: np.ndarray
) -> float:
    rates = rates_of(rasters, weights, rect, scratch)
    if rates.volume < weights.v_min:
        return _REPULSION * (1 - rates.volume / weights.v_min) ** 2
    return -_ATTRACTION * rates.surface * rates.homogeneity**2 * rates.volume**3


@inlined
def mask_size(rect: Rect, pixel: float) -> tuple[int, int]:
    """The number of inner lines, and of points on each: about a pixel apart, up to a cap."""
    length = 2 * math.sqrt(rect.vx**2 + rect.vy**2) / pixel
    return min(max(int(length * rect.ratio), 2), MOST_LINES), min(max(int(length), 2), MOST_POINTS)


@hot
def rates_of(
    rasters: EnergyRasters, weights: FootprintWeights, rect: Rect, scratch: np.ndarray
) -> Rates:
    lines, points = mask_size(rect, rasters.pixel)
    ground = math.inf
    for side in range(4):
        view = box_of(rect, side + 1)
        samples = lines if side % 2 == 0 else points
        outside = view.half_breadth + OUTER_LINE_DISTANCE
        ground = min(
            ground, _sample_line(rasters, view, outside, samples, scratch, _FIRST) / samples
        )

    box = box_of(rect, 0)
    couples = (lines + 1) // 2
    high, alike = 0.0, 0
    for couple in range(couples):
        offset = box.half_breadth * (1 - (2 * couple + 1) / lines)
        total = _sample_line(rasters, box, offset, points, scratch, _FIRST)
        total += _sample_line(rasters, box, -offset, points, scratch, points)
        mean = total / (2 * points)
        worth = 0.5 if 2 * couple + 1 == lines else 1.0  # the axis is its own partner
        for i in range(2 * points):
            high += worth * (scratch[0, i] - ground >= weights.h_min)
            alike += abs(scratch[0, i] - mean) < weights.sigma
    surface = area_of(rect) / weights.largest_area
    return Rates(ground, high / (lines * points), alike / (2 * points * couples), surface)


@hot
def _sample_line(
    rasters: EnergyRasters, box: Box, offset: float, points: int, scratch: np.ndarray, at: int
) -> float:
    """Put the heights along u, `offset` to the left of the axis, in the scratch; return the sum."""
    rows, columns = rasters.heights.shape
    total = 0.0
    for point in range(points):
        along = box.half_depth * ((2 * point + 1) / points - 1)
        column = int((box.x + along * box.ux - offset * box.uy) / rasters.height_pixel)
        row = int((box.y + along * box.uy + offset * box.ux) / rasters.height_pixel)
        height = rasters.heights[min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)]
        scratch[0, at + point] = height
        total += height
    return total
