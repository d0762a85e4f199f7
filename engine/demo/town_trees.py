"""Street and garden trees, with lumpy crowns."""

import numpy as np
import shapely

from engine.surface.dem import Dem

_STREET_SPACING = 11.0
_GARDEN_AREA_PER_TREE = 260.0
_LOBES = 9


def canopy_heights(
    grid: Dem, blocks: list[shapely.Polygon], built: shapely.Geometry, rng: np.random.Generator
) -> np.ndarray:
    """The top of the crowns above the ground; 0 where there is none."""
    trunks = np.concatenate([np.empty((0, 2)), *(_trunks(block, rng) for block in blocks)])
    canopy = np.zeros(grid.heights.shape)
    walls = shapely.STRtree(shapely.get_parts(built))
    for x, y in trunks:
        radius = rng.uniform(2.2, 5.0)
        if not len(walls.query(shapely.Point(x, y), "dwithin", 1.15 * radius)):
            _grow(canopy, grid, x, y, radius, rng)
    return canopy


def _trunks(block: shapely.Polygon, rng: np.random.Generator) -> np.ndarray:
    """A row along part of the pavement, and loose groups in the gardens."""
    pavement = block.buffer(2.5, join_style="mitre").exterior
    row = np.arange(0, rng.uniform(0, 0.55) * pavement.length, _STREET_SPACING)
    along = (row + rng.uniform(0, pavement.length)) % pavement.length
    street = shapely.get_coordinates(shapely.line_interpolate_point(pavement, along))
    groups = round(shapely.envelope(block).area / _GARDEN_AREA_PER_TREE / 2)
    centres = rng.uniform(block.bounds[:2], block.bounds[2:], (groups, 2))
    garden = np.repeat(centres, rng.integers(1, 4, groups), axis=0)
    garden += rng.normal(0, 3, garden.shape)
    return np.concatenate([street, garden[shapely.contains_xy(block, *garden.T)]])


def _grow(
    canopy: np.ndarray, grid: Dem, x: float, y: float, radius: float, rng: np.random.Generator
) -> None:
    """A crown is a heap of domes, the outer ones lower."""
    reach = 1.2 * radius
    window = grid.window((x - reach, y - reach, x + reach, y + reach))
    cell_x, cell_y = grid.centres(*np.mgrid[window])
    top = radius * rng.uniform(2.2, 3.2)
    offset = radius * np.append(0, rng.uniform(0.3, 0.65, _LOBES))[:, None, None]
    bearing = rng.uniform(0, 2 * np.pi, offset.shape)
    lobe = radius * rng.uniform(0.4, 0.55, offset.shape) + 0.25 * radius * (offset == 0)
    east, north = cell_x - x - offset * np.cos(bearing), cell_y - y - offset * np.sin(bearing)
    inside = 1 - (east**2 + north**2) / lobe**2
    domes = top - 0.9 * offset - 1.3 * lobe * (1 - np.sqrt(inside.clip(0)))
    canopy[window] = np.maximum(canopy[window], np.where(inside > 0, domes, 0).max(axis=0))
