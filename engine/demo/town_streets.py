"""Cut a square into town blocks with streets at several angles."""

import math

import numpy as np
import shapely
from shapely.geometry.polygon import orient

_LONGEST_BLOCK = 82.0
_MARGIN = 3.0  # between the blocks and the edge of the DEM
_WIDEST_STREET, _NARROWEST_STREET = 14.0, 9.0


def town_blocks(size: float, rng: np.random.Generator) -> list[shapely.Polygon]:
    """Convex counter-clockwise blocks, the largest first."""
    land = shapely.box(_MARGIN, _MARGIN, size - _MARGIN, size - _MARGIN)
    main_angle = rng.choice([-1, 1]) * rng.uniform(0.15, 0.45) + rng.integers(2) * math.pi / 2
    main_width = _WIDEST_STREET if size > 2 * _LONGEST_BLOCK else _NARROWEST_STREET
    blocks = []
    for side in _cut(land, main_angle, main_width, rng):
        blocks += _district(side, main_angle + rng.uniform(-0.4, 0.4), rng)
    return sorted((orient(block) for block in blocks), key=lambda block: -block.area)


def _district(
    land: shapely.Polygon, angle: float, rng: np.random.Generator
) -> list[shapely.Polygon]:
    """Streets along and across `angle`, which wanders a little from one to the next."""
    corners = shapely.get_coordinates(land)
    cos, sin = math.cos(angle), math.sin(angle)
    along, across = np.ptp(corners @ (cos, sin)), np.ptp(corners @ (-sin, cos))
    if max(along, across) < _LONGEST_BLOCK or land.area < 2500:
        return [land]
    street = angle + (math.pi / 2 if along > across else 0)
    sides = _cut(land, street, rng.uniform(_NARROWEST_STREET, 11), rng)
    return [block for side in sides for block in _district(side, rng.normal(angle, 0.05), rng)]


def _cut(
    land: shapely.Polygon, angle: float, width: float, rng: np.random.Generator
) -> list[shapely.Polygon]:
    through = shapely.get_coordinates(land.centroid)[0] + rng.normal(0, 0.03 * land.area**0.5, 2)
    reach = land.length * np.array([math.cos(angle), math.sin(angle)])
    street = shapely.LineString([through - reach, through + reach]).buffer(width / 2)
    return [side for side in shapely.get_parts(land - street) if not side.is_empty]
