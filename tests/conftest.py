"""What keeps the suite quick."""

import gc
import os
import subprocess
import sys

import pytest

# The tests already run in parallel, and idle threads of the linear algebra spin on the other core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """With a cold cache, each parallel worker would compile the same kernels."""
    if session.config.getoption("numprocesses", None):
        warming = "from demviewer.document.warm_up import warm_up; warm_up(lambda *_: None)"
        subprocess.run([sys.executable, "-c", warming], check=True)


def pytest_collection_finish():
    # The imported modules never die, yet each collection would walk through them.
    gc.freeze()
