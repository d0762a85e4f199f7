"""A run as a GIF, from the command line."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageSequence

from demviewer.cli import main
from engine.files.project import open_project
from engine.pipeline import Job, reconstruct, run_job
from engine.teaching.recording import film, frames_from_history
from tests.support.hamlet import QUICK, SHAPE, heights, write_raster

FLAGS = ["--iterations", "20000", "--roof-iterations", "2000", "--workers", "1"]


def frames_of(path):
    with Image.open(path) as gif:
        return [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]


@pytest.mark.slow
def test_recording_needs_no_display_and_changes_no_result(tmp_path):
    dem, gif = write_raster(tmp_path / "dem.tif", heights()), tmp_path / "new" / "run.gif"
    assert main(["run", str(dem), "--out", str(tmp_path / "plain"), *FLAGS]) == 0
    words = ["run", str(dem), "--out", str(tmp_path / "filmed"), "--record", str(gif), *FLAGS]
    script = (
        f"import sys, demviewer.cli as c; sys.exit(c.main({words}) or 'PySide6' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    plain, filmed = (
        open_project(tmp_path / n / "project.demv").result for n in ("plain", "filmed")
    )
    assert (filmed.parts, filmed.trace) == (plain.parts, plain.trace)
    assert frames_of(gif)[0].shape == (720, 1280, 3)
    maps = [frame[:, :720] for frame in frames_of(gif)]
    assert len({picture.tobytes() for picture in maps}) >= 20
    colourful = [(np.ptp(picture, axis=-1) > 40).mean() for picture in maps]
    assert colourful[0] == 0 < 0.05 < colourful[-1]


@pytest.mark.parametrize("flags", [["--until", "footprints"], ["--roofs", "profile"]])
def test_even_a_run_of_one_proposal_on_bare_ground_has_twenty_frames(tmp_path, flags):
    dem = write_raster(tmp_path / "dem.tif", np.random.default_rng(0).normal(5, 0.02, SHAPE))
    words = ["run", str(dem), "--out", str(tmp_path), "--record", str(tmp_path / "run.gif")]
    assert main([*words, "--iterations", "1", *flags]) == 0
    assert len(frames_of(tmp_path / "run.gif")) >= 20


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("dem.tif", [], "End the name in .gif"),
        ("dem.tif/run.gif", [], "not a folder"),
        ("run.gif", ["--tile-size", "100"], "cut into tiles"),
    ],
)
def test_what_cannot_be_recorded_is_refused_before_the_work(tmp_path, capsys, name, flags, words):
    dem = write_raster(tmp_path / "dem.tif", heights())
    given = [] if flags else [str(dem)]  # the demo town is wider than a tile
    out = tmp_path / "out"
    assert main(["run", *given, "--out", str(out), "--record", str(tmp_path / name), *flags]) == 2
    assert words in capsys.readouterr().err
    assert not list(out.iterdir())


def test_a_steered_run_is_filmed_from_its_history(inputs, surface):
    assert film(Job(inputs, QUICK, surface=surface))[0].parts == reconstruct(inputs, QUICK).parts
    job = Job(inputs, replace(QUICK, faces=True), surface=surface, keep_history=True)
    job.advance(10_000)
    job.retune(replace(QUICK, w_data=200))
    result = run_job(job)
    frames = frames_from_history(job)
    counts = {row.iteration: row.count for row in result.trace if row.stage == "footprints"}
    found = [frame for frame in frames if frame.stage == "footprints" and frame.iteration]
    assert len(found) >= 20
    assert all(len(frame.parts) == counts[frame.iteration] for frame in found)
    assert list(dict.fromkeys(frame.stage for frame in frames)) == ["footprints", "roofs", "faces"]
    assert job.result is result
    assert job.annealing.done
