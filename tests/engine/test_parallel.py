"""Work that is shared among cores gives what a plain loop gives."""

import os
import sys
import threading
import time

import pytest

from engine import parallel
from engine.errors import Cancelled
from engine.parallel import in_processes, in_threads

needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture
def forking(monkeypatch):
    """Earlier tests may have left threads behind."""
    monkeypatch.setattr(parallel, "_may_fork", lambda: True)


def slowly_with_pid(number):
    time.sleep(0.01)
    return number**2, os.getpid()


@pytest.mark.parametrize("share", [in_threads, in_processes])
@pytest.mark.parametrize("count", [0, 1, 100])
def test_the_outcomes_come_in_order(share, count):
    assert share(lambda n: n**2, range(count), 3) == [n**2 for n in range(count)]


@needs_fork
def test_forks_take_a_share(forking):
    squares, processes = zip(*in_processes(slowly_with_pid, range(60), 2), strict=True)
    assert squares == tuple(n**2 for n in range(60)) and len(set(processes)) == 2


@needs_fork
def test_what_a_dead_fork_had_taken_is_done_again(forking):
    here = os.getpid()

    def fatal_elsewhere(number):
        return slowly_with_pid(number)[0] if os.getpid() == here else os._exit(1)

    assert in_processes(fatal_elsewhere, range(30), 2) == [n**2 for n in range(30)]


@needs_fork
@pytest.mark.parametrize("share", [in_threads, in_processes])
def test_an_error_is_raised_here_wherever_it_arose(forking, share):
    with pytest.raises(ZeroDivisionError):
        share(lambda n: slowly_with_pid(1 / (n - 15)), range(30), 2)


@needs_fork
def test_cancelling_stops_the_forks_too(forking, tmp_path):
    def cancel(share):
        raise Cancelled

    def leave_a_file(number):
        time.sleep(0.05)
        (tmp_path / str(number)).touch()

    with pytest.raises(Cancelled):
        in_processes(leave_a_file, range(400), 2, cancel)
    assert len(list(tmp_path.iterdir())) < 200


def test_nothing_forks_beside_another_thread():
    found = []
    thread = threading.Thread(
        target=lambda: found.extend(in_processes(slowly_with_pid, range(30), 2))
    )
    thread.start()
    thread.join()
    assert {process for _, process in found} == {os.getpid()}
