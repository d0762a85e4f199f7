"""Mending, on exact DEMs of buildings whose rectangles were found a little wrong."""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.catalogue import MODELS
from engine.settings import Settings
from engine.solids.sides import carried_on, moved
from engine.solids.stage import finish_buildings, mended_parts
from tests.support.layouts import VALLEY, box, random_layout, surface_of
from tests.support.solid_checks import assert_sound

GABLE = Roof(5, 9, 4, 4, model=2)


def mended(parts, truth, fixed=(), **settings):
    surface = surface_of(truth)
    parts = mended_parts(parts, surface, Settings(**settings), None, fixed)
    return finish_buildings(parts, surface, None, fixed)[:2]


def roofs_of(building):
    return sum(face.kind == "roof" for face in building.faces)


def has_vertex(building, point):
    return np.linalg.norm(building.vertices - point, axis=1).min() < 1e-3


def test_a_nearly_parallel_neighbour_is_squared_up_and_a_slanting_one_left():
    host, slanting = (
        box(1, -10, 0, 10, 9, 6),
        Part(3, Rect.from_sides(-14, 4, 9, 7, 0.4), Roof(4, 4)),
    )
    askew = Part(2, Rect.from_sides(14, 4, 10, 8, math.pi / 2 + 0.03), Roof(8, 8))
    parts, _ = mended([host, askew, slanting], [host, box(2, 10, -1, 18, 9, 8), slanting])
    assert [part.rect.angle for part in parts] == pytest.approx([0, math.pi / 2, 0.4])


@pytest.mark.parametrize("gap", [0.02, 0.3, 1.2])
def test_a_gap_within_a_building_closes(gap):
    truth = [box(1, 0, 0, 10, 8, 6), box(2, 10, 0, 18, 8, 9)]
    parts, (building,) = mended([box(1, 0, 0, 10 - gap, 8, 6), truth[1]], truth)
    assert building.footprint.area == pytest.approx(18 * 8)
    assert building.rmse < 1e-3
    assert len(parts) == 2


def test_an_alley_stays_open():
    truth = [box(1, 0, 0, 10, 8, 6), box(2, 11, 0, 18, 8, 6)]
    parts, buildings = mended(truth, truth)
    assert (list(parts), len(buildings)) == (truth, 2)


def test_a_t_junction_gets_valleys_and_its_ridges_meet():
    host = box(1, -15, 0, 15, 8, GABLE)
    found = [host, box(2, -4, 8.3, 4, 22, replace(GABLE, ridge=8.85))]
    parts, (building,) = mended(found, [host, box(2, -4, 4, 4, 22, GABLE)])
    assert all(has_vertex(building, point) for point in [(0, 4, 9), (-4, 8, 5), (4, 8, 5)])
    assert building.rmse < 1e-3
    assert [part.roof.model for part in parts] == [2, 2]


def test_a_lower_wing_runs_into_the_slope():
    host, low = box(1, -15, 0, 15, 8, GABLE), Roof(5, 7, 2, 2, model=2)
    _, (building,) = mended([host, box(2, -2, 8, 2, 20, low)], [host, box(2, -2, 4, 2, 20, low)])
    assert has_vertex(building, (0, 6, 7))


def test_a_u_gets_hips_at_its_corners():
    wings = [(2, -15, -7), (3, 7, 15)]
    truth = [box(1, -15, 0, 15, 8, Roof(5, 9, 4, 4, 4, 4))]
    truth += [box(n, left, 0, right, 22, Roof(5, 9, 4, 4, 4, 0)) for n, left, right in wings]
    found = [box(1, -14.6, 0, 14.6, 8, GABLE)]
    found += [box(n, left, 8.2, right, 22, GABLE) for n, left, right in wings]
    _, (building,) = mended(found, truth)
    assert has_vertex(building, (-11, 4, 9)) and has_vertex(building, (11, 4, 9))
    assert roofs_of(building) == 6
    assert building.rmse < 1e-3


def test_fixed_parts_stay_and_locked_buildings_gain_nothing():
    truth = [box(1, 0, 0, 18, 8, 6)]
    parts = [box(1, 0, 0, 9.7, 8, 6), box(2, 10, 0, 18, 8, 6.05)]
    (first, _), buildings = mended(parts, truth, fixed={1})
    assert first is parts[0] and len(buildings) == 1
    parts[0] = replace(parts[0], locked=True)
    assert len(mended(parts, truth, fixed={1})[1]) == 2


def test_mending_can_be_switched_off():
    parts = (box(1, 0, 0, 9.7, 8, 6), box(2, 10, 0, 18, 8, 6))
    assert mended(parts, [box(1, 0, 0, 18, 8, 6)], mend=False)[0] == parts


@pytest.mark.parametrize("roof", [Roof(5, 8, 2, 6, model=3), VALLEY])
def test_a_roof_keeps_its_shape_when_length_and_width_swap(roof):
    part = box(1, 0, 0, 10, 8, roof)
    short = moved(part, {3: -4})
    x, y = np.mgrid[0.5:6, 0.5:8]
    assert short.rect.polygon().bounds == pytest.approx((0, 0, 6, 8))
    assert short.heights(x, y) == pytest.approx(part.heights(x, y))
    if isinstance(roof, Roof):
        assert MODELS[short.roof.model].name == "Off-centre gable or shed, crosswise"


def test_continued_slopes_leave_the_roof_where_it_was():
    part = box(1, 0, 0, 12, 8, Roof(5, 9, 4, 4, 3, 0, model=4))
    wider = carried_on(part, {0: 1.0, 3: 2.0})
    x, y = np.mgrid[0.5:12, 0.5:8]
    assert wider.rect.polygon().bounds == pytest.approx((-0.75, -1, 14, 9))
    assert wider.heights(x, y) == pytest.approx(part.heights(x, y))
    assert (wider.roof.gutter, wider.roof.model) == (4, 4)


@pytest.mark.parametrize("seed", range(20))
def test_mended_random_layouts_are_sound(seed):
    parts = random_layout(seed)
    assert_sound(mended(parts, parts)[1])
