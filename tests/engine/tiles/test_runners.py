"""Real schedulers and worker processes, on loopback."""

import logging
import os
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import dask
import psutil
import pytest
from distributed import LocalCluster

from engine.errors import InputError
from engine.tiles import runners
from engine.tiles.area import reconstruct_area

ROOT = Path(__file__).parents[3]


@pytest.mark.slow
def test_a_worker_killed_in_mid_run_loses_nothing(town, unbroken, tmp_path):
    killed = []

    def kill_a_busy_worker(stage, share):
        busy = [w for w in list(cluster.scheduler.workers.values()) if w.processing]
        if stage == "tiles" and share > 0 and busy and not killed:
            killed.append(busy[0].pid)
            psutil.Process(busy[0].pid).kill()

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
    ) as cluster:
        result = town.run(
            tmp_path, scheduler=cluster.scheduler_address, progress=kill_a_busy_worker
        )
    assert killed
    assert result.parts == unbroken[0].parts
    assert [b.volume for b in result.buildings] == [b.volume for b in unbroken[0].buildings]


@pytest.mark.slow
def test_a_killed_run_resumes_on_two_local_workers_to_the_same_result(town, unbroken, tmp_path):
    settings = town.settings
    command = [sys.executable, "-m", "demviewer", "run", town.sources.dems[0], "--out", tmp_path]
    command += ["--tile-size", "50", "--max-side", str(settings.max_side), "--workers", "1"]
    with subprocess.Popen([*command, "--iterations", str(settings.iterations)], cwd=ROOT) as run:
        while not list(tmp_path.glob("tiles/*.demv")):
            assert run.poll() is None
            time.sleep(0.02)
        run.kill()
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("tiles/*.demv")}
    assert len(finished) < 6
    listening = set()

    def note_listeners(stage, share):
        if stage == "joining" and not listening:
            for process in psutil.Process(), *psutil.Process().children():
                sockets = process.net_connections()
                listening.update(s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN)

    two = replace(settings, workers=2)
    result = reconstruct_area(town.sources, two, tmp_path, progress=note_listeners)
    assert result.parts == unbroken[0].parts
    assert {path: path.stat().st_mtime_ns for path in finished} == finished
    assert listening == {"127.0.0.1"}


def test_a_scheduler_that_does_not_answer_is_named(town, tmp_path, monkeypatch):
    monkeypatch.setattr(runners, "SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=f"{address}: No dask scheduler answers"):
            town.run(tmp_path, scheduler=address)


def test_a_cluster_without_workers_is_reported(town, tmp_path, monkeypatch):
    monkeypatch.setattr(runners, "SECONDS_FOR_WORKERS", 0)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        pytest.raises(InputError, match="no worker"),
    ):
        town.run(tmp_path, scheduler=cluster.scheduler_address)


@pytest.mark.slow
def test_work_that_kills_its_worker_runs_three_times_and_the_rest_goes_on(tmp_path):
    log = tmp_path / "attempts"

    def fatal():
        with log.open("a") as file:
            file.write("x")
        os._exit(1)

    works = iter([("fatal", fatal), ("sound", lambda: 7)])
    # A patience shorter than any restart stands for a busy machine.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10ms"}),
        runners.dask_runner(None, 1, 1) as runner,
    ):
        outcomes = dict(runner(works, lambda: None))
    assert log.read_text() == "xxx"
    assert "worker died" in outcomes["fatal"].cause and outcomes["sound"] == 7
