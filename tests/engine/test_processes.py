"""Work in other processes gives what a plain loop gives, whatever happens to them."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import engine
from engine.demo.town import demo_town
from engine.errors import Cancelled, WorkerDied
from engine.model.inputs import Inputs
from engine.pipeline import Job, run_job
from engine.processes import SERIAL, ProcessPool
from engine.settings import Settings

ROOT = Path(engine.__file__).parents[1]


@pytest.fixture
def pool():
    with ProcessPool(2) as started:
        yield started


def process_of(pool):
    return pool.call(lambda progress: os.getpid())


@pytest.mark.parametrize("count", [0, 1, 100])
def test_the_outcomes_come_in_order(pool, count):
    for each in pool, SERIAL:
        assert each.map(lambda n: n**2, range(count)) == [n**2 for n in range(count)]


def test_a_caller_that_works_shares_with_the_processes():
    def slowly(number):
        time.sleep(0.02)
        return os.getpid()

    with ProcessPool(1, caller_works=True) as pool:
        assert process_of(pool) == os.getpid()
        assert any(len(set(pool.map(slowly, range(24)))) == 2 for _ in range(100))


def test_an_error_is_raised_here(pool):
    with pytest.raises(ZeroDivisionError):
        pool.map(lambda n: 1 / (n - 15), range(30))
    with pytest.raises(ZeroDivisionError):
        pool.call(lambda progress: 1 / 0)


def test_what_is_kept_comes_back_as_the_same_object(pool):
    old, other = [1], [2]
    same, copied = pool.call(lambda progress: (old, other), kept=[old])
    assert same is old and copied == other and copied is not other


def test_progress_comes_through_and_cancelling_stops_the_work(pool, tmp_path):
    def endless(progress):
        try:
            while True:
                progress("counting", 0.25)
        finally:
            (tmp_path / "stopped").touch()

    def cancel(stage, share):
        if (stage, share) == ("counting", 0.25):
            raise Cancelled

    with pytest.raises(Cancelled):
        pool.call(endless, cancel)
    assert (tmp_path / "stopped").exists()


@pytest.mark.parametrize("way", ["call", "map"])
def test_a_worker_that_dies_costs_one_message_and_no_work(pool, tmp_path, way):
    def fatal_once(number):
        if number == 7 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            psutil.Process().kill()
        return number**2

    messages = []
    pool.on_death = messages.append
    if way == "call":
        assert pool.call(lambda progress: fatal_once(7)) == 49
    else:
        assert pool.map(fatal_once, range(30)) == [n**2 for n in range(30)]
    assert len(messages) == 1


def test_work_that_always_kills_is_given_up_and_the_pool_lives_on(pool):
    with pytest.raises(WorkerDied):
        pool.call(lambda progress: psutil.Process().kill())
    assert process_of(pool) != os.getpid()


UNGUARDED = """
import os, time
from engine.processes import ProcessPool
print("started", flush=True)
pool = ProcessPool(1)
print(pool.call(lambda progress: os.getpid()), flush=True)
pool.call(lambda progress: time.sleep(600))
"""


def test_a_script_needs_no_main_guard_and_its_workers_end_when_it_is_killed(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen([sys.executable, script], env=environment, **pipes) as parent:
        assert parent.stdout.readline() == "started\n"
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        assert parent.stdout.read() == ""  # the pipe closes once all who share it have ended
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE


@pytest.mark.slow
def test_a_run_gives_the_same_in_processes(pool):
    inputs = Inputs(demo_town(size=100).dem)
    here, there = (run_job(Job(inputs, Settings(), pool=each)) for each in (SERIAL, pool))
    assert here.parts == there.parts and len(here.buildings) > 3
    for one, other in zip(here.buildings, there.buildings, strict=True):
        assert (one.id, one.faces, one.rmse) == (other.id, other.faces, other.rmse)
        assert (one.vertices == other.vertices).all()
