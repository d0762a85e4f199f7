"""Stepping, rewinding and steering a run in the window, and taking it away."""

import csv
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF

from demviewer.cli import main
from demviewer.panes.energy_plot import EnergyPane
from demviewer.teaching.live import LivePane
from demviewer.teaching.plots import ROOF_MODELS, VIEWS, PlotsPane
from demviewer.teaching.step import StepPane
from demviewer.teaching.why import WhyPane
from engine.files.project import open_project
from engine.pipeline import Job
from engine.teaching.stepping import WISHES, step_to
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
    on_job(user, lambda job: job.advance(max(iteration - job.annealing.iteration, 0)))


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
    plain = text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ","))
    return Decimal(plain.replace("×10", "e"))


def check_arithmetic(sheet, proposal):
    """As a student would, from the numbers on the screen alone."""
    values = {line.name: number(line.value) for line in sheet.lines}
    ratio = Decimal(1)
    for name in list(values)[: len(proposal.factors)]:
        ratio = ratio / values[name] if name.startswith("÷") else ratio * values[name]
    assert float(ratio.ln()) == pytest.approx(proposal.log_green_ratio, abs=3e-3)
    assert float(values["= Move's ratio"] / ratio) == pytest.approx(1, abs=3e-3)
    assert float(values["ΔE"]) == pytest.approx(sum(proposal.changes.values()), rel=1e-3)
    green = ratio * values["× exp(−ΔE / T)"]
    assert float(values["= Green ratio"] / green) == pytest.approx(1, abs=3e-3)
    assert float(values["Probability"]) == pytest.approx(proposal.probability, rel=1e-3)
    assert (values["Random draw"] < values["Probability"]) == proposal.accepted


def test_a_step_shows_the_samplers_own_numbers_in_every_stage(user):
    pane, site, settings = user.bench.pane(StepPane), user.document.site, replace(QUICK, faces=True)
    user.document.set_settings(settings)
    user.press("Ctrl+3")
    user.settle()
    twin = Job(site.inputs, settings, surface=site.surface)
    paused_at(user, 1)
    user.until(pane.isVisible)
    assert pane.proposal == step_to(twin)
    assert "impossible proposal" in pane.sheet.caption.text()

    for wanted, words in (
        ("birth", "A new rectangle"),
        ("death", "is to go"),
        ("roof jump", "→ M"),
        (None, "A plane at"),
    ):
        if wanted in ("roof jump", None):
            on_job(user, lambda job: job.advance(10**9))
            twin.advance(10**9)
            assert pane.proposal is None
        if wanted:
            pane.skips[wanted].trigger()
        else:
            user.tool("step")
        on_job(user)
        expected = step_to(twin, WISHES[wanted][1]) if wanted else step_to(twin)
        assert pane.proposal == expected
        assert words in pane.sheet.caption.text()
        assert ("accepted" in pane.heading.text()) == expected.accepted
        check_arithmetic(pane.sheet, expected)
        user.settle()
        assert pane.sheet.visibleRegion().boundingRect() == pane.sheet.rect()
        old, new, block, _ = user.document.layers.content("proposal").drawings
        assert (bool(old.paths), bool(new.paths)) == (bool(expected.removed), bool(expected.added))
        assert bool(block.paths) == (wanted in ("birth", "death"))

    why = user.bench.pane(WhyPane)
    user.document.selection.select([user.document.parts[0].id])
    user.menu("why")
    user.settle()
    assert list(why.terms.entries) == ["misfit", "edges", "corners", "faces", "total"]
    on_job(user, lambda job: job.advance(job.annealing.planned // 2))
    made = user.document.run.live.iteration
    drag_timeline(user, "faces", made - 1, made // 3)
    user.tool("reset")
    assert not user.document.layers.content("proposal").drawings


def test_the_temperature_is_dragged_and_typed_in_both_directions(user):
    control, run = user.bench.pane(LivePane).control, user.document.run
    assert not control.isEnabled()
    paused_at(user, 6_000)
    slider, seen = control.slider, [run.live.temperature]
    user.reveal(slider)
    for share in 0.95, 0.05:
        user.click(slider, QPoint(round(share * slider.width()), slider.height() // 2))
        on_job(user)
        seen.append(run.live.temperature)
        assert float(control.field.text()) == pytest.approx(seen[-1], rel=0.01)
    assert seen[1] > 20 * seen[0] > 400 * seen[2]
    user.fill(control.field, "1030")
    on_job(user)
    assert (run.live.temperature, slider.value()) == (1030, slider.maximum())
    assert user.bench.pane(LivePane).temperature.text() == "Temperature 1,030"
    for text in "0", "-3", "hot", "nan", "1e99", "", "auto":
        user.fill(control.field, text)
        assert control.complaint.isVisible()
    on_job(user, lambda job: job.advance(2_000))
    assert 100 < run.live.temperature < 1030
    pane = user.bench.pane(EnergyPane)
    user.window.show_pane(pane)
    user.settle()
    low, high = pane.plots["footprints"].plotItem.vb.viewRange()[1]
    calm = [row.energy for row in run.live.trace if row.iteration <= 6_000]
    assert np.ptp(calm) > 0.4 * (high - low)
    assert run.live.measurement.terms["overlap"] > high - low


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
    assert float(pane.terms.entries["misfit"]) == pytest.approx(3, abs=0.05)  # stored 3 m low
    assert np.all(np.diff(pane.chart.charts[0].curves[0].y) < 0)
    user.press("Esc")
    user.settle()
    assert pane.explanation is None
