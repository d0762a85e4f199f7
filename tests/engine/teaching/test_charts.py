"""The charts of a run, the comparison of runs, and their files."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from engine.errors import InputError
from engine.model.trace import TraceRow
from engine.pipeline import Job, reconstruct, run_job
from engine.teaching import run_charts
from engine.teaching.chart_files import save_charts, save_maps
from engine.teaching.one_rectangle import OneRectangle
from engine.teaching.small_map import SmallMap
from engine.teaching.trials import SWEEPABLE, overlay_chart, run_trials, suggested_values, sweep
from tests.support.hamlet import HALL, QUICK


def test_the_critical_temperature_of_a_two_level_system_is_its_schottky_peak():
    random, gap = np.random.default_rng(0), 3.0
    rows = []
    for level, temperature in enumerate(np.geomspace(30, 0.2, 150)):
        upper = 1 / (1 + np.exp(gap / temperature))
        variance = gap**2 * upper * (1 - upper) * random.lognormal(0, 0.05)
        leap = 1e4 if level in (0, 1, 40) else 1
        rows.append(TraceRow("footprints", level, temperature, {}, 1, variance * leap))
    assert run_charts.critical_temperature(rows) == pytest.approx(0.417 * gap, rel=0.15)
    rows[30:38] = [replace(r, variance=1e6, change="w_data" * (r is rows[30])) for r in rows[30:38]]
    assert run_charts.critical_temperature(rows) == pytest.approx(0.417 * gap, rel=0.15)
    assert run_charts.critical_temperature(rows[:10]) is None
    assert run_charts.critical_temperature([replace(r, temperature=1.0) for r in rows]) is None


@pytest.mark.parametrize("slope", [0.0, 0.2, -1.0])
def test_scatter_with_no_peak_gets_no_critical_temperature(slope):
    random, temperatures = np.random.default_rng(0), np.geomspace(0.2, 2e-4, 100)
    for _ in range(30):
        variances = temperatures ** (2 + slope) * random.lognormal(0, 0.8, 100)
        pairs = enumerate(zip(temperatures, variances, strict=True))
        rows = [TraceRow("roofs", level, t, {}, 1, variance) for level, (t, variance) in pairs]
        assert run_charts.critical_temperature(rows) is None


def test_a_reheat_leaves_the_rest_of_a_plot_half_its_height(inputs, surface):
    job = Job(inputs, replace(QUICK, until="footprints"), surface=surface)
    job.advance(10_000)
    before = run_charts.energy_chart(job.trace)
    assert before.y_range is None
    for temperature in 100, 300, 1000:
        job.annealing.set_temperature(temperature)
        job.advance(200)
    job.advance(10**9)
    chart = run_charts.energy_chart(job.trace)
    energies, (low, high) = chart.curves[0].y, chart.y_range
    assert np.ptp(before.curves[0].y) < 0.1 * np.ptp(energies)
    assert np.ptp(before.curves[0].y) > 0.4 * (high - low)
    assert low < energies[-1] < high
    assert [mark.text for mark in chart.marks] == ["warmed", f"↑ {energies.max():,.0f}"]


def test_a_change_is_marked_at_once_and_a_move_that_is_off_leaves_a_gap(inputs, surface):
    job = Job(inputs, QUICK, surface=surface)
    job.advance(5050)
    job.retune(replace(QUICK, moves=("birth_death", "edge")))
    live = job.snapshot()
    chart = run_charts.terms_chart(run_charts.stage_rows(live.trace, "footprints", live))
    assert [(mark.x, mark.text) for mark in chart.marks] == [(5050, "moves")]
    total, *terms = chart.curves
    assert total.y == pytest.approx(sum(term.y for term in terms))
    job.advance(5000)
    rates = {curve.name: curve.y for curve in run_charts.acceptance_chart(job.trace).curves}
    assert np.isfinite(rates["edge"]).all()
    assert np.isnan(rates["split or merge"][-10:]).all()


@pytest.mark.parametrize("suffix", [".png", ".svg"])
@pytest.mark.slow
def test_every_kind_of_chart_is_saved(inputs, surface, tmp_path, suffix):
    job = Job(inputs, QUICK, surface=surface)
    rows = run_charts.stage_rows(run_job(job).trace, "footprints")
    charts = [run_charts.terms_chart(rows), run_charts.variance_chart(rows)]
    charts += [run_charts.variance_chart([replace(rows[0], variance=0.0)])]
    charts += run_charts.roof_model_charts(job.snapshot().measurement)
    assert charts[-2].values.shape == (13, 13)
    charts += OneRectangle().charts()
    save_charts(charts, path := tmp_path / f"plot{suffix}")
    if suffix == ".svg":
        assert ElementTree.parse(path).getroot().tag.endswith("svg")
        assert "Jump to model" in path.read_text(encoding="utf-8")
    else:
        with Image.open(path) as picture:
            assert picture.format == "PNG"
            assert np.asarray(picture.convert("L")).std() > 10
    with pytest.raises(InputError, match="PNG or SVG"):
        save_charts(charts[:1], tmp_path / "plot.doc")


def test_a_sweep_makes_the_runs_of_the_command_line(inputs, surface, tmp_path):
    trials = list(run_trials(inputs, sweep(QUICK, "w_data", [5, 1e6]), surface))
    assert [trial.name for trial in trials] == ["w_data = 5", "w_data = 1000000"]
    assert (
        trials[0].parts == reconstruct(inputs, replace(QUICK, w_data=5, until="footprints")).parts
    )
    assert trials[1].parts == ()
    assert overlay_chart(trials, "roofs", "energy") is None

    awkward = [replace(trials[0], name=r"$\costs{ $5 <b>"), replace(trials[1], name="_x")]
    save_charts([overlay_chart(awkward, "footprints", "count")], tmp_path / "curves.svg")
    picture = np.asarray(SmallMap(inputs.dem, 100).with_parts(trials[1].parts))
    save_maps([(trial.name, picture) for trial in awkward], tmp_path / "maps.png")
    assert "_x" in (tmp_path / "curves.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", SWEEPABLE)
def test_the_suggested_values_are_allowed(name):
    runs = sweep(QUICK, name, suggested_values(QUICK, name))
    assert len({settings for _, settings in runs}) == len(runs) > 1


def test_a_small_map_has_north_up(inputs):
    small_map = SmallMap(inputs.dem, 160)
    drawn = np.any(np.asarray(small_map.with_parts([HALL])) != small_map.with_parts([]), axis=-1)
    rows, columns = np.nonzero(drawn)
    assert (columns.mean() / 2, 70 - rows.mean() / 2) == pytest.approx(HALL.rect[:2], abs=0.6)
