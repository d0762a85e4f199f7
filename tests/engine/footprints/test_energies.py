"""The terms of one rectangle, against closed forms."""

import pytest

from engine.footprints.sampler import FootprintSampler
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.settings import Settings
from tests.support.surfaces import surface_of

RECT = Rect.from_sides(30, 30, 20, 10, 0.4)
ROOFS = {
    "flat": Roof(6, 6),
    "shed": Roof(6, 9, a=10),
    "shed along": Roof(6, 9, d=20),
    "gable": Roof(6, 10, 5, 5),
    "gable across": Roof(6, 10, c=10, d=10),
    "hipped": Roof(6, 10, 5, 5, 5, 5),
}


def terms(roof, rects, **settings):
    parts = [Part(number, rect) for number, rect in enumerate(rects)]
    surface = surface_of([Part(1, RECT, roof)])
    return FootprintSampler(surface, Settings(**settings), keep=parts).measure().terms


@pytest.mark.parametrize("name", ROOFS)
def test_a_simple_roof_has_no_misfit_beyond_a_sheds_handicap(name):
    slope = {"shed": 3 / 10, "shed along": 3 / 20}.get(name, 0)
    handicap = 0.68 * RECT.area * 0.15 * slope
    assert terms(ROOFS[name], [RECT])["misfit"] == pytest.approx(handicap, abs=0.5)


def test_a_rectangle_half_in_the_street_has_a_large_misfit():
    astride = RECT._replace(x=RECT.x + RECT.vx, y=RECT.y + RECT.vy)
    assert terms(ROOFS["flat"], [astride])["misfit"] > 100


def test_flux_is_the_facade_seen_through_a_unit_gaussian_and_never_negative():
    facade = 2 * (20 + 10) * 6
    assert terms(ROOFS["flat"], [RECT], energy="flux")["flux"] == pytest.approx(
        -0.38 * facade, rel=0.05
    )
    beside = RECT._replace(x=RECT.x - RECT.vy, y=RECT.y + RECT.vx)
    assert -5 < terms(ROOFS["flat"], [beside], energy="flux")["flux"] <= 0


def test_ortners_energy_attracts_by_area_and_repels_on_bare_ground():
    inner = Rect.from_sides(30, 30, 19.5, 9.5, 0.4)
    on_roof = terms(ROOFS["gable"], [inner], energy="volume", rho=1, max_side=40)["volume"]
    assert on_roof == pytest.approx(-10 * inner.area / 40**2, rel=0.03)
    on_ground = terms(ROOFS["gable"], [Rect.from_sides(8, 8, 8, 6, 0)], energy="volume", rho=1)
    assert on_ground["volume"] == pytest.approx(0.05)


def test_a_shed_is_not_homogeneous_about_its_axis():
    steep = Roof(4, 14, a=10)
    volumes = [terms(roof, [RECT], energy="volume")["volume"] for roof in (steep, ROOFS["gable"])]
    assert volumes[1] < 5 * volumes[0] < 0


def test_the_soft_core_counts_pairs_and_allows_small_overlaps():
    a, deep, slight = (Rect.from_sides(x, 30, 10, 6, 0) for x in (20, 25, 10.5))
    assert (
        terms(ROOFS["flat"], [a, deep, slight], energy="volume", beta=4, rho=0.25)["overlap"] == 3
    )
