import math
from dataclasses import replace

import numpy as np
import pytest

from engine.roofs.jump_matrix import FLOOR, adapt, initial_jump_matrix
from engine.roofs.profile import profile_roof
from tests.support.roofs import annealed, annealing_of, roofless

ITERATIONS = 30_000


@pytest.fixture
def start(village, village_surface):
    def started(**changes):
        parts = roofless(village.parts)
        return annealing_of(parts, village_surface, True, roof_iterations=ITERATIONS, **changes)

    return started


def ending(annealing):
    annealing.advance(annealing.planned)
    return annealing.sampler.parts(), annealing.trace


@pytest.mark.parametrize("method", ["jump", "metropolis"])
def test_chunks_steps_and_rewinding_change_nothing(start, method):
    interrupted = start(roofs=method, workers=2)
    for chunk in np.random.default_rng(0).integers(1, 900, 50):
        interrupted.advance(int(chunk))
        interrupted.step()
        interrupted.snapshot()
    interrupted.retune(replace(interrupted.settings, w_gutters=1.0, adaptive_jumps=False))
    interrupted.advance(500)
    interrupted.rewind(12_345)
    assert ending(interrupted) == ending(start(roofs=method, workers=1))


def test_another_seed_takes_another_path(start):
    assert ending(start(seed=1))[0] != ending(start(seed=2))[0]


def test_a_step_tells_what_the_sampler_did(start):
    annealing, seen = start(), set()
    for _ in range(400):
        before = annealing.snapshot()
        step = annealing.step()
        after = annealing.snapshot()
        seen.add((step.move, step.accepted))
        assert step.removed[0] in before.parts
        assert (step.added if step.accepted else step.removed)[0] in after.parts
        if step.impossible:
            assert not (step.accepted or step.changes or step.probability)
            continue
        exponent = step.log_green_ratio - sum(step.changes.values()) / step.temperature
        assert step.probability == pytest.approx(math.exp(min(exponent, 0)))
        for term, change in step.changes.items():
            moved = after.measurement.terms[term] - before.measurement.terms[term]
            assert moved == pytest.approx(change * step.accepted, abs=1e-9)
    assert seen >= {(move, taken) for move in ("height", "form", "jump") for taken in (True, False)}


def test_the_variance_is_that_of_the_level(start):
    annealing, energies = start(), []
    while not annealing.trace:
        annealing.step()
        energies.append(sum(annealing.sampler.measure().terms.values()))
    assert annealing.trace[0].variance == pytest.approx(np.var(energies))


def test_weights_and_moves_change_in_mid_run(start):
    annealing = start()
    annealing.advance(20_100)
    before = annealing.sampler.measure().terms
    changes = {"w_symmetry": 2 * annealing.settings.w_symmetry, "roof_priors": ("symmetry",)}
    annealing.retune(replace(annealing.settings, roof_moves=("height",), **changes))
    after = annealing.sampler.measure().terms
    assert after == pytest.approx(
        before | {"symmetry": 2 * before["symmetry"], "gutters": 0, "ridges": 0}
    )
    assert {annealing.step().move for _ in range(50)} == {"height"}


def test_with_every_move_off_the_run_ends_where_it_began(start):
    annealing = start(roof_moves=())
    first = annealing.sampler.parts()
    assert "no roof move" in annealing.step().impossible
    assert ending(annealing)[0] == first


def test_the_matrix_starts_from_neighbours():
    matrix = initial_jump_matrix()
    favoured = np.flatnonzero(matrix[1] == matrix[1].max()) + 1
    assert favoured.tolist() == [1, 3, 4, 5, 6, 8]
    assert matrix[1, 2] == pytest.approx(2 * matrix[1, 6])


def test_the_matrix_follows_equation_19_above_a_floor():
    matrix, verdicts = initial_jump_matrix(), np.zeros((13, 13, 2), int)
    verdicts[0, 4], verdicts[0, 5] = (0, 3), (9, 10)  # odds of 3 and 1
    adapt(matrix, verdicts)
    aim = FLOOR + (1 - 12 * FLOOR) * 3 / 4
    assert matrix[0, 4] == pytest.approx(0.8 / 14 + 0.2 * aim)
    assert np.array_equal(matrix[1:], initial_jump_matrix()[1:])
    assert not verdicts.any()


@pytest.mark.parametrize("adaptive", [True, False])
def test_the_measured_matrix_adapts_only_when_asked(start, adaptive):
    annealing = start(adaptive_jumps=adaptive)
    parts, _ = ending(annealing)
    details = annealing.sampler.measure().details
    assert details["jump_matrix"].sum(axis=1) == pytest.approx(1)
    assert details["jump_matrix"][~np.eye(13, dtype=bool)].min() >= FLOOR
    assert np.allclose(details["jump_matrix"], initial_jump_matrix()) != adaptive
    gables = np.mean([part.roof.model == 2 for part in parts])
    assert details["model_shares"][1] == pytest.approx(gables)


@pytest.mark.parametrize("method", ["jump", "metropolis", "profile"])
def test_a_part_with_a_roof_keeps_it(village, village_surface, method):
    first, second, *others = village.parts
    raised = replace(first, roof=replace(first.roof, ridge=first.roof.ridge + 5))
    faceted = replace(second, roof=profile_roof(second.rect, village_surface))
    parts = annealed([raised, faceted, *roofless(others)], village_surface, roofs=method)
    assert parts[:2] == (raised, faceted)
    assert all(part.roof for part in parts)


@pytest.mark.parametrize("method", ["jump", "metropolis", "profile"])
def test_no_parts_make_an_empty_run(village_surface, method):
    annealing = annealing_of((), village_surface, roofs=method)
    assert annealing.done
    assert annealing.snapshot().parts == annealed((), village_surface, roofs=method) == ()
