"""The script that installs system packages, against a stand-in for apt."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / ".ci" / "system-libraries"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the script is for Debian")


def run_with_apt_failing(folder, message):
    """Each kind of call to apt-get fails twice with that message. Returns the run and the calls."""
    programs = {
        "id": "echo 0",
        "dpkg-query": "echo installed bash",
        "apt-get": f'echo $1 >> calls; [ $(grep -c $1 calls) -gt 2 ] || ! echo "{message}" >&2',
    }
    for name, line in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{line}\n")
        (folder / name).chmod(0o755)
    environment = {"PATH": f"{folder}:{os.environ['PATH']}", "APT_POLL_SECONDS": "0"}
    run = subprocess.run(
        ["bash", SCRIPT], cwd=folder, env=environment, capture_output=True, text=True
    )
    return run, (folder / "calls").read_text().split()


def test_it_waits_for_the_lock(tmp_path):
    run, calls = run_with_apt_failing(tmp_path, "E: Could not get lock /var/lib/apt/lists/lock.")
    assert run.returncode == 0 and "Waiting" in run.stdout
    assert calls == ["update"] * 3 + ["install"] * 3


def test_any_other_failure_ends_it_at_once(tmp_path):
    run, calls = run_with_apt_failing(tmp_path, "E: No such package")
    assert run.returncode == 1 and "No such package" in run.stderr and calls == ["update"]
