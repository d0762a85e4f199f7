"""With no energy, the chain must sample the reference law: equal models, uniform parameters."""

import math

import numpy as np
import pytest
from scipy import stats

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.catalogue import MODELS
from engine.roofs.cells import survey_roofs
from engine.roofs.jump_matrix import initial_jump_matrix
from engine.roofs.moves import is_allowed, jump, shift_heights
from engine.roofs.sampler import RoofSampler
from engine.roofs.shape import form_ranges, shape_of
from engine.settings import Settings
from tests.support.roofs import dem_of, surface_of

RECT = Rect.from_sides(20, 20, 18, 6, 0.3)
SURFACE = surface_of(dem_of(Part(1, RECT, Roof(5, 6, 3, 3))))
SITE = survey_roofs([RECT], SURFACE).sites[0]
SIGNIFICANCE = 1e-4


def draws(count, spacing, **changes):
    """An infinite temperature switches the energy off."""
    sampler = RoofSampler([Part(1, RECT)], SURFACE, Settings(**changes))
    roofs = []
    for _ in range(count):
        sampler.advance(spacing, math.inf)
        roofs.append(sampler.parts()[0].roof)
    return roofs


def has_prior_rates(models):
    return stats.chisquare(np.bincount(models, minlength=14)[1:]).pvalue > SIGNIFICANCE


def follows(shares, law="uniform", *parameters):
    return stats.kstest(shares, law, parameters).pvalue > SIGNIFICANCE


def height_shares(roofs):
    heights = np.array([(roof.gutter, roof.ridge) for roof in roofs])
    return ((heights - SITE["lowest"]) / (SITE["highest"] - SITE["lowest"])).T


@pytest.mark.parametrize(
    "moves",
    [("height", "jump"), ("height", "form", "jump"), ("height", "form", "guided_jump")],
    ids="+".join,
)
@pytest.mark.slow
def test_models_come_at_their_prior_rates_with_uniform_parameters(moves):
    # A guided jump seldom leaves a roof that is far from its guide, so that chain mixes slowly.
    count, spacing = (700, 25_000) if "guided_jump" in moves else (3000, 300)
    roofs = draws(count, spacing, roof_moves=moves, adaptive_jumps=False)
    assert has_prior_rates([roof.model for roof in roofs])
    for model in MODELS.values():
        for name, (_, top) in model.ranges(RECT).items():
            assert follows([model.values(r)[name] / top for r in roofs if r.model == model.number])
    assert follows(height_shares([roof for roof in roofs if roof.model == 1])[0])
    gutters, ridges = height_shares([roof for roof in roofs if roof.model > 1])
    assert follows(gutters, "beta", 1, 2)
    assert follows(ridges, "beta", 2, 1)


def test_the_rates_hold_while_the_matrix_adapts():
    assert has_prior_rates([roof.model for roof in draws(3000, 300)])


@pytest.mark.parametrize("moves", [("height", "redraw"), ("height", "form", "redraw")])
def test_the_six_parameter_roof_is_uniform(moves):
    roofs = draws(2000, 300, roofs="metropolis", roof_moves=moves)
    along = [roof for roof in roofs if roof.a + roof.b == pytest.approx(RECT.width)]
    assert stats.binomtest(len(along), len(roofs)).pvalue > SIGNIFICANCE
    assert follows([roof.a / RECT.width for roof in along])
    assert follows([roof.c / RECT.length for roof in along], "beta", 1, 2)
    assert follows([roof.d / RECT.length for roof in along], "beta", 1, 2)
    assert follows(height_shares(roofs)[0], "beta", 1, 2)


def log_hip_jacobian(old, new):
    before, after = (form_ranges(s.model, RECT.length, RECT.width)[1] for s in (old, new))
    return math.log(after / before) if before and after else 0.0


@pytest.mark.parametrize("with_jacobian", [True, False])
def test_a_ratio_without_its_jacobian_fails_the_same_test(with_jacobian):
    rng, stream, matrix = np.random.default_rng(0), np.ones(1, np.uint64), initial_jump_matrix()
    shape = shape_of(1, RECT.length, RECT.width, 5.0, 5.0, 0.0, 0.0)
    models = []
    for _ in range(15_000):
        new, log_ratio = jump(shape, SITE, matrix, stream)
        log_ratio -= 0 if with_jacobian else log_hip_jacobian(shape, new)
        shape = new if math.log(rng.random()) < log_ratio else shape
        new = shift_heights(shape, SITE, stream)
        shape = new if is_allowed(new, SITE) else shape
        models.append(shape.model)
    assert has_prior_rates(models[::8]) == with_jacobian


def test_the_jump_from_m6_to_m13_scales_the_hip_by_width_over_length():
    matrix = np.full((13, 13), 1e-12)
    matrix[5, 12] = matrix[12, 5] = 1
    old = shape_of(6, RECT.length, RECT.width, 5.0, 6.0, 0.0, 4.5)
    new, log_ratio = jump(old, SITE, matrix, np.ones(1, np.uint64))
    assert (new.model, new.hip_start) == (13, pytest.approx(4.5 * 6 / 18))
    assert log_ratio == pytest.approx(0)
