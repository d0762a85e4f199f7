from dataclasses import replace

import numpy as np
import pytest
import shapely

from engine.quality.sense import sense_warnings
from tests.support.projects import hamlet

HAMLET = hamlet().result


def stretched(building, across, up):
    return replace(
        building,
        footprint=shapely.transform(building.footprint, lambda xy: np.multiply(xy, across)),
        ridge=building.ground + (building.ridge - building.ground) * up,
        volume=building.volume * across**2 * up,
    )


def warnings_with(buildings, **changes):
    return sense_warnings(replace(HAMLET, buildings=tuple(buildings), **changes))


def test_a_hamlet_a_lone_tower_and_a_lone_hall_make_sense():
    first = HAMLET.buildings[0]
    assert sense_warnings(HAMLET) == warnings_with([]) == ()
    assert warnings_with([stretched(first, 2, 15)], surface=None) == ()
    assert warnings_with([stretched(first, 20, 1.5)], surface=None) == ()


@pytest.mark.parametrize(
    ("across", "up", "remedy"),
    [
        (1, 1 / 0.3048, "--z-scale 0.3048"),
        (1, 50, "centimetres"),
        (0.13, 1, "too small for a house"),
        (1, 0.3, "too low for a house"),
    ],
)
def test_a_wrong_scale_is_named_once(across, up, remedy):
    (warning,) = warnings_with(stretched(building, across, up) for building in HAMLET.buildings)
    assert remedy in warning


def test_a_terrace_of_narrow_houses_is_judged_as_a_block():
    house = replace(HAMLET.buildings[0], volume=4 * 9 * 14)
    row = [
        replace(house, id=str(x), footprint=shapely.box(x, 0, x + 4, 9)) for x in range(0, 40, 4)
    ]
    assert warnings_with(row) == ()


def test_a_town_that_is_one_building():
    (warning,) = warnings_with([replace(HAMLET.buildings[0], footprint=shapely.box(1, 1, 59, 49))])
    assert "One block of 2,784 m²" in warning


def test_needles_and_roofs_that_fit_nothing():
    first, *others = HAMLET.buildings
    (warning,) = warnings_with([stretched(first, 0.3, 30), *others])
    assert "needles" in warning and first.id in warning
    (warning,) = warnings_with(replace(building, rmse=9.0) for building in HAMLET.buildings)
    assert "misses the DEM by 9.0 m" in warning
