"""The kernels' energy against a plain computation from the roofs' own geometry."""

from itertools import combinations

import numpy as np
import pytest

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.catalogue import MODELS
from engine.roofs.cells import neighbour_pairs, survey_roofs
from engine.roofs.energy import gutter_alignment
from tests.support.roofs import HOUSE, annealed, annealing_of, dem_of, roofless, surface_of


def ridge_ends(part):
    corners = np.concatenate(part.roof.faces(part.rect))
    return corners[np.isclose(corners[:, 2], part.roof.ridge, rtol=0, atol=1e-7)]


def plain_terms(parts, surface, settings):
    sites, cells = survey_roofs([part.rect for part in parts], surface)
    terms = dict.fromkeys(("misfit", "complexity", "symmetry", "gutters", "ridges"), 0.0)
    for part, site in zip(parts, sites, strict=True):
        roof, rect = part.roof, part.rect
        along, across, height, weight = (c[site["first_cell"] : site["end_cell"]] for c in cells)
        error = roof.heights(rect, *rect.to_map(along.astype(float), across.astype(float))) - height
        terms["misfit"] += np.mean(np.abs(error) * np.where(error < 0, weight, 1))
        if roof.model:
            count = 1 + (roof.model > 1) + len(MODELS[roof.model].ranges(rect))
            terms["complexity"] += settings.w_complexity * site["parameter_cost"] * count
        axes = int(abs(roof.a - roof.b) < 0.5) + int(abs(roof.c - roof.d) < 0.5)
        terms["symmetry"] -= settings.w_symmetry * axes
    for one, other in combinations(parts, 2):
        if one.rect.polygon().distance(other.rect.polygon()) <= 1:
            x = abs(one.roof.gutter - other.roof.gutter)
            terms["gutters"] += settings.w_gutters * (
                x / 1.5 - 1 if x <= 3 else 1 / (1 + 10 * (x - 3) ** 2)
            )
            if all(part.roof.ridge - part.roof.gutter >= 0.3 for part in (one, other)):
                gap = np.linalg.norm(ridge_ends(one)[:, None] - ridge_ends(other), axis=2).min()
                terms["ridges"] += settings.w_ridges * (min(gap / 3, 1) ** 2 - 1)
    return terms


@pytest.mark.parametrize("method", ["jump", "metropolis"])
def test_the_running_energy_equals_a_recomputation(village, village_surface, method):
    annealing = annealing_of(
        roofless(village.parts), village_surface, roofs=method, w_gutters=0.05, w_ridges=0.1
    )
    while not annealing.done:
        annealing.advance(annealing.planned // 8 + 1)
        running = annealing.sampler.measure().terms
        plain = plain_terms(annealing.sampler.parts(), village_surface, annealing.settings)
        assert running == pytest.approx(plain, abs=1e-3)
    assert all(running[term] < 0 for term in ("symmetry", "gutters", "ridges"))


def test_gutters_attract_then_repel_then_ignore_each_other():
    assert [gutter_alignment(x) for x in (0.0, -1.5, 3.0)] == [-1, 0, 1]
    assert gutter_alignment(6.0) == pytest.approx(0, abs=0.02)


def test_neighbours_are_at_most_a_metre_apart():
    rects = [Rect.from_sides(x, 0, 10, 6, 0) for x in (0, 10.9, 22)]
    assert neighbour_pairs(rects).tolist() == [[0, 1], [1, 0]]


def test_annex_a_finds_the_ridge_and_a_height_just_above_the_gutter():
    surface = surface_of(dem_of(Part(1, HOUSE, Roof(5, 8, 4.5, 4.5, 4.5, 4.5))))
    site = survey_roofs([HOUSE], surface).sites[0]
    assert site["lowest"] < 5 < site["gutter"] < 5.9
    assert 7.7 < site["ridge"] < 8 < site["highest"]


def semi_detached(first, second):
    rects = (Rect.from_sides(x, 20, 12, 8, 0) for x in (14, 26))
    return [Part(i + 1, *pair) for i, pair in enumerate(zip(rects, (first, second), strict=True))]


@pytest.mark.parametrize("prior", ["gutters", "ridges"])
def test_a_strong_prior_joins_what_the_data_leave_apart(prior):
    parts = semi_detached(Roof(5, 8, 4, 4), Roof(5.4, 8.6, 4, 4))
    surface = surface_of(dem_of(*parts, noise=0.3), noise=0.3)

    def step(priors):
        pair = annealed(roofless(parts), surface, roof_priors=priors, w_gutters=1, w_ridges=10)
        heights = [getattr(part.roof, prior.removesuffix("s")) for part in pair]
        return abs(heights[0] - heights[1])

    assert step((prior,)) < 0.15 < 0.3 < step(())


def test_the_symmetry_prior_centres_a_ridge_that_is_a_little_off():
    part = Part(1, HOUSE, Roof(5, 7, 3.9, 5.1))
    surface = surface_of(dem_of(part))
    free, pulled = (
        annealed(roofless([part]), surface, roof_priors=priors, w_symmetry=0.3)[0].roof
        for priors in ((), ("symmetry",))
    )
    assert free.a == pytest.approx(3.9, abs=0.1)
    assert abs(pulled.a - pulled.b) < 0.5
