"""From rectangles and given footprints to solids that fill exactly those footprints."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from engine.model.building import Outline
from engine.model.inputs import Inputs
from engine.model.roof import Roof
from engine.pipeline import reconstruct
from engine.progress import no_progress
from engine.roofs.fit import best_roof
from engine.settings import Settings
from engine.solids.assigning import assigned
from engine.solids.buildings import CUT_BY_NODATA
from engine.solids.cleaning import cleaned
from engine.solids.draft import Draft
from engine.solids.stage import (
    finish_buildings,
    mended_parts,
    surface_for_outlines,
)
from tests.support.layouts import box, random_layout, surface_of
from tests.support.solid_checks import assert_sound


def build(found, surface, outlines, kept=()):
    parts = [*kept, *(replace(part, roof=None) for part in found)]
    parts = assigned(parts, outlines, surface, no_progress)
    parts = [replace(part, roof=part.roof or best_roof(part.rect, surface)) for part in parts]
    fixed = {part.id for part in kept}
    parts = mended_parts(parts, surface, Settings(), outlines, fixed)
    return finish_buildings(parts, surface, outlines, fixed)


def test_evidence_lies_on_the_raised_cells_of_the_footprints():
    surface = surface_of([box(1, 0, 0, 10, 10, 6), box(2, 20, 0, 30, 10, 6)])
    evidence = surface_for_outlines(surface, [Outline("a", shapely.box(-5, 0, 10, 10))]).evidence
    assert evidence.sum() * 0.25 == 100


def test_one_rectangle_is_shared_out_among_terraced_houses():
    terrace = box(1, 0, 0, 30, 8, Roof(5, 9, 4, 4))
    outlines = [Outline(f"h{x}", shapely.box(x, 0, x + 6, 8), {"no": x}) for x in range(0, 30, 6)]
    parts, buildings, skipped = build(
        [box(1, 0.4, 0.3, 29.5, 7.6)], surface_of([terrace]), outlines
    )
    assert_sound(buildings)
    assert (len(parts), skipped) == (5, ())
    for building, outline in zip(buildings, outlines, strict=True):
        assert (building.id, building.attributes) == (outline.id, outline.attributes)
        assert building.footprint.equals(outline.area)
        assert building.roof_type == "gable" and building.rmse < 0.05


def test_what_the_search_missed_gets_its_own_roof():
    truth = [box(1, 0, 0, 20, 8, 9), box(2, 0, 8, 6, 18, 4)]
    outline = Outline("L", shapely.union_all([part.rect.polygon() for part in truth]))
    for found in truth[:1], []:
        _, (building,), _ = build(found, surface_of(truth), [outline])
        assert building.footprint.area == pytest.approx(220)
        assert building.rmse < 0.05


def test_holes_stay_and_a_multipolygon_gives_a_building_a_piece():
    yard = shapely.box(0, 0, 20, 20).difference(shapely.Point(10, 10).buffer(4))
    outlines = [
        Outline("a", shapely.MultiPolygon([shapely.box(25, 0, 30, 5), yard]), {"use": "school"}),
        Outline("a-2", shapely.box(25, 10, 30, 15)),
    ]
    truth = [box(1, 0, 0, 30, 20, 6)]
    buildings = {b.id: b for b in build(truth, surface_of(truth), outlines)[1]}
    assert_sound(list(buildings.values()))
    assert buildings["a"].footprint.symmetric_difference(yard).area < 0.01
    assert (buildings["a-3"].footprint.area, buildings["a-3"].attributes) == (25, {"use": "school"})


def test_each_footprint_without_a_building_has_its_reason():
    truth = [box(1, 0, 0, 10, 10, 6), box(2, 30, 20, 50, 30, 6)]
    surface = surface_of(truth)
    surface.dem.heights[surface.dem.window((-30, -30, -15, -15))] = np.nan
    corners = {
        "sound": (0, 0),
        "edge": (35, 20),
        "away": (90, 0),
        "void": (-28, -28),
        "bare": (15, 0),
    }
    outlines = [Outline(n, shapely.box(x, y, x + 10, y + 10)) for n, (x, y) in corners.items()]
    _, buildings, skipped = build(truth, surface, outlines)
    assert {b.id: b.fallback for b in buildings} == {"sound": None, "edge": CUT_BY_NODATA}
    assert [entry.id for entry in skipped] == ["away", "void", "bare"]
    for entry, words in zip(skipped, ["outside", "no heights", "above the ground"], strict=True):
        assert words in entry.reason


def test_a_users_part_is_kept_and_the_rest_is_roofed_around_it():
    truth = [box(1, 0, 0, 20, 8, 6)]
    users = box(9, 0, 0, 8, 8, 7, outline="a", edited=True)
    outline = Outline("a", shapely.box(0, 0, 20, 8))
    parts, (building,), _ = build(truth, surface_of(truth), [outline], [users])
    assert users in parts
    assert building.volume == pytest.approx(64 * 7 + 96 * 6, abs=1)


@pytest.mark.parametrize("seed", range(25))
def test_random_overlapping_footprints_are_filled_exactly(seed):
    rng = np.random.default_rng(seed)
    scrawls = [shapely.Polygon(rng.uniform(-15, 15, (rng.integers(3, 8), 2))) for _ in range(3)]
    outlines, _, _ = cleaned([Outline(f"o{n}", area) for n, area in enumerate(scrawls)])
    found = random_layout(seed)
    _, buildings, skipped = build(
        found, surface_of([box(99, -20, -20, 20, 20, 3), *found]), outlines
    )
    assert_sound(buildings)
    assert not skipped and not any(building.fallback for building in buildings)
    pieces = shapely.get_parts([outline.area for outline in outlines])
    wanted = shapely.union_all(pieces[shapely.area(pieces) >= 1], grid_size=1e-6)
    built = shapely.union_all([building.footprint for building in buildings], grid_size=1e-6)
    assert wanted.difference(built, grid_size=1e-6).area < 0.05
    assert built.difference(wanted, grid_size=1e-6).area < 0.05


def test_the_pipeline_builds_on_given_footprints_alone():
    surface = surface_of([box(1, 0, 0, 14, 8, Roof(5, 9, 4, 4)), box(2, -20, -20, -10, -10, 6)])
    inputs = Inputs(surface.dem, outlines=(Outline("house", shapely.box(0, 0, 14, 8)),))
    (building,) = reconstruct(inputs, Settings(workers=1)).buildings
    assert (building.id, building.roof_type) == ("house", "gable")
    assert building.rmse < 0.15


def test_a_tower_earns_nothing_by_growing_over_ground_that_can_get_its_own_roof():
    tower, stretched = box(1, 0, 0, 20, 20, 16), box(1, 0, 0, 34, 20, 16)
    surface = surface_of([tower, box(2, 40, 0, 50, 20, 16)])
    draft = Draft([tower], surface, within=shapely.box(0, 0, 50, 20))
    assert draft.costs([[stretched]])[0] < 0  # any roof beats none
    assert draft.costs([[stretched]], urgent=shapely.box(20, 0, 34, 0.5))[0] > 1000
