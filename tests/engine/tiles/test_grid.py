import itertools

import pytest
import shapely

from engine.errors import InputError
from engine.settings import Settings
from engine.tiles.grid import grid_for, tiles_over


@pytest.mark.parametrize(("size", "pixel"), [(50, 0.5), (150, 0.5), (77, 0.3048), (None, 1.0)])
def test_cores_fill_the_area_and_the_regions_of_one_turn_keep_apart(size, pixel):
    grid = grid_for((1201, 859), pixel, Settings(tile_size=size), "dem")
    area = shapely.box(0, 0, 859 * pixel, 1201 * pixel)
    tiles = tiles_over([area.bounds], grid, "dem")
    cores = [shapely.box(*grid.core(tile)) for tile in tiles]
    assert shapely.union_all(cores).symmetric_difference(area).area < 1e-6
    assert sum(core.area for core in cores) == pytest.approx(area.area)
    assert [grid.at(*core.centroid.coords[0]) for core in cores] == tiles
    for one, other in itertools.combinations(tiles, 2):
        if grid.turn(one) == grid.turn(other):
            assert (shapely.box(*grid.region(one)) & shapely.box(*grid.region(other))).area == 0


def test_only_the_tiles_with_files_are_listed():
    grid = grid_for((1_000_000, 1_000_000), 0.5, Settings(), "dem")
    boxes = [(0, 0, 500, 500), (499_400, 499_900, 500_000, 500_000)]
    assert tiles_over(boxes, grid, "dem") == [(0, 0), (999, 998), (999, 999)]


@pytest.mark.parametrize(
    ("side", "size", "words"),
    [
        (60_000, None, "one run takes"),
        (20_000, 50, "20,000 tiles"),
        (9000, 5000, "--tile-size 1280"),
    ],
)
def test_what_is_past_the_limits_is_refused(side, size, words):
    with pytest.raises(InputError, match=words):
        grid = grid_for((side, side), 0.5, Settings(tile_size=size), "dem")
        tiles_over([(0, 0, side / 2, side / 2)], grid, "dem")
