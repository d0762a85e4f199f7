"""What a step shows is the sampler's own arithmetic."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

from engine.annealing.factors import JACOBIAN, log_product, step_density
from engine.annealing.streams import seed_stream, spread
from engine.annealing.wording import exponential, plain
from engine.footprints.ratio_factors import COUNT
from engine.pipeline import Job, run_job
from engine.teaching.stepping import MOST_STEPS, WISHES, step_to
from tests.support.hamlet import QUICK

FOOTPRINT_MOVES = {
    *("birth", "death", "guided birth", "guided death", "split", "merge"),
    *("edge", "corner", "translate", "rotate", "dilate", "shared edge"),
}


def job_in(stage, inputs, surface, settings=QUICK):
    job = Job(inputs, settings, surface=surface)
    while job.annealing.sampler.stage != stage:
        job.advance(settings.iterations)
    return job


@pytest.mark.parametrize(
    ("stage", "changes", "moves"),
    [
        ("footprints", {"start_temperature": 30}, FOOTPRINT_MOVES),
        ("roofs", {}, {"height", "form", "jump", "guided_jump"}),
        ("roofs", {"roofs": "metropolis"}, {"height", "form", "redraw"}),
    ],
)
def test_the_factors_give_the_ratio_and_the_draw_gives_the_verdict(
    inputs, surface, stage, changes, moves
):
    job = job_in(stage, inputs, surface, replace(QUICK, roof_iterations=10_000, **changes))
    proposals = [step_to(job) for _ in range(1500)]
    assert {proposal.move for proposal in proposals} == moves
    for each in proposals:
        assert log_product(each.factors) == pytest.approx(each.log_green_ratio, abs=1e-9)
        green = log_product(each.factors) - sum(each.changes.values()) / each.temperature
        assert each.accepted == (math.log(each.draw) < green)
    assert stats.kstest([each.draw for each in proposals], "uniform").pvalue > 1e-3
    rescaled = [f for each in proposals for f in each.factors if f.name == JACOBIAN and f.log_value]
    assert bool(rescaled) == ("jump" in moves)


def test_a_birth_names_the_count_and_the_area_of_its_block(inputs, surface):
    job = job_in("footprints", inputs, surface)
    job.advance(5000)
    for _ in range(20):
        birth = step_to(job, WISHES["birth"][1])
        block = shapely.box(*birth.block)
        inside = [p for p in job.snapshot().parts if block.contains(p.polygon.centroid)]
        count = len(inside) - birth.accepted
        factor = next(factor for factor in birth.factors if factor.name == COUNT)
        assert math.exp(factor.log_value) == pytest.approx(5 * block.area / (count + 1))
        assert f"{plain(block.area, 4)} m² / ({count} + 1)" in factor.formula


def test_the_density_shown_for_a_step_is_that_of_the_steps_drawn():
    stream = np.zeros(1, np.uint64)
    seed_stream(stream, 0, 1, 2, 3)
    steps = np.array([spread(stream, 0, 0.1, 5.0) for _ in range(40_000)])
    for size in 0.2, 1.0, 4.0:
        seen = np.mean(np.abs(steps - size) < 0.1 * size) / (0.2 * size)
        assert step_density(size, 0.1, 5.0).value == pytest.approx(seen, rel=0.1)


def test_impossible_proposals_are_passed_and_counted_and_the_result_stays(inputs, surface):
    job, twin = (job_in("footprints", inputs, surface) for _ in range(2))
    shown = [step_to(job) for _ in range(10)]
    made = [twin.step() for _ in range(job.annealing.iteration)]
    assert [replace(p, impossible_before=0) for p in shown] == [p for p in made if p.changes]
    assert sum(p.impossible_before for p in shown) == len(made) - 10 > 0
    assert not any(re.search("_|birth death", proposal.move) for proposal in made)
    assert run_job(job).parts == run_job(twin).parts
    assert step_to(job) is None


def test_a_search_for_the_impossible_ends(inputs, surface):
    job = job_in("footprints", inputs, surface, replace(QUICK, moves=("edge",)))
    last = step_to(job)
    assert last.impossible
    assert last.impossible_before == MOST_STEPS - 1


def test_numbers_are_written_plainly():
    written = [plain(value) for value in (1030.2, 0.00421, -12.04, 100, 3e-9, 9.9999e11)]
    assert written == ["1,030", "0.00421", "−12", "100", "3×10⁻⁹", "1×10¹²"]
    assert exponential(math.log(0.25)) == "0.25"
    assert exponential(math.log(2) - 1000 * math.log(10)) == "2×10⁻¹⁰⁰⁰"
    assert exponential(-math.inf) == "0"
