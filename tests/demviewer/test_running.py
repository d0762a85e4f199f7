"""Running in the window."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from demviewer.assembly import begin
from demviewer.panes.energy_plot import EnergyPane
from demviewer.panes.inspector.pane import InspectorPane
from demviewer.panes.run_controls import RunControls
from demviewer.panes.settings import SettingsPane
from demviewer.panes.status import StatusLine
from demviewer.runner import WATCHING_PACE, WATCHING_SECONDS, eased, proposals_a_second
from engine.files.inputs import read_inputs
from engine.footprints.rules import weights_for
from engine.model.inputs import Sources
from engine.pipeline import STOPPED_EARLY, reconstruct
from tests.support.hamlet import GABLE, HALL, HIPPED, QUICK, SHED, STORED
from tests.support.user import changed_pixels


def iteration(user):
    return user.document.run.live.iteration if user.document.run.live else -1


def pause(user):
    user.tool("pause")
    answered = []
    user.bench.runner.call(lambda job: job.annealing.iteration, answered.append)
    user.until(lambda: answered)
    assert answered == [iteration(user)]


def test_the_main_job_from_a_file_to_a_changed_roof_and_closing_in_mid_run(start, hamlet):
    user = start()
    document = user.document
    user.will_answer(hamlet.dem)
    user.tool("open")
    user.settle()
    document.set_settings(QUICK)
    bare_map = user.picture_of_map()

    user.tool("run")
    user.until(lambda: iteration(user) > 0 and document.parts)
    pause(user)
    paused_at = iteration(user)
    assert np.any(user.picture_of_map() != bare_map)
    user.press("Ctrl+3")
    plot = user.bench.pane(EnergyPane).plots["footprints"]
    user.until(lambda: len(plot.energy.getData()[0]) > 0)
    user.until(lambda: "paused" in user.bench.pane(StatusLine).activity.text())
    assert iteration(user) == paused_at
    user.tool("run")
    user.until(lambda: iteration(user) > paused_at)
    user.finish_run()
    user.press("Ctrl+2")
    user.settle()

    user.click(user.scene, user.in_3d((HIPPED.rect.x, HIPPED.rect.y, HIPPED.roof.ridge)))
    assert HIPPED.rect.polygon().intersects(document.selection.current.rect.polygon())
    before = user.picture_3d()
    user.fill(user.bench.pane(InspectorPane).parameters["gutter"].number, "24")
    assert document.selection.current.roof.gutter == 24
    assert changed_pixels(before, user.picture_3d()) > 100

    user.bench.runner.set_pace(0.5)
    user.will_answer("Keep")
    user.tool("run")
    user.until(lambda: iteration(user) > 0)
    user.will_answer("Discard")
    assert user.window.close()
    assert user.bench.worker.wait(30)


def test_a_run_with_steps_pauses_and_a_rewind_ends_as_the_headless_one(user, hamlet):
    document, runner = user.document, user.bench.runner
    user.will_answer("Start anew")
    user.press("F7", "F7", "F7")
    user.until(lambda: iteration(user) >= 3)  # a step passes over impossible proposals
    assert document.run.state == "paused"
    assert document.run.status.proposal is not None
    user.press("F5")
    user.until(lambda: iteration(user) > 300)
    pause(user)
    user.press("F5")
    user.finish_run()
    expected = reconstruct(read_inputs(Sources((hamlet.dem,)), QUICK), QUICK)
    assert document.project.result.parts == expected.parts

    runner.call(lambda job: job.rewind("footprints", 10_000))
    user.until(lambda: iteration(user) == 10_000)
    user.press("F5")
    user.finish_run()
    assert document.project.result.parts == expected.parts
    assert document.project.result.trace == expected.trace


def test_with_no_file_the_demo_town_is_already_annealing(start):
    user = start()
    begin(user.bench, [], run=False)
    user.until(lambda: iteration(user) > 0)
    assert user.document.name == "Demo town"
    assert user.window.close()  # nothing to lose, so no question


def test_the_roofs_show_in_3d_while_they_settle(user):
    user, document = user, user.document
    user.press("Ctrl+Shift+F5")
    assert not document.parts
    user.press("Ctrl+3", "F7")
    user.until(lambda: iteration(user) >= 1)
    workspaces = user.window.workspaces
    workspaces.fill_with(workspaces.holder_of(user.scene))  # so that no pane changes its size
    empty = user.picture_3d()
    user.bench.runner.call(lambda job: [job.advance(QUICK.iterations) for _ in range(2)])
    user.until(lambda: document.run.live and document.run.live.stage == "roofs")
    first = user.picture_3d()
    user.bench.runner.call(lambda job: job.advance(1500))
    user.until(lambda: iteration(user) == 1500)
    assert changed_pixels(empty, first) > 500
    assert np.any(user.picture_3d() != first)


def test_stop_builds_on_what_was_found_and_reset_abandons_a_run(user):
    document = user.document
    user.will_answer("Start anew")
    user.tool("step")
    user.until(lambda: iteration(user) >= 1)
    assert "run" in user.bench.actions["export"].toolTip()
    user.tool("reset")
    assert not document.run.active
    assert document.parts == STORED

    user.will_answer("Start anew")
    user.tool("step")
    user.bench.runner.call(lambda job: job.advance(12_000))
    user.until(lambda: iteration(user) > 12_000)
    user.tool("stop")
    user.until(lambda: not document.run.active)
    assert document.buildings
    assert STOPPED_EARLY in document.project.result.warnings
    user.press("Ctrl+Z")
    assert document.parts == STORED


def test_a_run_in_a_region_leaves_the_rest_alone(user):
    user.press("G")
    user.drag_map((36, 27), (54, 41))
    assert user.document.project.region.bounds == pytest.approx((36, 27, 54, 41), abs=0.4)
    user.press("F5")
    user.finish_run()
    new = [part for part in user.document.parts if part not in STORED]
    assert set(STORED) <= set(user.document.parts)
    found = shapely.union_all([part.rect.polygon() for part in new])
    assert (found ^ SHED.rect.polygon()).area < 0.25 * SHED.rect.area


@pytest.mark.parametrize("answer", ["Keep", "Overwrite", "Cancel"])
def test_locked_buildings_stay_and_edited_ones_are_asked_about(user, answer):
    document = user.document
    user.click_map(HALL.rect.x, HALL.rect.y)
    user.press("L")
    locked = document.part(HALL.id)
    user.click_map(GABLE.rect.x, GABLE.rect.y)
    user.press("R")
    user.settle()
    edited = document.part(GABLE.id)
    user.will_answer(answer)
    user.press("F5")
    assert "1 house" in user.seen[-1]
    assert document.run.active == (answer != "Cancel")
    user.finish_run()
    assert locked.locked
    assert locked in document.parts
    assert (edited in document.parts) == (answer != "Overwrite")


def test_settings_come_from_the_form_and_the_toolbar(user):
    document, forms = user.document, user.bench.pane(SettingsPane).forms
    basic = forms[""]
    assert basic.fields["w_data"].text() == ""
    user.fill(basic.fields["w_data"], "12,5")
    assert document.settings.w_data == 12.5
    user.fill(basic.fields["w_data"], "-3")
    assert document.settings.w_data == 12.5
    assert "from 0 to" in basic.complaint.text()
    assert basic.complaint.isVisible()
    user.fill(basic.fields["w_data"], "")
    assert document.settings == QUICK

    method = user.bench.pane(RunControls).method
    user.choose(method, "Tournaire 2010")
    assert document.settings.preset == "tournaire"
    assert not any({"energy", "preset"} & form.fields.keys() for form in forms.values())
    user.choose(method, method.itemText(0))
    user.choose(basic.fields["roofs"], "One symmetric cross-section")
    assert document.settings.roofs == "profile"
    user.choose(basic.fields["roofs"], "Trying all roof shapes")
    assert document.settings == QUICK

    assert not forms["Run"].isVisible()
    user.click(user.bench.pane(SettingsPane).folds["Run"].toggleButton())
    user.click(forms["Run"].fields["seed"])
    user.press("Ctrl+A")
    user.type("7")
    user.will_answer("Start anew")
    user.tool("step")  # with no Return
    user.until(lambda: iteration(user) >= 1)
    user.fill(basic.fields["w_data"], "30")
    in_use = []
    user.bench.runner.call(lambda job: job.settings, in_use.append)
    user.until(lambda: in_use)
    assert in_use == [replace(QUICK, seed=7, w_data=30)]


def test_the_pace_runs_from_single_proposals_to_full_speed(user):
    pace = user.bench.pane(RunControls).pace
    pace.setFocus()
    user.press("Home", "F5")
    user.until(lambda: iteration(user) > 0)
    assert user.document.run.status.proposal is not None
    user.press("End")
    user.until(lambda: not user.document.run.active)
    assert user.document.project.result.trace


def test_settings_are_saved_and_loaded(user, tmp_path):
    user.will_answer(tmp_path / "mine.toml")
    user.menu("save settings")
    user.settle()
    user.menu("default settings")
    assert user.document.settings.iterations is None
    user.will_answer(tmp_path / "mine.toml")
    user.menu("load settings")
    assert user.document.settings == QUICK


def test_the_eased_pace_starts_slowly_and_keeps_the_length_of_a_stage():
    planned = 600_000
    rate = proposals_a_second(WATCHING_PACE, planned)
    seconds = np.cumsum([100 / eased(rate, made / planned) for made in range(0, planned, 100)])
    assert seconds[-1] == pytest.approx(WATCHING_SECONDS, rel=0.1)
    assert seconds[len(seconds) // 20] > 0.3 * WATCHING_SECONDS
    assert eased(5, 0.0) == 5


def test_an_empty_weight_shows_the_value_in_use(user):
    field = user.bench.pane(SettingsPane).forms[""].fields["w_data"]
    cost = weights_for(user.document.settings, user.document.surface.noise).cost
    assert float(field.placeholderText().removeprefix("auto")) == pytest.approx(cost, rel=0.05)
    user.choose(user.bench.pane(RunControls).method, "Steps at walls")
    assert field.placeholderText() == "auto 50"
