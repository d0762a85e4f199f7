"""Run `demviewer run` as a user does, and judge what it wrote."""

import json
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import engine
from engine.quality.comparison import Comparison

# The command line, with the evidence network that the first argument names.
_WITH_NETWORK = (
    "import sys, numpy; from engine.surface import network; from demviewer.cli import main; "
    "weights = network.rounded(numpy.load(sys.argv.pop(1))); "
    "network.shipped_weights = lambda: weights; sys.exit(main())"
)


class Run(NamedTuple):
    seconds: float  # of the whole command
    megabytes: int  # the most that its own process held
    report: dict[str, Any]


def run(
    dem: Path, out: Path, *flags: object, network: Path | None = None, source: Path | None = None
) -> Run:
    """`network` replaces the shipped weights, and `source` is another checkout of demviewer."""
    program = ("-c", _WITH_NETWORK, network) if network else ("-m", "demviewer")
    words = sys.executable, *program, "run", dem.absolute(), "--out", out.absolute(), *flags
    with tempfile.TemporaryFile("w+") as said:
        start, memory = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, words)), stdout=said, stderr=said, cwd=source)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                memory = max(memory, process.memory_info().rss)
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        if process.returncode:
            said.seek(0)
            sys.exit(said.read())
    return Run(seconds, memory // 10**6, json.loads((out / "report.json").read_bytes()))


def evaluated(project: engine.Project, site: Path) -> Comparison:
    """As `demviewer evaluate` has it, against a site's footprints and inside any aoi.geojson."""
    aoi = site / "aoi.geojson"
    given = aoi if aoi.exists() and project.region is None else None
    return engine.evaluate(project, site / "footprints.geojson", aoi=given)


def print_row(label: str, cells: Iterable[object]) -> None:
    texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {label} | {' | '.join(texts)} |", flush=True)


def print_heading(label: str, columns: Iterable[str]) -> None:
    columns = list(columns)
    print_row(label, columns)
    print_row("---", ["---"] * len(columns))
