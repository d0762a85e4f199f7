"""What every test shares: compiled kernels, the `gui` marker, and the check for leaks."""

import os
import subprocess
import sys
import threading

import psutil
import pytest

from engine.parallel import THREAD_NAME

# The tests already run in parallel, and idle threads of the linear algebra spin on the other core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
_SECONDS_TO_END = 10
_LASTING_THREADS = THREAD_NAME, "tqdm_monitor", "pytest_timeout", "Dask-Offload", "IO loop"


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """With a cold cache, each parallel worker would compile the same kernels."""
    if session.config.getoption("numprocesses", None):
        warming = "from demviewer.document.warm_up import warm_up; warm_up(lambda *_: None)"
        subprocess.run([sys.executable, "-c", warming], check=True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "qapp" in item.fixturenames:
            item.add_marker(pytest.mark.gui)


@pytest.fixture(autouse=True)
def no_leaked_threads_or_processes():
    threads, processes = set(threading.enumerate()), set(_child_processes())
    yield
    new = [
        t for t in set(threading.enumerate()) - threads if not t.name.startswith(_LASTING_THREADS)
    ]
    for thread in new:
        thread.join(_SECONDS_TO_END)
    assert not [thread for thread in new if thread.is_alive()], "a thread outlived the test"
    _, alive = psutil.wait_procs(set(_child_processes()) - processes, _SECONDS_TO_END)
    assert not [each.cmdline() for each in alive], "a process outlived the test"


def _child_processes():
    """But for Python's trackers of semaphores, which last as long as this process."""
    for child in psutil.Process().children():
        try:
            if child.status() != psutil.STATUS_ZOMBIE and "resource_tracker" not in str(
                child.cmdline()
            ):
                yield child
        except psutil.NoSuchProcess:
            continue
