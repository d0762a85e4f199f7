"""The prior on shape, on generated houses whose true form is known."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import ndimage

from engine.annealing.driver import Annealing
from engine.faces.chain import shape_of
from engine.faces.conditions import Condition, Conditions
from engine.faces.stage import face_sampler, finished_parts
from engine.geometry.rectangle import Rect
from engine.model.face import RoofFace
from engine.model.part import Part
from engine.model.roof import FreeRoof, Roof
from engine.quality.residuals import model_heights
from engine.roofs.fit import best_roof
from engine.settings import Settings
from engine.surface.colours import Orthophoto
from engine.surface.dem import Dem
from engine.surface.survey import Surface

BLANK = Dem(np.zeros((120, 120), np.float32), 0.5)
X, Y = BLANK.centres(*np.mgrid[:120, :120])
ANGLES = [0.0, 0.35, 1.0]


def surface_with(heights, built=None, blur=0.0, noise=0.03):
    heights = ndimage.gaussian_filter(np.nan_to_num(heights), blur)
    built = np.float32(heights > 2.5 if built is None else built)
    heights = np.float32(heights + np.random.default_rng(0).normal(0, noise, heights.shape))
    dem = replace(BLANK, heights=heights)
    return Surface(dem, heights, np.zeros_like(heights), built, noise, blur)


def annealed(rects, surface, photo=None):
    catalogue = [Part(n, rect, best_roof(rect, surface)) for n, rect in enumerate(rects, 1)]
    sampler = face_sampler(catalogue, (), None, surface, Settings(), photo=photo)
    Annealing(sampler, Settings()).advance(10**9)
    return sampler


def found_on(rects, surface, photo=None):
    return finished_parts(annealed(rects, surface, photo), surface, Settings())


def turns_of(polygon):
    walls = np.diff(shapely.get_coordinates(polygon.simplify(0.01).exterior), axis=0) @ (1, 1j)
    return np.abs(np.angle(walls / np.roll(walls, 1), deg=True))


def flat(polygon, height):
    roof = FreeRoof((RoofFace(polygon, (height, 0, 0)),), "faces", "flat")
    return Part(1, Rect.around(polygon), roof, boundary=polygon)


@pytest.mark.parametrize("angle", ANGLES)
def test_a_corner_under_a_crown_is_completed_unless_a_mark_rules_it_out(angle):
    house = Part(1, Rect.from_sides(30, 30, 14, 9, angle), Roof(5, 8, 4.5, 4.5))
    heights, (x, y) = model_heights([house], BLANK), house.rect.corners()[0]
    crown = np.hypot(X - x, Y - y) < 3.2
    built = np.isfinite(heights) & ~crown
    heights[crown] = np.random.default_rng(1).uniform(10, 13, crown.sum())
    surface = surface_with(heights, built)
    (part,) = found_on([house.rect], surface)
    assert turns_of(part.polygon) == pytest.approx([90] * 4, abs=0.1)
    assert part.polygon.hausdorff_distance(house.polygon) < 0.6
    (part,) = found_on([house.rect], replace(surface, ruled_out=crown))
    assert part.polygon.distance(shapely.Point(x, y)) > 1.5


@pytest.mark.parametrize("angle", ANGLES)
def test_a_blurred_slab_whose_walls_wander_is_a_rectangle(angle):
    slab = Rect.from_sides(30, 30, 44, 12, angle)
    along, across = slab.from_map(X, Y)
    across = across + 0.5 * np.sin(along / 2.5) * np.cos(along / 1.7)
    heights = 15.0 * ((along > 0) & (along < 44) & (across > 0) & (across < 12))
    (part,) = found_on([slab], surface_with(heights, heights > 7, blur=1.6, noise=0.1))
    assert turns_of(part.polygon) == pytest.approx([90] * 4, abs=0.1)
    assert part.family == "flat" and part.polygon.hausdorff_distance(slab.polygon()) < 1.5


@pytest.mark.parametrize("angle", ANGLES)
@pytest.mark.parametrize(
    "plan",
    [
        shapely.Polygon([(15, 20), (45, 20), (38, 38), (15, 38)]),
        shapely.Polygon([(15, 20), (45, 20), (45, 33), (40, 38), (15, 38)]),
        shapely.Point(30, 30).buffer(11),
    ],
    ids=["slanted wall", "cut corner", "round tower"],
)
def test_what_is_really_not_square_stays(plan, angle):
    plan = shapely.affinity.rotate(plan, angle, use_radians=True)
    surface = surface_with(model_heights([flat(plan, 9)], BLANK))
    (part,) = found_on([Rect.around(plan)], surface)
    assert part.polygon.hausdorff_distance(plan) < 1.1
    assert (part.polygon ^ plan).area < 0.05 * plan.area


@pytest.mark.parametrize("angle", ANGLES)
def test_the_faces_of_a_pyramid_meet_in_one_point_over_level_eaves(angle):
    house = Part(1, Rect.from_sides(30, 30, 12.2, 12, angle), Roof(6, 11, 6, 6, 6, 6))
    surface = surface_with(model_heights([house], BLANK))
    (part,) = annealed([house.rect], surface).settled_parts()
    rings = [face.rings[0] for face in part.faces]
    assert [len(ring) for ring in rings] == [3] * 4
    heights = np.sort([ring[:, 2] for ring in rings])
    assert np.ptp(heights[:, :2]) < 0.01 > np.ptp(heights[:, 2])


@pytest.mark.parametrize(("rise", "faces"), [(0.7, 1), (2.0, 5)])
def test_solar_panels_leave_a_roof_flat_and_north_lights_do_not(rise, faces):
    hall = Rect.from_sides(30, 30, 30, 22, 0.3)
    along, across = hall.from_map(X, Y)
    in_rows = (np.abs(along - 15) < 11) & (np.abs(across - 11) < 7) & ((across - 4) % 3.5 < 2.6)
    heights = model_heights([flat(hall.polygon(), 8)], BLANK)
    heights += in_rows * (0.1 + rise * ((across - 4) % 3.5) / 2.6)
    parts = found_on([hall], surface_with(heights))
    assert sum(len(part.faces) for part in parts) == faces


def test_a_photo_that_leans_places_a_wall_that_the_dem_has_wrong():
    true, seen = shapely.box(20, 24, 40, 36), shapely.box(20, 24, 40, 37)
    heights = model_heights([flat(seen, 9)], BLANK)
    surface = surface_with(heights, np.isfinite(heights), blur=1.6, noise=0.1)
    leaning = shapely.contains_xy(shapely.affinity.translate(true, 1, 0.5), X, Y)
    photo = Orthophoto(np.float32(60 + 120 * leaning)[None])
    without, helped = (found_on([Rect.around(seen)], surface, each)[0] for each in (None, photo))
    assert abs(helped.rect.width - 12) < abs(without.rect.width - 12) - 0.4
    assert (helped.rect.x, helped.rect.length) == pytest.approx((30, 20), abs=0.4)


def test_the_running_account_of_the_shape_is_that_of_a_fresh_count():
    wings = [Rect.from_sides(28, 26, 24, 9, 0.4), Rect.from_sides(34, 36, 16, 8, 0.4 + np.pi / 2)]
    parts = [Part(1, rect, Roof(5, 8, rect.width / 2, rect.width / 2)) for rect in wings]
    sampler = annealed(wings, surface_with(model_heights(parts, BLANK)))
    sampler.advance(20_000, 5.0)
    terms, prior = sampler.measure().terms, sampler.prior
    fresh = shape_of(sampler._scape, sampler.save()[-1], prior)
    assert terms["edges"] == pytest.approx(prior.edge * fresh.metres.sum())
    assert terms["corners"] == pytest.approx(prior.corner * fresh.corners.sum())


def test_conditions_are_shared_out_by_leeway_and_refused_beyond_it():
    conditions = Conditions({0: 1.0, 1: 2.0, 2: 0.0})
    assert conditions.add([Condition({0: 1, 1: 1, 2: 1}, 1.0)])
    assert [conditions.value(n) for n in range(3)] == pytest.approx([0.2, 0.8, 0])
    assert not conditions.add([Condition({0: 1}, 1.5)])
    assert not conditions.add([Condition({2: 1}, 0.1)])
    assert conditions.add([Condition({0: 1}, 1.5)], stretch=2)
    assert conditions.value(1) == pytest.approx(-0.5)
