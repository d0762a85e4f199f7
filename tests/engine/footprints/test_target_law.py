"""With no energy, the chain must keep the reference law: a Poisson count and uniform marks."""

import numpy as np
import pytest
from scipy import stats

from engine.footprints import chain
from engine.footprints.blocks import deal, plan_level
from engine.footprints.configuration import MOVABLE, empty_configuration, rebuild_index
from engine.footprints.roof_misfit import new_scratch
from engine.footprints.sampler import FootprintSampler
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.settings import Settings
from engine.settings.footprints import MOVES
from tests.support.surfaces import surface_of

SIDE, LOW, HIGH, ASPECT, MEAN_COUNT = 30, 2.0, 14.0, 4.0, 14
HOUSE = Part(1, Rect.from_sides(12, 16, 12, 7, 0.4), Roof(0.3, 0.3))  # gives the guide a wall


def sampler_without_energy(moves):
    settings = Settings(
        energy="volume",
        rho=0,
        overlap_prior=False,
        moves=moves,
        min_side=LOW,
        max_side=HIGH,
        max_aspect=ASPECT,
        intensity=MEAN_COUNT / SIDE**2,
        workers=1,
    )
    return FootprintSampler(surface_of([HOUSE], (SIDE, SIDE), 1.0), settings)


def reference_marks(count):
    random = np.random.default_rng(count)
    width, length = np.sort(random.uniform(LOW, HIGH, (2, count)), axis=0)
    allowed = length <= ASPECT * width
    x, y, angle = random.uniform(0, (SIDE, SIDE, np.pi), (allowed.sum(), 3)).T
    return np.column_stack([x, y, angle, length[allowed], width[allowed]])


def least_p_value(configurations):
    """Over the count's mean and variance, and the law of each mark."""
    counts = np.array([len(rects) for rects in configurations])
    mean_score = (counts.mean() - MEAN_COUNT) / np.sqrt(MEAN_COUNT / len(counts))
    dispersion = stats.chi2.cdf(((counts - MEAN_COUNT) ** 2).sum() / MEAN_COUNT, len(counts))
    marks = [(r.x, r.y, r.angle % np.pi, r.length, r.width) for c in configurations for r in c]
    by_mark = stats.ks_2samp(np.array(marks), reference_marks(100_000), method="asymp").pvalue
    return min(2 * stats.norm.sf(abs(mean_score)), 2 * min(dispersion, 1 - dispersion), *by_mark)


@pytest.mark.slow
def test_the_whole_sampler_keeps_the_law_across_shifting_blocks():
    sampler = sampler_without_energy(MOVES)
    configurations = []
    for _ in range(400):
        sampler.begin_level(8000)
        sampler.advance(8000, 1.0)
        configurations.append([part.rect for part in sampler.parts()])
    assert least_p_value(configurations) > 1e-3


def single_block(problem, rects, seed):
    state = empty_configuration(SIDE, SIDE, SIDE, 200)
    blocks, _ = plan_level(problem.guide, 10**9, 1, 0, 0)
    state.slots["rect"][: len(rects)] = np.reshape(rects, (-1, 5))
    state.slots["state"][: len(rects)] = MOVABLE
    deal(state, blocks, 150, seed, 0)
    rebuild_index(state)
    return state, blocks


def reference_configurations(count):
    marks = iter(reference_marks(100 * count)[::-1])
    for size in np.random.default_rng(5).poisson(MEAN_COUNT, count):
        drawn = (next(marks) for _ in range(size))
        yield [Rect.from_sides(x, y, length, width, angle) for x, y, angle, length, width in drawn]


def after_running(problem, move):
    """Configurations drawn from the law, then changed by one move; and the moves accepted."""
    steps = 12_000 if move == "split_merge" else 2000
    configurations, accepted, scratch = [], 0, new_scratch()
    for seed, rects in enumerate(reference_configurations(400)):
        state, blocks = single_block(problem, rects, seed)
        chain.visit(problem, state, blocks, 0, steps, 1.0, False, scratch)
        accepted += blocks["accepted"].sum()
        alive = state.slots["rect"][state.slots["state"] == MOVABLE]
        configurations.append([Rect(*values) for values in alive.tolist()])
    return configurations, accepted


@pytest.mark.parametrize("move", MOVES)
def test_each_move_alone_leaves_the_law_unchanged(move):
    configurations, accepted = after_running(sampler_without_energy((move,)).problem, move)
    assert accepted > 400 * MEAN_COUNT  # or the law would hold because nothing happened
    assert least_p_value(configurations) > 1e-3


@pytest.mark.parametrize("move", ["birth_death", "guided_birth_death", "split_merge"])
def test_a_green_ratio_that_is_wrong_by_half_is_noticed(move):
    problem = sampler_without_energy((move,)).problem
    space = problem.space
    wrong = space._replace(intensity=1.5 * space.intensity, log_density=space.log_density + 0.4)
    configurations, _ = after_running(problem._replace(space=wrong), move)
    assert least_p_value(configurations) < 1e-5
