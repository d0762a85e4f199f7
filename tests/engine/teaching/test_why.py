"""The explanation of a part agrees with the samplers, and with what was built."""

from dataclasses import replace

import numpy as np
import pytest

from engine.annealing.driver import Annealing
from engine.footprints.sampler import FootprintSampler
from engine.geometry.rectangle import Rect
from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.pipeline import Job
from engine.roofs.catalogue import DECK, GALLERY, MANSARD
from engine.roofs.stage import roof_sampler
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.survey import survey
from engine.teaching.why import explain
from engine.teaching.why_rectangle import RectangleEnergy
from engine.teaching.why_roof import RoofEnergy
from tests.support.hamlet import ANNEX, GABLE, HALL, HIPPED, PIXEL, QUICK, TRUTH, WING, heights


def totals(accounts, shared):
    """Each pair is in the accounts of both its parts."""
    return {n: sum(a[n] for a in accounts) / (2 if n in shared else 1) for n in accounts[0]}


@pytest.mark.parametrize("energy", ["roof", "flux", "volume"])
def test_the_rectangles_terms_add_up_to_the_samplers_energy(energy):
    # Far from the corner of a DEM that is itself a crop, so that the explanation crops again.
    inputs = Inputs(Dem(np.pad(heights(), ((0, 0), (420, 0)), "edge"), PIXEL, left=-210.0))
    surface, settings = survey(inputs.dem), Settings(energy=energy, workers=1)
    parts = (*TRUTH, Part(9, Rect.from_sides(50, 40, 45, 30, 0.3)))
    accounts = [RectangleEnergy(part, parts, inputs, surface, settings).terms() for part in parts]
    expected = FootprintSampler(surface, settings, keep=parts).measure().terms
    assert expected["overlap"] > 0
    assert totals(accounts, ["overlap"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("roofs", ["jump", "metropolis"])
def test_the_roofs_terms_add_up_to_the_samplers_energy(surface, roofs):
    settings = Settings(roofs=roofs, roof_iterations=6000)
    sampler = roof_sampler([replace(part, roof=None) for part in TRUTH], surface, settings)
    Annealing(sampler, settings).advance(6000)
    parts = sampler.parts()
    accounts = [RoofEnergy(part, parts, surface, settings).terms() for part in parts]
    expected = sampler.measure().terms
    assert totals(accounts, ["gutters", "ridges"]) == pytest.approx(expected, abs=1e-4)


def test_the_flux_through_an_edge_measures_its_wall(inputs, surface):
    why = explain(HALL, TRUTH, inputs, surface, Settings(energy="flux"))
    per_wall = np.divide(why.fluxes, np.array([16, 12, 16, 12]) * 8)
    assert per_wall == pytest.approx(per_wall.mean(), rel=0.05)
    assert why.rectangle.terms["flux"] == pytest.approx(-sum(why.fluxes))


def test_the_mask_shows_the_points_that_give_the_volume_rate(inputs, surface):
    astride = Part(7, HALL.rect._replace(x=HALL.rect.x - 4))
    mask = explain(astride, [astride], inputs, surface, Settings(energy="volume")).mask
    assert mask.rates.volume == pytest.approx(0.75, abs=0.02)
    assert len(mask.high) / (len(mask.high) + len(mask.low)) == pytest.approx(mask.rates.volume)
    assert mask.low[:, 0].max() < 50 < mask.high[:, 0].min()


def test_the_energy_is_least_at_the_true_value_of_each_parameter(inputs, surface):
    why = explain(HIPPED, TRUTH, inputs, surface, Settings())
    assert len(why.rectangle.curves) == 5
    assert list(why.roof.curves) == ["Gutter height, m", "Ridge height, m", "Hip, m"]
    for label, chart in (why.rectangle.curves | why.roof.curves).items():
        total = chart.curves[0]
        assert total.x[total.y.argmin()] == pytest.approx(chart.marks[0].x, abs=0.65), label


def test_the_misfit_and_the_neighbours(inputs, surface):
    raised = replace(GABLE, roof=replace(GABLE.roof, gutter=16, ridge=20))
    why = explain(raised, [raised], inputs, surface, Settings())
    assert np.nanmedian(why.misfit.heights) == pytest.approx(1, abs=0.01)
    assert not why.rectangle.neighbours
    why = explain(WING, TRUTH, inputs, surface, Settings(beta=3))
    shared = WING.rect.polygon().intersection(ANNEX.rect.polygon()).area
    assert why.rectangle.neighbours == [(ANNEX, pytest.approx(3 * shared))]
    assert [part for part, _ in why.roof.neighbours] == [ANNEX]


def test_a_rectangle_over_the_edge_of_the_dem_is_explained_too(inputs, surface):
    part = Part(1, Rect.from_sides(0.5, 0.5, 9, 2, 1.0))
    why = explain(part, [part], inputs, surface, Settings())
    assert why.roof is None
    assert sum(why.rectangle.terms.values()) > 0


def test_the_faces_edges_and_corners_are_those_of_the_faces_stage(inputs, surface):
    settings = replace(QUICK, faces=True)
    job = Job(inputs, settings, surface=surface)
    while job.annealing.sampler.stage != "faces" or not job.annealing.done:
        job.advance(10**9)
    now = job.snapshot()
    accounts = [explain(part, now.parts, inputs, surface, settings).faces for part in now.parts]
    edges = sum(a.terms["edges"] - sum(pair for _, pair in a.neighbours) / 2 for a in accounts)
    assert edges == pytest.approx(now.measurement.terms["edges"], rel=1e-3)
    corners = sum(account.terms["corners"] for account in accounts)
    assert corners == pytest.approx(now.measurement.terms["corners"], rel=0.1)
    for account in accounts:
        total = account.curves["Face 1: raise, m"].curves[0]
        assert abs(total.x[total.y.argmin()]) < 0.06


@pytest.mark.parametrize("model", [DECK, MANSARD])
def test_a_roof_beyond_lafarges_is_explained_by_its_faces(inputs, surface, model):
    part = replace(HALL, roof=GALLERY[model].roof(HALL.rect, {"gutter": 10, "ridge": 12}))
    why = explain(part, [part], inputs, surface, QUICK)
    assert why.roof is None
    assert why.faces.terms["faces"] == pytest.approx(len(part.faces))
