"""The direct fit and the annealing, on clean roofs and on what real DEMs add to them."""

import numpy as np
import pytest
from scipy import ndimage

from engine.demo.town import demo_town
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.catalogue import DECK, GALLERY, MANSARD, MODELS
from engine.roofs.fit import best_roof, roofs_of_every_model
from engine.roofs.profile import profile_roof
from engine.roofs.stage import settled_parts
from engine.settings import Settings
from tests.support.layouts import surface_of as exact_surface
from tests.support.roofs import HOUSE, annealed, annealed_roof, dem_of, roofless, surface_of

GABLE = Roof(5, 8, 4.5, 4.5, model=2)
SHED = Roof(4, 9, 0, 0, 16, 0, model=12)
either_way = pytest.mark.parametrize("fit", [best_roof, annealed_roof])
any_method = pytest.mark.parametrize("fit", [best_roof, annealed_roof, profile_roof])


def assert_like(roof, truth, metres=0.1):
    assert roof.model == truth.model
    assert (roof.gutter, roof.ridge) == pytest.approx((truth.gutter, truth.ridge), abs=metres)
    form, true_form = ((r.a, r.b, r.c, r.d) for r in (roof, truth))
    assert form == pytest.approx(true_form, abs=3 * metres)


def own_coordinates(dem):
    return HOUSE.from_map(*dem.centres(*np.indices(dem.heights.shape)))


@either_way
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_model_is_recovered(fit, model):
    truth = model.roof(HOUSE, {"gutter": 5, "ridge": 9, "ridge_offset": 3, "hip": 3.5})
    assert_like(fit(HOUSE, surface_of(dem_of(Part(1, HOUSE, truth)))), truth)


@either_way
def test_a_shed_has_one_face(fit):
    roof = fit(HOUSE, surface_of(dem_of(Part(1, HOUSE, SHED))))
    assert_like(roof, SHED)
    assert len(roof.faces(HOUSE)) == 1


def test_a_model_can_be_imposed():
    surface = surface_of(dem_of(Part(1, HOUSE, GABLE)))
    roofs = roofs_of_every_model(HOUSE, surface)
    assert roofs == {number: best_roof(HOUSE, surface, number) for number in MODELS}
    assert [roof.model for roof in roofs.values()] == list(MODELS)
    assert roofs[1].gutter == pytest.approx(6.6, abs=0.25)


@either_way
def test_a_chimney_a_dormer_and_a_branch_are_ignored(fit):
    dem = dem_of(Part(1, HOUSE, GABLE))
    along, across = own_coordinates(dem)
    dem.heights[np.hypot(along - 5, across - 4) < 0.7] += 2
    dem.heights[(abs(along - 10) < 1.5) & (abs(across - 2) < 1)] = 7.2
    dem.heights[np.hypot(along, across - 9) < 3] = 13
    assert_like(fit(HOUSE, surface_of(dem)), GABLE)


@either_way
def test_ground_inside_the_rectangle_makes_no_hip(fit):
    surface = surface_of(dem_of(Part(1, HOUSE, GABLE)))
    assert_like(fit(Rect.from_sides(20, 20, 19, 9, 0.4), surface), GABLE)


@either_way
@pytest.mark.parametrize("truth", [GABLE, Roof(7, 7, model=1)], ids=["gable", "flat"])
def test_walls_blurred_by_stereo_matching_make_no_hip(fit, truth):
    dem = dem_of(Part(1, HOUSE, truth), noise=0.3)
    dem.heights[:] = ndimage.gaussian_filter(dem.heights, 1.0)
    assert_like(fit(HOUSE, surface_of(dem, noise=0.1)), truth, metres=0.3)


@any_method
def test_no_slope_runs_on_over_nodata(fit):
    dem = dem_of(Part(1, HOUSE, Roof(4, 13, 9, 0)))
    dem.heights[own_coordinates(dem)[1] > 4] = np.nan
    assert fit(HOUSE, surface_of(dem)).ridge < np.nanmax(dem.heights) + 1.2


@any_method
@pytest.mark.parametrize("seen_length", [-99, 2.5])
def test_a_roof_that_is_hardly_seen_is_flat_and_above_the_ground(fit, seen_length):
    dem = dem_of(Part(1, HOUSE, GABLE))
    dem.heights[own_coordinates(dem)[0] > seen_length] = np.nan
    roof = fit(HOUSE, surface_of(dem))
    assert 2 < roof.gutter == roof.ridge < 8


@either_way
def test_a_roof_cut_by_the_edge_is_fitted_to_what_is_left(fit):
    dem = dem_of(Part(1, HOUSE, GABLE)).crop((19, 0, 40, 40))
    assert_like(fit(HOUSE, surface_of(dem)), GABLE)


@any_method
@pytest.mark.parametrize(
    "rect", [Rect.from_sides(90, 90, 10, 6, 0), Rect.from_sides(20, 20, 0.3, 0.1, 1)]
)
def test_a_rectangle_with_no_cell_gets_a_flat_roof(fit, rect):
    roof = fit(rect, surface_of(dem_of(Part(1, HOUSE, GABLE))))
    assert 2 < roof.gutter == roof.ridge < 8.2


@any_method
def test_the_gutter_stays_above_a_hillside(fit):
    dem = dem_of(Part(1, HOUSE, Roof(0.5, 6, 4.5, 4.5)))
    ground = np.broadcast_to(np.linspace(-3, 4, 80), (80, 80))
    np.maximum(dem.heights, ground, out=dem.heights)
    highest = ground[dem.cells_in(HOUSE.polygon())].max()
    assert fit(HOUSE, surface_of(dem, ground)).gutter > highest


def test_settling_drops_slivers_once_and_spares_the_users_roofs():
    surface = surface_of(dem_of(Part(1, HOUSE, GABLE)))
    sliver = Roof(5, 8, 4.5, 4.5, 0.2, 0.2, model=6)
    parts = [Part(1, HOUSE, sliver), Part(2, HOUSE, sliver, edited=True), Part(3, HOUSE, sliver)]
    settled = settled_parts(parts, surface, Settings(), fixed={3})
    assert_like(settled[0].roof, GABLE)
    assert list(settled[1:]) == parts[1:]
    assert settled_parts(settled, surface, Settings(), fixed={3}) == settled


@pytest.mark.parametrize(("method", "share"), [("jump", 0.95), ("metropolis", 0.85)])
def test_a_generated_town_gets_its_families_and_heights(method, share):
    town = demo_town(seed=3)
    found = annealed(roofless(town.parts), surface_of(town.dem, town.ground), roofs=method)
    pairs = [(true.roof, found[true.id - 1].roof, true.rect) for true in town.free_standing]
    assert np.mean([a.family(rect) == b.family(rect) for a, b, rect in pairs]) >= share
    assert np.median([abs(a.gutter - b.gutter) for a, b, _ in pairs]) < 0.05
    assert np.median([abs(a.ridge - b.ridge) for a, b, _ in pairs]) < 0.05


@pytest.mark.parametrize("model", [DECK, MANSARD])
def test_a_deck_and_a_mansard_are_recovered(model):
    rect = Rect.from_sides(0, 0, 18, 12, 0.5)
    true = GALLERY[model].roof(rect, {"gutter": 6, "kerb": 9, "ridge": 10, "hip": 2})
    fitted = best_roof(rect, exact_surface([Part(1, rect, true)]), model)
    assert GALLERY[model].values(fitted) == pytest.approx(GALLERY[model].values(true), abs=0.15)
    assert len(Part(1, rect, fitted).faces) == (5 if model == DECK else 8)
