import errno
import subprocess
import sys

import pytest
from numba.core.event import install_recorder

from engine import kernel_cache, kernels


def test_the_cache_key_follows_a_callee_in_another_file(tmp_path, monkeypatch):
    package = tmp_path / "engine"
    package.mkdir()
    (package / "caller.py").write_text("from engine.middle import helper\n")
    (package / "middle.py").write_text("from engine import callee\n")
    monkeypatch.setattr(kernel_cache, "_SOURCE_ROOT", tmp_path)

    def key_after(name, source):
        (package / name).write_text(source)
        kernel_cache._source_of.cache_clear()
        return kernel_cache._fingerprint.__wrapped__("engine.caller")

    try:
        first = key_after("callee.py", "LIMIT = 1\n")
        assert key_after("unrelated.py", "LIMIT = 5\n") == first
        assert key_after("callee.py", "LIMIT = 2\n") != first
    finally:
        kernel_cache._source_of.cache_clear()


@pytest.mark.parametrize(("file", "cache"), [("file", "file/cache"), ("kernels", ".")])
def test_a_cache_folder_that_cannot_be_made_gives_way_to_a_temporary_one(
    tmp_path, monkeypatch, file, cache
):
    (tmp_path / file).touch()
    monkeypatch.setenv("DEMVIEWER_CACHE", str(tmp_path / cache))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert kernel_cache.cache_root.__wrapped__().is_dir()


def doubled(number):
    return 2 * number


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:40], lambda old: old[:300] + bytes(4096) + old[4396:]],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, pattern, damage):
    def compilations(number):
        with install_recorder("numba:compile") as recorder:
            assert kernels.kernel(doubled)(number) == 2 * number
        return len(recorder.buffer) // 2

    monkeypatch.setattr(kernel_cache, "cache_root", lambda: tmp_path)
    assert compilations(1) == 1
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [compilations(2), compilations(3)] == [1, 0]


def test_a_full_disk_costs_only_the_cache(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(kernel_cache, "cache_root", lambda: tmp_path)
    monkeypatch.setattr("os.replace", refuse)
    assert kernels.kernel(doubled)(4) == 8


RUN = """
import sys
import numpy as np
from engine.footprints import rasters, roof_misfit, rules
from engine.demo.town import demo_town
from engine.geometry.rectangle import Rect
from engine.model.inputs import Inputs
from engine.pipeline import reconstruct
from engine.roofs.fit import best_roof
from engine.settings import Settings
from engine.surface.survey import survey

dem, settings = demo_town(size=60).dem, Settings(iterations=20_000, workers=1)
if sys.argv[1] == "callees first":
    surface, rect = survey(dem), Rect(20.0, 20.0, 3.0, 4.0, 0.5)
    best_roof(rect, surface)
    prepared, _ = rasters.prepare(surface, "roof", np.zeros(dem.heights.shape, bool))
    weights = rules.weights_for(settings, 0.1)
    roof_misfit.mean_misfit(prepared, weights, rect, roof_misfit.new_scratch())
result = reconstruct(Inputs(dem), settings)
print(result.parts, result.trace)
"""


@pytest.mark.slow
def test_a_result_does_not_depend_on_the_order_in_which_kernels_were_loaded():
    plain, reordered = (
        subprocess.check_output([sys.executable, "-c", RUN, order], cwd=kernel_cache._SOURCE_ROOT)
        for order in ("as needed", "callees first")
    )
    assert b"TraceRow" in plain
    assert plain == reordered
