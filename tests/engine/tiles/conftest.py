"""A tiny town with houses on the seams of 50 m tiles, and a terrace through three of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import shapely

from engine.model.inputs import Sources
from engine.model.result import Result
from engine.settings import Settings
from engine.tiles.area import reconstruct_area
from tests.support.dem_files import NORTH, WEST, middles, write_raster

_HOUSES = (
    (shapely.box(42, 43, 58, 55), 7),  # on a corner of four tiles
    (shapely.box(93, 12, 107, 24), 5),
    (shapely.box(12, 12, 26, 22), 9),
    (shapely.box(120, 44, 132, 58), 6),
    (shapely.box(10, 76, 140, 87), 8),
)


@dataclass(frozen=True)
class Town:
    sources: Sources
    houses: tuple[shapely.Polygon, ...]  # in local metres
    settings: Settings

    def run(self, folder: Path, **arguments) -> Result:
        return reconstruct_area(self.sources, self.settings, folder, **arguments)


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    x, y = middles((200, 300))
    x, y = x - WEST, y - NORTH + 100
    heights = 10 + 0.02 * x + np.random.default_rng(0).normal(0, 0.02, x.shape)
    for house, height in _HOUSES:
        heights[shapely.contains_xy(house, x, y)] += height
    path = write_raster(tmp_path_factory.mktemp("town") / "dsm.tif", heights.astype(np.float32))
    settings = Settings(tile_size=50, max_side=40, iterations=90_000, workers=1)
    return Town(Sources((path,)), tuple(house for house, _ in _HOUSES), settings)


@pytest.fixture(scope="session")
def unbroken(town, tmp_path_factory):
    """The result of a run in this process, and its folder."""
    folder = tmp_path_factory.mktemp("unbroken")
    return town.run(folder), folder
