import sys
from unittest import mock

import pytest

from engine import kernel_cache
from engine.faces import precompiling


@pytest.fixture
def started(tmp_path, monkeypatch):
    """Stands for `Popen`, with an empty cache."""
    for module in kernel_cache, precompiling:
        monkeypatch.setattr(module, "cache_root", lambda: tmp_path / "kernels")
    with mock.patch("subprocess.Popen") as popen, mock.patch("atexit.register"):
        yield popen


def test_the_second_process_fills_the_cache_of_the_first(started, tmp_path):
    precompiling.precompile_roofs.__wrapped__()
    assert started.call_args.args[0][0] == sys.executable
    assert started.call_args.kwargs["env"]["DEMVIEWER_CACHE"] == str(tmp_path)


def test_none_is_started_once_the_kernels_are_cached(started):
    folder = kernel_cache.cache_folder("engine.faces.chain")
    folder.mkdir(parents=True)
    (folder / "advance.nbc").touch()
    precompiling.precompile_roofs.__wrapped__()
    started.assert_not_called()


@pytest.mark.parametrize("program", ["/usr/bin/qgis", "", None])
def test_a_program_that_embeds_python_is_not_started_again(started, monkeypatch, program):
    monkeypatch.setattr(sys, "executable", program)
    precompiling.precompile_roofs.__wrapped__()
    started.assert_not_called()
