"""What starts quickly must leave the slow libraries for later."""

import subprocess
import sys

import pytest

SLOW = {"matplotlib.figure", "higra", "scipy.signal", "scipy.spatial", "vtkmodules", "distributed"}


@pytest.mark.parametrize(
    ("module", "also_slow"),
    [("demviewer.assembly", set()), ("engine.api", {"matplotlib", "PySide6", "pyogrio"})],
)
def test_no_slow_library_is_loaded(module, also_slow):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "engine.pipeline" in loaded
    assert not loaded & (SLOW | also_slow)
