"""The faces stage on generated houses whose every face is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import shapely

from engine.annealing.driver import Annealing
from engine.demo.varied_town import GROUND, KINDS, varied_town
from engine.faces.stage import face_sampler, finished_parts, with_faces
from engine.model.building import Outline
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.catalogue import DECK, MANSARD
from engine.roofs.fit import best_roof
from engine.settings import Settings
from engine.solids.buildings import build_buildings
from engine.surface.survey import Surface
from tests.support.layouts import box, random_layout, surface_of
from tests.support.solid_checks import assert_sound

SETTINGS = Settings()
SEEDS = range(3)


def true_surface(dem, noise=0.03, blur=0.0):
    built = np.float32(dem.heights > GROUND + 2.5)
    return Surface(dem, dem.heights, np.full_like(built, GROUND), built, noise, blur)


def rough(parts, surface):
    """Rectangles as the first two stages might leave them."""
    rects = [
        part.rect._replace(x=part.rect.x + 0.3, ratio=0.95 * part.rect.ratio) for part in parts
    ]
    return [Part(n, rect, best_roof(rect, surface)) for n, rect in enumerate(rects, 1)]


def run(catalogue, surface, outlines=None, kept=()):
    sampler = face_sampler(catalogue, kept, outlines, surface, SETTINGS)
    Annealing(sampler, SETTINGS).advance(10**9)
    parts = finished_parts(sampler, surface, SETTINGS)
    return [replace(part, id=n) for n, part in enumerate(parts, len(kept) + 1)]


@cache
def solved(seed, given=False):
    town = varied_town(seed)
    surface = true_surface(town.dem)
    outlines = [Outline(k, part.polygon) for k, part in town.houses.items()] if given else None
    parts = run(rough(town.houses.values(), surface), surface, outlines)
    found = {
        k: [p for p in parts if p.polygon.intersects(t.polygon)] for k, t in town.houses.items()
    }
    return town, surface, found


def faces_of(parts):
    return [face for part in parts for face in part.faces]


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_each_kind_of_house_gets_its_outline_and_its_heights(seed, given):
    town, surface, found = solved(seed, given)
    for kind, true in town.houses.items():
        outline = shapely.union_all([part.polygon for part in found[kind]], grid_size=1e-3)
        assert outline.hausdorff_distance(true.polygon) < (0.01 if given else 0.6), kind
        for part in found[kind]:
            x, y = town.dem.centres(*town.dem.cells_in(part.polygon & true.polygon))
            assert np.mean(np.abs(part.heights(x, y) - true.heights(x, y)) < 0.2) > 0.95, kind
    buildings = build_buildings([part for own in found.values() for part in own], surface)
    assert_sound(buildings)
    assert len(buildings) == len(KINDS) and not any(b.fallback for b in buildings)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_detail_of_four_square_metres_gets_a_face_and_a_chimney_none(seed):
    counts = {kind: len(faces_of(parts)) for kind, parts in solved(seed)[2].items()}
    assert 3 <= counts.pop("barrel") <= 9
    true = {"gable": 2, "deck": 5, "mansard": 8, "dormer": 3, "chimney": 2, "plant room": 2}
    assert counts == true | {"slanted": 2, "stepped": 3}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_simple_roof_keeps_its_place_in_the_catalogue(seed):
    found = solved(seed)[2]
    models = {
        k: [p.catalogue_roof and p.catalogue_roof.model for p in own] for k, own in found.items()
    }
    assert [models[kind] for kind in ("gable", "chimney", "slanted")] == [[2]] * 3
    assert (models["deck"], models["mansard"], models["dormer"]) == ([DECK], [MANSARD], [None])
    assert len(found["slanted"][0].polygon.exterior.coords) == 5


@pytest.mark.parametrize("seed", SEEDS)
def test_free_faces_are_level_symmetric_and_meet_exactly(seed):
    found = solved(seed)[2]
    assert {face.slope for face in faces_of(found["plant room"])} == {0}
    dormer, one, other = sorted(faces_of(found["dormer"]), key=lambda face: face.polygon.area)
    assert dormer.slope == 0
    assert one.plane[1:] == pytest.approx(-np.array(other.plane[1:]))
    ridge = shapely.get_coordinates(one.polygon.buffer(3e-4) & other.polygon).T
    assert ridge.size and one.heights(*ridge) == pytest.approx(other.heights(*ridge), abs=0.002)


def test_a_blurred_and_noisy_dem_gets_no_more_faces_than_the_houses_have():
    town = varied_town(noise=0.1, blur=0.6)
    surface = true_surface(town.dem, 0.1, 1.2)
    parts = run(rough(town.houses.values(), surface), surface)
    assert len(faces_of(parts)) <= 35
    area = sum(part.polygon.area for part in parts)
    assert area == pytest.approx(sum(p.polygon.area for p in town.houses.values()), rel=0.12)


def test_a_crown_over_a_given_footprint_does_not_become_its_roof():
    house = box(1, 0, 0, 16, 10, Roof(5, 8, 5, 5))
    surface = surface_of([house])
    crown = surface.dem.cells_in(shapely.Point(14, 2).buffer(5))
    surface.dem.heights[crown] = surface.filled[crown] = np.random.default_rng(0).uniform(
        11, 15, len(crown[0])
    )
    surface.evidence[crown] = 0
    (part,) = run([replace(house, outline="a")], surface, [Outline("a", house.polygon)])
    assert (part.roof.gutter, part.roof.ridge) == pytest.approx((5, 8), abs=0.1)


def test_new_faces_meet_a_kept_part_and_leave_its_ground_alone():
    kept, beside = box(1, 0, 0, 8, 10, 6), box(2, 8, 0, 20, 10, 9)
    surface = surface_of([kept, beside])
    (new,) = run([box(2, 6.5, 0, 20, 10, 9)], surface, kept=[kept])
    assert new.polygon.hausdorff_distance(beside.polygon) < 0.1
    assert new.polygon.distance(kept.polygon) < 1e-3 > (new.polygon & kept.polygon).area


def test_a_refit_keeps_the_polygon_and_finds_the_dormer():
    town, surface, _ = solved(0)
    true = town.houses["dormer"]
    refitted = with_faces(replace(true, roof=Roof(12, 12), house="a"), surface, SETTINGS)
    assert (refitted.polygon, refitted.house, len(refitted.faces)) == (true.polygon, "a", 3)
    gable = town.houses["gable"]
    assert with_faces(gable, surface, SETTINGS).catalogue_roof.model == 2
    assert with_faces(gable, surface, SETTINGS, simplify=False).source == "faces"


def test_the_chain_depends_on_neither_chunks_nor_single_steps_and_keeps_its_accounts():
    town, surface, _ = solved(0)
    catalogue = rough(town.houses.values(), surface)
    whole, cut = (
        Annealing(face_sampler(catalogue, (), None, surface, SETTINGS), SETTINGS) for _ in "ab"
    )
    whole.advance(10**9)
    before = sum(cut.sampler.measure().terms.values())
    proposals = [cut.step() for _ in range(200)]
    assert all(p.accepted == (p.draw < p.probability) for p in proposals)
    change = sum(sum(p.changes.values()) for p in proposals if p.accepted)
    assert sum(cut.sampler.measure().terms.values()) == pytest.approx(before + change)
    while cut.advance(37):
        pass
    assert cut.sampler.parts() == whole.sampler.parts()


@pytest.mark.parametrize("seed", range(25))
def test_the_faces_of_random_layouts_make_sound_solids(seed):
    truth = random_layout(seed)
    surface = surface_of(truth, size=60)
    surface.dem.heights[:] += np.random.default_rng(seed).normal(0, 0.03, surface.filled.shape)
    surface.filled[:] = surface.dem.heights
    parts = run(truth, surface)
    buildings = build_buildings(parts, surface)
    assert_sound(buildings)
    assert not any(building.fallback for building in buildings)
    area = shapely.union_all([part.polygon for part in truth], grid_size=1e-6).area
    assert sum(b.footprint.area for b in buildings) == pytest.approx(area, rel=0.08)


def test_a_spire_that_no_rectangle_found_gets_its_steep_faces():
    nave, spire = (
        box(1, 0, 0, 20, 10, Roof(8, 12, 5, 5)),
        box(2, -8, 1, 0, 9, Roof(20, 45, 4, 4, 4, 4)),
    )
    parts = run([nave], surface_of([nave, spire]))
    assert sum(part.polygon.area for part in parts) == pytest.approx(264, rel=0.02)
    assert max(part.roof.ridge for part in parts) == pytest.approx(45, abs=0.5)
