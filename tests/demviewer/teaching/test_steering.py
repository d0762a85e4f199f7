"""Stepping, rewinding and steering a run in the window, and taking it away."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPointF

from demviewer.cli import main
from demviewer.panes.energy_plot import EnergyPane
from demviewer.teaching.live import LivePane
from demviewer.teaching.plots import ROOF_MODELS, VIEWS, PlotsPane
from demviewer.teaching.step import StepPane, exponential
from demviewer.teaching.why import WhyPane
from engine.files.project import open_project
from engine.pipeline import Job
from tests.support.hamlet import ANNEX, HALL, QUICK, WING


def on_job(user, function=lambda job: None):
    """Also waits for all that was asked of the job before."""
    answers = []
    user.bench.runner.call(function, answers.append)
    user.until(lambda: answers)
    return answers[0]


def paused_at(user, iteration):
    user.will_answer("Start anew")
    user.tool("step")
    on_job(user, lambda job: job.advance(iteration - 1))


def drag_timeline(user, stage, start, end):
    plot = user.bench.pane(EnergyPane).plots[stage]
    user.window.show_pane(user.bench.pane(EnergyPane))
    user.settle()
    box = plot.plotItem.vb
    first, last = (
        plot.mapFromScene(box.mapViewToScene(QPointF(x, box.viewRect().center().y())))
        for x in (start, end)
    )
    user.drag(plot, first, last)
    near = 0.03 * box.viewRect().width()
    live = lambda: user.document.run.live  # noqa: E731
    user.until(lambda: live() and live().stage == stage and abs(live().iteration - end) < near)
    on_job(user), on_job(user)


def number(text):
    return float(text.replace("−", "-"))


def test_a_step_shows_the_samplers_own_numbers_for_a_birth_and_a_roof_jump(user):
    pane, site = user.bench.pane(StepPane), user.document.site
    bare = user.picture_of_map()
    twin = Job(site.inputs, QUICK, surface=site.surface)
    user.will_answer("Start anew")
    user.tool("step")
    user.until(pane.isVisible)
    assert pane.proposal == twin.step()

    for wanted in "birth", "roof jump":
        if wanted == "roof jump":
            on_job(user, lambda job: [job.advance(n) for n in (QUICK.iterations, 1, 300)])
            for steps in QUICK.iterations, 1:
                twin.advance(steps)
            assert pane.proposal is None
        pane.skips[wanted].trigger()
        made = on_job(user, lambda job: job.annealing.iteration)
        twin.advance(made - 1 - twin.annealing.iteration)
        expected = twin.step()
        assert pane.proposal == expected
        assert wanted.split()[-1] in pane.heading.text()
        assert ("accepted" in pane.heading.text()) == expected.accepted
        shown = {name: number(text) for name, text in pane.changes.entries.items()}
        total = sum(expected.changes.values())
        assert shown == pytest.approx({**expected.changes, "ΔE": total}, rel=1e-3, abs=1e-8)
        verdict = pane.verdict.entries
        assert number(verdict["Temperature T"]) == pytest.approx(expected.temperature, rel=1e-3)
        for name in "Probability", "Green ratio":
            assert min(number(verdict[name]), 1) == pytest.approx(expected.probability, rel=1e-2)
        old, new, _ = user.document.layers.content("proposal").drawings
        assert np.allclose(new.paths[0][:4], expected.added[0].rect.corners())
        assert bool(old.paths) == bool(expected.removed)
    assert "→ M" in pane.note.text()
    assert np.any(user.picture_of_map() != bare)
    user.tool("reset")
    assert not user.document.layers.content("proposal").drawings
    assert user.bench.pane(EnergyPane).isVisible()


def test_ratios_beyond_a_float_are_written_out():
    assert exponential(math.log(0.25)) == "0.25"
    assert exponential(math.log(2) - 1000 * math.log(10)) == "2.00e−1000"
    assert exponential(-math.inf) == "0"


def test_a_run_that_is_stepped_paused_and_dragged_ends_as_the_command_lines(user, hamlet, tmp_path):
    flags = ["--iterations", "20000", "--roof-iterations", "2000", "--workers", "1", "--no-faces"]
    assert main(["run", str(hamlet.dem), "--out", str(tmp_path / "out"), *flags]) == 0
    expected, document = open_project(tmp_path / "out" / "project.demv").result, user.document
    paused_at(user, 9_111)
    drag_timeline(user, "footprints", 8_000, 2_000)
    user.press("F7", "F7")
    user.bench.pane(StepPane).skips["accepted proposal"].trigger()
    user.tool("run")
    user.finish_run()
    assert document.project.result.parts == expected.parts

    drag_timeline(user, "roofs", 1_900, 500)
    assert all(part.roof for part in document.parts)
    drag_timeline(user, "footprints", 19_000, 1_000)
    counts = {row.iteration: row.count for row in expected.trace if row.stage == "footprints"}
    assert len(document.parts) == counts[document.run.live.iteration]
    drag_timeline(user, "footprints", 1_000, 12_000)
    assert document.trace == expected.trace  # looking loses nothing
    user.tool("run")
    user.finish_run()
    assert document.project.result.parts == expected.parts
    assert document.project.result.trace == expected.trace

    drag_timeline(user, "footprints", 5_000, 3_000)
    user.click(user.window.banner.button)
    assert document.parts == expected.parts


def test_the_live_controls_act_on_the_run_and_the_plot_marks_them(user):
    pane, document = user.bench.pane(LivePane), user.document
    fields = pane.forms["footprints"].fields

    def after(steps):
        on_job(user, lambda job: job.advance(steps))
        return document.run.live

    paused_at(user, 6_000)
    user.click(pane.buttons["hold"])
    held = after(0).temperature
    assert after(2_000).temperature == held
    assert pane.buttons["hold"].isChecked()
    user.click(pane.buttons["hold"])
    cooler = after(1_000).temperature
    assert cooler < held
    user.click(pane.buttons["reheat"])
    assert after(0).temperature == pytest.approx(4 * cooler)
    user.choose(fields["cooling"], "Constant")
    assert after(1_000).temperature == pytest.approx(4 * cooler)
    user.click(pane.buttons["quench"])
    assert after(1_000).temperature < cooler / 2

    user.fill(fields["w_data"], "40")
    user.tick(fields["moves"].boxes["edge"])
    user.tick(fields["overlap_prior"])
    live = after(1_000)
    assert live.measurement.terms["cost"] == pytest.approx(40 * len(live.parts))
    assert live.measurement.terms["overlap"] == pytest.approx(0)
    assert "edge" not in live.trace[-1].acceptance
    user.window.show_pane(user.bench.pane(EnergyPane))
    marks = [mark.text for mark in user.bench.pane(EnergyPane).plots["footprints"].marks]
    assert marks == ["hold", "release", "reheat, cooling", "quench", "w_data, moves, overlap_prior"]

    drag_timeline(user, "footprints", 11_000, 3_000)
    assert document.settings == QUICK  # the form shows what held at that moment
    assert any(row.change for row in document.trace)


def test_each_plot_shows_and_the_run_is_taken_away(user, tmp_path):
    pane = user.bench.pane(PlotsPane)
    user.window.show_pane(pane)
    assert not pane.save.isEnabled()
    assert "Run first" in user.bench.actions["save recording"].toolTip()
    user.tool("run")
    user.finish_run()
    result, pictures = user.document.project.result, set()
    for index, view in enumerate(VIEWS):
        user.click(pane.view.viewport(), pane.view.visualItemRect(pane.view.item(index)).center())
        for stage in ["Roofs"] if view == ROOF_MODELS else ["Footprints", "Roofs"]:
            pane.stage.setCurrentText(stage)
            assert pane.charts.charts
            pictures.add(bytes(pane.charts.grab().toImage().constBits()))
    assert len(pictures) == 2 * len(VIEWS) - 1
    assert pane.charts.charts[0].values.sum(axis=1) == pytest.approx(np.ones(13))

    for action, name in zip(pane.save.menu().actions(), ("plot.png", "plot.svg"), strict=True):
        user.will_answer(tmp_path / name)
        action.trigger()
    for key, name in ("save trace", "trace.csv"), ("save recording", "run.gif"):
        user.will_answer(tmp_path / name)
        user.menu(key)
    on_job(user)
    user.settle()
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert b"<svg" in (tmp_path / "plot.svg").read_bytes()
    with (tmp_path / "trace.csv").open() as file:
        assert [float(row["energy"]) for row in csv.DictReader(file)] == [
            row.energy for row in result.trace
        ]
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames >= 20
    assert not user.document.run.active
    assert user.document.project.result is result


def test_why_follows_the_selection_the_energy_and_the_parameter(user):
    pane, document = user.bench.pane(WhyPane), user.document
    user.menu("why")
    user.click_map(WING.rect.x + 4, WING.rect.y)
    user.settle()
    assert pane.explanation.part == WING
    assert f"part {ANNEX.id}" in pane.remarks.text()
    assert number(pane.terms.entries["evidence"]) < 0 < number(pane.terms.entries["overlap"])

    assert len(document.layers.content("neighbours").drawings[0].paths)
    document.set_settings(replace(QUICK, energy="volume"))
    user.settle()
    assert "Rates: volume 1.00" in pane.remarks.text()
    user.window.show_pane(user.bench.pane(EnergyPane))
    assert not document.layers.get("neighbours")

    user.menu("why")
    document.selection.select([HALL.id])
    user.settle()
    user.choose(pane.parameter, "Gutter height, m")
    assert number(pane.terms.entries["misfit"]) == pytest.approx(3, abs=0.05)  # stored 3 m low
    assert np.all(np.diff(pane.chart.charts[0].curves[0].y) < 0)
    user.press("Esc")
    user.settle()
    assert pane.explanation is None
