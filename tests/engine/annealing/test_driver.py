import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from engine.annealing import driver
from engine.annealing.driver import Annealing
from engine.annealing.sampler import Measurement, Schedule
from engine.settings import Settings

CRITICAL = 1.0


class Counter:
    """A sampler that only counts, and whose heat capacity peaks at a critical temperature."""

    stage = "footprints"

    def __init__(self, settings):
        self.settings, self.steps, self.temperature = settings, 0, 100.0

    def plan(self):
        return Schedule(self.settings.iterations, 100.0, 0.01, self.settings.cooling)

    def begin_level(self, steps):
        self.left = steps

    def advance(self, steps, temperature):
        assert 0 < steps <= self.left
        self.left, self.steps, self.temperature = self.left - steps, self.steps + steps, temperature

    def measure(self):
        capacity = 1 + 50 * math.exp(-(math.log(self.temperature / CRITICAL) ** 2))
        return Measurement({"steps": self.steps}, 1, capacity * self.temperature**2, {})

    def parts(self):
        return ()

    def retune(self, settings):
        self.settings = settings

    def save(self):
        return self.steps, self.settings

    def restore(self, saved):
        self.steps, self.settings = saved


def annealing_with(iterations=10_007, **settings):
    settings = Settings(iterations=iterations, **settings)
    return Annealing(Counter(settings), settings, keep_history=True)


def temperatures(cooling):
    annealing = annealing_with(cooling=cooling)
    annealing.advance(10**9)
    return np.array([row.temperature for row in annealing.trace])


@pytest.mark.parametrize("iterations", [1, 7, 10_007, 3_000_001])
def test_it_makes_exactly_the_planned_proposals(iterations):
    annealing = annealing_with(iterations)
    assert annealing.planned == iterations
    assert annealing.advance(10**9) == annealing.sampler.steps == iterations
    assert annealing.done


def test_the_coolings_follow_their_laws():
    assert np.allclose(temperatures("geometric"), np.geomspace(100, 0.01, 100))
    assert np.allclose(temperatures("logarithmic"), 100 * np.log(2) / np.log(2 + np.arange(100)))
    assert np.allclose(temperatures("constant"), 100)


def test_adaptive_cooling_lingers_at_the_critical_temperature_and_still_ends_cold():
    adaptive, geometric = temperatures("adaptive"), temperatures("geometric")
    near = [np.sum(np.abs(np.log(t / CRITICAL)) < 1) for t in (adaptive, geometric)]
    assert near[0] > 1.3 * near[1]
    assert adaptive[-1] == pytest.approx(0.01)


def test_hold_reheat_quench_and_retune_act_and_are_marked():
    annealing = annealing_with(10_000)
    annealing.advance(5000)
    held = annealing.snapshot().temperature
    annealing.hold(True)
    annealing.advance(20_000)
    assert (annealing.snapshot().temperature, annealing.done) == (held, False)
    annealing.hold(False)
    annealing.reheat()
    assert annealing.snapshot().temperature == 4 * held
    annealing.advance(100)
    annealing.retune(replace(annealing.settings, beta=3))
    annealing.quench()
    annealing.advance(10**9)
    assert annealing.trace[-20].temperature == 0.01
    marks = [row.change for row in annealing.trace if row.change]
    assert marks == ["hold", "release, reheat", "beta, quench"]


def test_the_temperature_is_set_in_both_directions_and_the_run_still_ends_cold():
    annealing = annealing_with(10_000)
    annealing.advance(5000)
    annealing.set_temperature(0.1)
    assert (annealing.snapshot().temperature, annealing.planned) == (0.1, 10_000)
    annealing.advance(1000)
    annealing.set_temperature(100.0)
    assert (annealing.snapshot().temperature, annealing.planned) == (100.0, 16_000)
    annealing.advance(10**9)
    assert annealing.trace[-1].temperature == pytest.approx(0.01)
    assert [row.change for row in annealing.trace if row.change] == ["cooled", "warmed"]


def test_a_rewound_run_keeps_its_future_until_it_moves_on():
    annealing = annealing_with(10_000)
    annealing.advance(3000)
    annealing.retune(replace(annealing.settings, beta=3))
    annealing.advance(3000)
    annealing.rewind(1234)
    assert (annealing.sampler.steps, annealing.settings.beta) == (1200, None)
    annealing.rewind(5000)
    assert (annealing.sampler.steps, annealing.settings.beta, len(annealing.trace)) == (5000, 3, 60)
    annealing.advance(1)
    assert len(annealing.trace) == 50


def test_history_stays_bounded_and_evenly_spread_in_an_endless_run():
    annealing = annealing_with(100)
    annealing.hold(True)
    annealing.advance(5000)
    assert len(annealing.trace) <= driver.MOST_TRACE_ROWS
    reached = set()
    for iteration in range(5000):
        annealing.rewind(iteration)
        reached.add(annealing.iteration)
    assert len(reached) <= driver.MOST_CHECKPOINTS
    assert max(b - a for a, b in pairwise(sorted(reached))) < 60
