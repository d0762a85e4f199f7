import numpy as np
import pytest
import shapely

from engine.geometry.rectangle import Rect
from engine.houses.grouping import with_houses
from engine.model.house import houses_of
from engine.model.part import Part
from engine.model.roof import Roof
from engine.solids.buildings import build_buildings
from tests.support.solid_checks import assert_sound
from tests.support.surfaces import surface_of


def houses_under(chimneys, angle=0.4, gutter=5.5, across=4.5):
    """Of a gable of 24 by 9 m, with chimneys that far along it."""
    row = Part(1, Rect.from_sides(30, 30, 24, 9, angle), Roof(gutter, gutter + 3, 4.5, 4.5))
    surface = surface_of([row])
    for along in chimneys:
        stack = shapely.Point(row.rect.to_map(along, across)).buffer(0.5)
        surface.dem.heights[surface.dem.cells_in(stack)] += 1
    parts = with_houses([row], surface, cut_parts=True)
    buildings = build_buildings(parts, surface)
    assert_sound(buildings)
    assert sum(each.volume for each in buildings) == pytest.approx(24 * 9 * (gutter + 1.5), 1e-3)
    return [house.outline.area for house in houses_of(parts).values()]


@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 2, 2.5])
def test_a_row_is_cut_at_the_chimneys_on_its_party_walls(angle):
    assert houses_under([0.3, 8, 16], angle) == pytest.approx([72] * 3, abs=4)


def test_other_chimneys_cut_nothing():
    assert len(houses_under([])) == 1
    assert len(houses_under([5, 16])) == 1  # uneven
    assert len(houses_under([12])) == 1  # too wide for two houses
    assert len(houses_under([8, 16], gutter=2.5)) == 1  # a bungalow
    assert len(houses_under([8, 16], across=1)) == 1  # far from the ridge


def test_a_flat_row_is_cut_where_its_roof_breaks_right_across():
    row = Part(1, Rect.from_sides(30, 30, 21, 10, 0.4), Roof(9, 9))
    surface = surface_of([row])
    rows, columns = surface.dem.cells_in(row.polygon)
    along, _ = row.rect.from_map(*surface.dem.centres(rows, columns))
    surface.filled[rows, columns] += 0.2 * (np.abs(along - 10.5) < 3.5)
    houses = houses_of(with_houses([row], surface, cut_parts=True)).values()
    assert [house.outline.area for house in houses] == pytest.approx([70] * 3, abs=6)
