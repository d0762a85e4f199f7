"""Each lesson's experiment, as it is shipped, shows what its text says."""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import pytest

from engine.model.inputs import Inputs
from engine.teaching.figures import FIGURES
from engine.teaching.lesson_file import lesson_files, read_lesson
from engine.teaching.run_charts import critical_temperature

FOLDER = Path(__file__).parents[3] / "resources" / "lessons"


def experiment(name, only=slice(None), **changes):
    """The trials, and a function that gives one figure for each."""
    lesson = read_lesson(FOLDER / f"{name}.toml")
    lesson = replace(lesson, runs=lesson.runs[only], settings=lesson.settings | changes)
    town = town_of(lesson.town)
    trials = list(lesson.trials(Inputs(town.dem), workers=1))
    assert all(FIGURES[shown].measure(trials[0], town) is not None for shown in lesson.figures)
    return trials, lambda figure: [FIGURES[figure].measure(trial, town) for trial in trials]


@cache
def town_of(plan):
    return plan.town()


def test_there_are_eight_lessons_each_with_a_short_text_and_runs_to_compare():
    lessons = [read_lesson(path) for path in lesson_files(FOLDER)]
    assert len(lessons) == 8
    assert all(200 < len(lesson.text) < 600 and len(lesson.runs) > 1 for lesson in lessons)


@pytest.mark.parametrize("seed", [0, 1])
def test_quenching_leads_at_first_and_ends_worse(seed):
    (slow, quenched), figure = experiment("1-quenching", seed=seed)
    assert slow.trace[-1].iteration == quenched.trace[-1].iteration
    assert slow.trace[-1].temperature == pytest.approx(quenched.trace[-1].temperature)
    assert quenched.trace[5].energy < slow.trace[5].energy
    assert slow.trace[-1].energy < 1.05 * quenched.trace[-1].energy < 0
    assert figure("quality")[0] > figure("quality")[1]


def test_a_chain_that_is_too_hot_ignores_the_data_until_it_is_cooled():
    (*_, cooled), figure = experiment("2-too-hot")
    hottest, hot, cold = figure("quality")
    assert max(hottest, hot) < 50 < 90 < cold
    assert figure("trees")[0] > 50
    assert figure("count")[0] > figure("count")[1] > 5 * figure("count")[2]
    critical, final = critical_temperature(cooled.trace), cooled.trace[-1].count
    assert all(row.count > 2 * final for row in cooled.trace[5:] if row.temperature > 4 * critical)
    assert all(row.count < 1.3 * final for row in cooled.trace if row.temperature < critical / 4)


def test_a_higher_w_data_gives_fewer_and_larger_rectangles():
    _, figure = experiment("3-generalisation")
    assert all(finer > coarser > 0 for finer, coarser in pairwise(figure("count")))
    assert all(finer < coarser for finer, coarser in pairwise(figure("mean_area")))
    assert figure("trees")[0] > 50


def test_without_the_overlap_prior_rectangles_pile_up_and_the_energy_keeps_falling():
    (with_prior, without), figure = experiment("4-no-overlap-prior")
    assert figure("depth")[0] < 1.2 < 5 < figure("depth")[1]
    assert without.trace[-1].energy < 1.3 * without.trace[50].energy < with_prior.trace[-1].energy


def test_births_and_deaths_alone_end_far_higher_than_all_moves():
    (alone, _), figure = experiment("5-moves")
    assert {move for row in alone.trace for move in row.acceptance} == {"birth_death"}
    assert figure("energy")[1] < 1.5 * figure("energy")[0] < 0
    assert figure("quality")[1] > figure("quality")[0] + 20


def test_the_papers_energies_take_trees_and_the_roof_energy_does_not():
    _, figure = experiment("6-energies-among-trees")
    flux, volume, roof = figure("trees")
    assert roof < 3 < 25 < min(flux, volume)
    assert figure("quality")[2] > max(figure("quality")[:2]) + 5


def test_jumps_end_lower_than_metropolis_until_the_run_is_long():
    trials, figure = experiment("7-metropolis-against-jumps")
    assert (
        len({tuple(row for row in t.trace if row.stage == "footprints")[-1].energy for t in trials})
        == 1
    )
    roofs = trials[0].trace[-1].count
    assert 200 < trials[0].trace[-1].iteration / roofs < 300
    metropolis, jumps, guided = figure("roof_energy")
    assert metropolis > 1.1 * jumps > 1.1 * guided
    _, long = experiment("7-metropolis-against-jumps", slice(1), roof_iterations=4000 * roofs)
    assert long("roof_energy")[0] - guided < 0.2 * (metropolis - guided)


def test_the_priors_keep_roofs_from_fitting_the_noise():
    _, figure = experiment("8-roof-priors")
    alone, simple, with_priors = figure("roof_types")
    assert min(simple, with_priors) > alone + 10
    *without, level = figure("gutter_step")
    assert level < min(without) / 2
