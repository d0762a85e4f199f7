"""Each lesson's experiment, as it is shipped, shows what its text says."""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import pytest

from engine.model.inputs import Inputs
from engine.pipeline import Job
from engine.settings import Settings
from engine.teaching.figures import FIGURES
from engine.teaching.lesson_file import lesson_files, read_lesson
from engine.teaching.lessons import TownPlan
from engine.teaching.run_charts import critical_temperature
from engine.teaching.trials import Trial

FOLDER = Path(__file__).parents[3] / "resources" / "lessons"


on_several_seeds = pytest.mark.parametrize("seed", [0, 1, 2])


def experiment(name, seed, only=slice(None), **changes):
    """The trials, and a function that gives one figure for each."""
    (path,) = FOLDER.glob(f"*-{name}.toml")
    lesson = read_lesson(path)
    common = lesson.settings | changes | {"seed": seed}
    lesson = replace(lesson, runs=lesson.runs[only], settings=common)
    town, surface = town_of(lesson.town)
    trials = list(lesson.trials(Inputs(town.dem), 1, surface=surface))
    assert all(FIGURES[shown].measure(trials[0], town) is not None for shown in lesson.figures)
    return trials, lambda figure: [FIGURES[figure].measure(trial, town) for trial in trials]


@cache
def town_of(plan):
    town = plan.town()
    return town, Inputs(town.dem).surveyed()


def test_each_lesson_asks_before_it_tells_in_few_enough_words_for_a_slide():
    lessons = [read_lesson(path) for path in lesson_files(FOLDER)]
    assert len(lessons) == 12
    for lesson in lessons:
        assert lesson.question.endswith("?")
        assert 100 < len(lesson.text) < 380
        assert 100 < len(lesson.answer) < 340
        assert len(lesson.runs) > 1 or lesson.chain


@on_several_seeds
def test_quenching_leads_at_first_and_ends_worse(seed):
    (slow, quenched), figure = experiment("quenching", seed)
    assert slow.trace[-1].iteration == quenched.trace[-1].iteration
    assert slow.trace[-1].temperature == pytest.approx(quenched.trace[-1].temperature)
    assert quenched.trace[5].energy < slow.trace[5].energy
    assert slow.trace[-1].energy < 1.1 * quenched.trace[-1].energy < 0
    assert figure("quality")[0] > figure("quality")[1]


@on_several_seeds
def test_a_chain_that_is_too_hot_ignores_the_data_until_it_is_cooled(seed):
    (*_, cooled), figure = experiment("too-hot", seed)
    hottest, hot, cold = figure("quality")
    assert max(hottest, hot) < 50 < 90 < cold
    assert figure("trees")[0] > 50
    assert min(figure("count")[:2]) > 200
    critical, final = critical_temperature(cooled.trace), cooled.trace[-1].count
    assert all(row.count > 2 * final for row in cooled.trace[5:] if row.temperature > 4 * critical)
    assert all(row.count < 1.3 * final for row in cooled.trace if row.temperature < critical / 4)


@on_several_seeds
def test_a_higher_w_data_gives_fewer_and_larger_rectangles(seed):
    _, figure = experiment("generalisation", seed)
    assert all(finer > coarser > 0 for finer, coarser in pairwise(figure("count")))
    assert all(finer < coarser for finer, coarser in pairwise(figure("mean_area")))
    assert figure("trees")[0] > 50


@on_several_seeds
def test_without_the_overlap_prior_rectangles_pile_up_and_the_energy_falls_far_lower(seed):
    _, figure = experiment("no-overlap-prior", seed)
    assert figure("depth")[0] < 1.2 < 5 < figure("depth")[1]
    assert figure("energy")[1] < 5 * figure("energy")[0] < 0


@on_several_seeds
def test_births_and_deaths_alone_get_not_half_as_far_as_all_moves(seed):
    (alone, _), figure = experiment("moves", seed)
    assert {move for row in alone.trace for move in row.acceptance} == {"birth_death"}
    assert figure("energy")[1] < 2 * figure("energy")[0] < 0


@on_several_seeds
def test_the_papers_energies_take_trees_and_the_roof_energy_does_not(seed):
    _, figure = experiment("energies-among-trees", seed)
    flux, volume, roof = figure("trees")
    assert roof < 5 < 25 < min(flux, volume)


@pytest.mark.slow
def test_jumps_end_lower_than_metropolis_until_the_run_is_long():
    blind_lies_between = 0
    for seed in range(3):
        trials, figure = experiment("metropolis-against-jumps", seed)
        assert len(set(figure("energy"))) == 1
        roofs = trials[0].trace[-1].count
        assert 200 < trials[0].trace[-1].iteration / roofs < 300
        metropolis, blind, guided = figure("roof_energy")
        assert metropolis > 1.5 * guided > 0
        blind_lies_between += metropolis > blind > guided
        _, long = experiment(
            "metropolis-against-jumps", seed, slice(1), roof_iterations=4000 * roofs
        )
        assert long("roof_energy")[0] - guided < 0.5 * (metropolis - guided)
    assert blind_lies_between >= 2


@on_several_seeds
def test_the_priors_keep_roofs_from_fitting_the_noise(seed):
    _, figure = experiment("roof-priors", seed)
    alone, simple, with_priors = figure("roof_types")
    assert min(simple, with_priors) > alone + 5
    *without, level = figure("gutter_step")
    assert level < min(without) / 2


@on_several_seeds
def test_free_edges_follow_the_noise_and_dear_ones_take_houses_away(seed):
    _, figure = experiment("faces", seed)
    assert figure("corners")[0] > 1.3 * figure("corners")[1]
    assert figure("faces")[0] > 1.3 * figure("faces")[1]
    assert figure("quality")[1] > figure("quality")[0] - 5
    assert figure("quality")[2] < figure("quality")[1] - 15


@on_several_seeds
def test_the_prior_on_shape_simplifies_the_houses_and_too_much_of_it_loses_their_form(seed):
    _, figure = experiment("regularity", seed)
    assert figure("corners")[0] > 1.5 * figure("corners")[1]
    assert figure("faces")[0] > 1.3 * figure("faces")[1] > 1.3 * figure("faces")[2]
    assert figure("quality")[1] > figure("quality")[0] - 3
    assert figure("quality")[2] < figure("quality")[1] - 5


@on_several_seeds
def test_the_guides_town_melts_and_the_default_energy_forgives_a_quench(seed):
    town, surface = town_of(TownPlan(size=120))
    job = Job(Inputs(town.dem), Settings(seed=seed, iterations=60_000, workers=1), surface=surface)

    def quality():
        trial = Trial("", town.dem, job.settings, job.snapshot().parts, ())
        return FIGURES["quality"].measure(trial, town)

    job.advance(10_000)
    job.annealing.hold(True)
    job.annealing.set_temperature(100)
    job.advance(10_000)
    assert quality() < 70
    job.annealing.quench()
    job.advance(10**9)
    assert quality() > 90
