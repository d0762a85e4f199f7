"""Blocks whose houses are known."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from engine.houses.grouping import with_houses
from engine.model.house import block_ids, houses_of
from engine.model.roof import Roof
from engine.solids.buildings import build_buildings, rebuild
from tests.support.layouts import box, surface_of
from tests.support.solid_checks import assert_sound

BARE = surface_of()
TERRACE = [box(n + 1, 6 * n, 0, 6 * n + 6, 12, Roof(9 + n % 2, 12, 3, 3)) for n in range(4)]
ANNEX = box(5, 7, 12, 11, 19, 3)


def groups(parts, **options):
    return {
        id: house.part_ids for id, house in houses_of(with_houses(parts, BARE, **options)).items()
    }


def test_a_terrace_is_cut_into_houses_and_an_annex_stays_with_its_own():
    assert groups([*TERRACE, ANNEX]) == {
        "building-1": (1,),
        "building-2": (2, 5),
        "building-3": (3,),
        "building-4": (4,),
    }


def test_blocks_keep_all_that_touches_together():
    shed = box(6, 30, 30, 34, 34, 3)
    assert groups([*TERRACE, ANNEX, shed], cut_blocks=False) == {
        "building-1": (1, 2, 3, 4, 5),
        "building-6": (6,),
    }


def test_a_wing_that_runs_into_a_roof_belongs_to_it():
    main = box(1, 0, 0, 20, 8, Roof(9, 13, 4, 4))
    plan = shapely.Polygon([(6, 8), (10, 4), (14, 8), (14, 20), (6, 20)])
    wing = box(2, 6, 4, 14, 20, Roof(9, 13, 4, 4)).cut_to(plan)
    assert groups([main.cut_to(main.polygon - plan), wing]) == {"building-1": (1, 2)}
    assert len(groups([main, box(2, 6, 8, 14, 20, Roof(9, 13, 4, 4))])) == 2


def test_given_footprints_and_stored_houses_stay_and_their_ids_are_not_reused():
    parts = [replace(TERRACE[0], outline="a"), replace(TERRACE[1], house="building-3"), TERRACE[2]]
    assert groups(parts) == {"a": (1,), "building-3": (2,), "building-3-2": (3,)}


def test_each_house_is_one_solid_that_names_its_block():
    parts = with_houses([*TERRACE, ANNEX, box(6, 30, 30, 34, 34, 3)], BARE)
    buildings = build_buildings(parts, BARE)
    assert_sound(buildings)
    assert list(block_ids(buildings).values()) == ["block-1"] * 4 + ["block-6"]


def test_an_edit_takes_ground_from_a_neighbour_and_gives_it_back():
    old = with_houses(TERRACE, BARE)
    wider = replace(box(1, 0, 0, 8, 12, 5), house="building-1", edited=True)
    before = build_buildings(old, BARE)
    after = rebuild(before, old, (wider, *old[1:]), BARE)
    assert_sound(after)
    assert [round(b.footprint.area) for b in after] == [96, 48, 72, 72]
    assert after[3] is before[3]
    assert [round(b.footprint.area) for b in rebuild(after, (wider, *old[1:]), old, BARE)] == [
        72
    ] * 4


def test_a_ribbon_along_a_terrace_is_shared_out_at_the_party_walls():
    parts = [*TERRACE, box(5, 0, 12, 24, 14, 3)]
    houses = houses_of(with_houses(parts, surface_of(parts), cut_parts=True)).values()
    outlines = sorted(house.outline.bounds for house in houses)
    assert np.array(outlines) == pytest.approx(
        np.array([(6 * n, 0, 6 * n + 6, 14) for n in range(4)]), abs=0.02
    )


def test_a_hall_takes_its_porch_but_not_the_houses_beside_it():
    hall, porch = box(6, -16, 0, 0, 14, 11), box(7, -12, -6, -3, 0, 4)
    found = groups([*TERRACE, hall, porch])
    assert found["building-6"] == (6, 7) and len(found) == 5


def test_a_sawtooth_factory_is_one_building():
    bays = [box(n + 1, 6 * n, 0, 6 * n + 6, 30, Roof(7, 10, 6, 0)) for n in range(5)]
    assert len(groups(bays)) == 1
