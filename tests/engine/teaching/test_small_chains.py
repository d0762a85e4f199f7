"""The small lessons' histograms, against their laws."""

import numpy as np
import pytest
from scipy import stats

from engine.teaching.one_rectangle import EAST_WALLS, WEST_WALLS, OneRectangle
from engine.teaching.wrong_ratios import MEAN_COUNT, MOST_RECTANGLES, WrongRatios

BATCHES, REGIONS = 40, 8
on_several_seeds = pytest.mark.parametrize("seed", [0, 1, 2])


def batches_of(chain, visits, steps):
    """The histograms of successive stretches, each far longer than the chain's memory."""
    chain.advance(steps)
    totals = [np.array(visits())]
    for _ in range(BATCHES):
        chain.advance(steps)
        totals.append(np.array(visits()))
    return np.diff(totals, axis=0) / steps


def p_value(batches, law):
    """Hotelling's test, on regions that the law makes about equally likely."""
    law, batches = law.ravel(), batches.reshape(BATCHES, -1)
    region = (REGIONS * (np.cumsum(law) - law / 2)).astype(int).clip(0, REGIONS - 1)
    members = region == np.unique(region)[:-1, None]  # the last follows from the others
    errors, size = (batches - law) @ members.T, len(members)
    mean = errors.mean(axis=0)
    t_squared = BATCHES * mean @ np.linalg.solve(np.cov(errors.T), mean)
    return stats.f.sf(t_squared * (BATCHES - size) / (size * (BATCHES - 1)), size, BATCHES - size)


@on_several_seeds
@pytest.mark.parametrize("temperature", [3.0, 20.0])
def test_the_rectangles_visits_follow_the_boltzmann_law_of_its_temperature(seed, temperature):
    chain = OneRectangle(seed, temperature)
    batches = batches_of(chain, lambda: chain.visits, 5000)
    weights = np.exp(-chain.landscape.energies / temperature)
    law = chain.landscape.boltzmann_law(temperature)
    assert law == pytest.approx(weights / weights.sum())
    assert min(p_value(batches, law), p_value(batches.transpose(0, 2, 1), law.T)) > 1e-3
    assert p_value(batches, chain.landscape.boltzmann_law(1.4 * temperature)) < 1e-4
    assert chain.distance_from_law < 0.05


@on_several_seeds
def test_a_cold_start_stays_in_the_shallow_hollow_though_the_law_lies_in_the_other(seed):
    chain = OneRectangle(seed, 0.3)
    east, west = np.unravel_index(chain.landscape.energies.argmin(), chain.visits.shape)
    assert (WEST_WALLS[west], EAST_WALLS[east]) == pytest.approx((9, 26), abs=0.5)
    chain.advance(chain.length)
    with_annex = WEST_WALLS < 11
    assert chain.landscape.boltzmann_law(0.3)[:, with_annex].sum() > 0.95
    assert chain.shares[:, with_annex].sum() < 0.01
    chain.set_temperature(3.0)
    assert chain.steps == chain.visits.sum() == 0


@on_several_seeds
def test_only_the_right_ratio_keeps_the_poisson_law(seed):
    chains, counts = WrongRatios(seed), np.arange(MOST_RECTANGLES + 1)
    batches = batches_of(chains, lambda: [chain.visits for chain in chains.chains], 7000)
    poisson, doubled = (stats.poisson.pmf(counts, mean) for mean in (MEAN_COUNT, 2 * MEAN_COUNT))
    even = np.full(len(counts), 1 / len(counts))
    for index, law in enumerate((poisson, doubled, even)):
        assert p_value(batches[:, index], law) > 1e-3
        assert (p_value(batches[:, index], poisson) < 1e-9) == (index > 0)
