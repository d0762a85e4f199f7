from dataclasses import replace
from functools import cache

import pytest
import shapely

from engine.demo.town import demo_town
from engine.errors import Cancelled
from engine.model.inputs import Inputs
from engine.pipeline import STOPPED_EARLY, Job, reconstruct, run_job
from engine.settings import Settings

SETTINGS = Settings(workers=1)


@cache
def town():
    return demo_town(seed=2, size=90)


@cache
def unbroken():
    return reconstruct(Inputs(town().dem), SETTINGS)


def quality(result):
    found = shapely.union_all([building.footprint for building in result.buildings])
    truth = shapely.union_all([part.rect.polygon() for part in town().parts])
    return found.intersection(truth).area / found.union(truth).area


def test_the_defaults_find_a_generated_town():
    assert quality(unbroken()) > 0.9
    assert len(unbroken().parts) <= 1.3 * len(town().parts)


def test_a_job_rewound_from_the_roofs_into_the_footprints_ends_as_an_unbroken_one():
    job = Job(Inputs(town().dem), SETTINGS, keep_history=True)
    while job.snapshot().stage == "footprints":
        job.advance(30_000)
    job.advance(500)
    job.rewind("footprints", 55_555)
    job.step()
    result = run_job(job)
    assert (result.parts, result.trace) == (unbroken().parts, unbroken().trace)


def test_a_job_that_is_stopped_keeps_what_it_has_found():
    job = Job(Inputs(town().dem), SETTINGS)
    job.advance(job.annealing.planned // 2)
    result = job.finish_now()
    assert quality(result) > 0.8
    assert STOPPED_EARLY in result.warnings


def test_a_job_that_is_rewound_or_stopped_in_the_faces_stage_gives_houses():
    job = Job(Inputs(town().dem), SETTINGS, keep_history=True)
    while job.annealing.sampler.stage != "faces":
        job.advance(10**6)
    job.advance(job.annealing.planned // 2)
    assert quality(stopped := job.finish_now()) > 0.9
    assert all(part.house for part in stopped.parts)
    job.rewind("faces", 0)
    assert run_job(job).parts == unbroken().parts


@pytest.mark.parametrize("words", [{"preset": "tournaire"}, {"roofs": "profile"}, {"faces": False}])
def test_the_papers_methods_keep_their_rectangles(words):
    result = reconstruct(Inputs(town().dem), replace(SETTINGS, iterations=20_000, **words))
    assert result.parts and all(part.boundary is None and part.house for part in result.parts)
    assert "faces" not in {row.stage for row in result.trace}


def test_only_live_settings_change_in_mid_run():
    job = Job(Inputs(town().dem), SETTINGS)
    job.retune(replace(SETTINGS, w_data=40, max_side=20))
    assert (job.settings.w_data, job.settings.max_side) == (40, SETTINGS.max_side)


@pytest.mark.parametrize("stage", ["evidence", "footprints", "roofs", "planes", "faces", "solids"])
def test_each_stage_can_be_cancelled(stage):
    def cancel(name, share):
        if name == stage:
            raise Cancelled

    with pytest.raises(Cancelled):
        reconstruct(Inputs(town().dem), replace(SETTINGS, iterations=5000), cancel)


def test_the_number_of_cores_changes_no_result():
    result = reconstruct(Inputs(town().dem), replace(SETTINGS, workers=3))
    assert (result.parts, result.trace) == (unbroken().parts, unbroken().trace)
    assert (result.surface.ground == unbroken().surface.ground).all()
