"""A generated town whose buildings are known, as a lidar or a stereo DEM would show it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from engine.demo.town_buildings import Builder
from engine.demo.town_streets import town_blocks
from engine.demo.town_trees import canopy_heights
from engine.errors import InputError
from engine.model.part import Part
from engine.surface.dem import Dem

NOISES = ("lidar", "stereo", "none")
SMALLEST_SIZE = 40.0
_KERB = 0.12


@dataclass(frozen=True, eq=False)
class Town:
    """The arrays lie on the DEM's grid. Where wings run into each other, the higher roof shows."""

    dem: Dem
    buildings: tuple[tuple[Part, ...], ...]  # the parts of each
    ground: np.ndarray
    trees: np.ndarray  # true under a crown

    @property
    def parts(self) -> tuple[Part, ...]:
        return tuple(part for building in self.buildings for part in building)

    @property
    def free_standing(self) -> tuple[Part, ...]:
        """The parts that are a whole building."""
        return tuple(building[0] for building in self.buildings if len(building) == 1)


def demo_town(
    seed: int = 0, noise: str = "lidar", pixel: float = 0.5, size: float = 200.0, trees: bool = True
) -> Town:
    """A square town, `size` metres a side. Its buildings depend on the seed and the size alone."""
    if noise not in NOISES:
        raise InputError("noise", f"{noise!r} is not known.", f"Give one of {', '.join(NOISES)}.")
    if size < SMALLEST_SIZE:
        raise InputError("size", f"{size:g} m holds no town.", f"Give {SMALLEST_SIZE:g} or more.")
    layout_rng, tree_rng, noise_rng = np.random.default_rng(seed).spawn(3)
    hillside = _hillside(size, layout_rng)
    blocks = town_blocks(size, layout_rng)
    builder = Builder(hillside, layout_rng)
    builder.build_on(blocks)
    parts = [part for building in builder.buildings for part in building]

    cells = round(size / pixel)
    grid = Dem(np.zeros((cells, cells), np.float32), pixel, name="Demo town")
    ground = hillside(*grid.centres(*np.ogrid[:cells, :cells]))
    for block in blocks:
        ground[grid.cells_in(block)] += _KERB
    solid = _with_buildings(ground, grid, parts)
    canopy = np.zeros_like(ground)
    if trees:
        built = shapely.GeometryCollection([part.rect.polygon() for part in parts])
        canopy = canopy_heights(grid, blocks, built, tree_rng)
    canopy[ground + canopy <= solid] = 0
    heights = _measured(solid, ground + canopy, noise, pixel, noise_rng)
    dem = replace(grid, heights=heights.astype(np.float32))
    return Town(dem, tuple(builder.buildings), ground.astype(np.float32), canopy > 0)


def _hillside(size: float, rng: np.random.Generator) -> Callable[[Any, Any], Any]:
    """The ground as a function of x and y: a slope of about 3 %, gently rolling."""
    bearing, east_phase, north_phase = rng.uniform(0, 2 * np.pi, 3)

    def height(x: Any, y: Any) -> Any:
        uphill = (x - size / 2) * np.cos(bearing) + (y - size / 2) * np.sin(bearing)
        rolling = np.sin(x / 47 + east_phase) * np.sin(y / 59 + north_phase)
        return 40 + 0.03 * uphill + 0.8 * rolling

    return height


def _with_buildings(ground: np.ndarray, grid: Dem, parts: list[Part]) -> np.ndarray:
    heights = ground.copy()
    for part in parts:
        assert part.roof is not None
        cells = grid.cells_in(part.rect.polygon())
        roof = part.roof.heights(part.rect, *grid.centres(*cells))
        heights[cells] = np.maximum(heights[cells], roof)
    return heights


def _measured(
    solid: np.ndarray, crowns: np.ndarray, noise: str, pixel: float, rng: np.random.Generator
) -> np.ndarray:
    """What a sensor makes of the ground and roofs, and of the crowns above them."""
    heights = np.maximum(solid, crowns)
    leafy = crowns > solid
    if noise == "lidar":
        # Pulses sink into foliage, and a few reach the ground.
        depth = rng.exponential(0.7, heights.shape) + 99 * (rng.random(heights.shape) < 0.03)
        return np.maximum(solid, heights - depth * leafy) + rng.normal(0, 0.04, heights.shape)
    if noise == "stereo":
        # Matching windows round the walls off, and neighbouring cells share their errors.
        errors = ndimage.gaussian_filter(rng.normal(size=heights.shape), 0.8 / pixel)
        errors *= np.where(leafy, 1.0, 0.3) / errors.std()
        blurred = ndimage.gaussian_filter(heights, 0.5 / pixel)
        return blurred + errors + rng.normal(0, 0.08, heights.shape)
    return heights
