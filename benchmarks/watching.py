"""What watching a run at full pace costs, against the same run with no window. One worker.

xvfb-run -a -s "-screen 0 1920x1080x24" python -m benchmarks.watching [DEM]
"""

import argparse
import statistics
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.window import open_window, settle, wait
from demviewer.actions.opening import open_paths
from demviewer.panes.energy_plot import EnergyPane
from demviewer.runner import FULL_PACE
from demviewer.teaching.plots import PlotsPane
from demviewer.workbench import Workbench
from engine.model.result import Result
from engine.pipeline import Job, run_job
from engine.settings import Settings


class Timing(NamedTuple):
    """From the start of the job to its result, with the DEM read and surveyed before."""

    seconds: float
    cpu_seconds: float  # of all threads
    result: Result


def headless(bench: Workbench) -> Timing:
    site, settings = bench.document.site, bench.document.settings
    assert site is not None
    start, cpu = time.perf_counter(), time.process_time()
    result = run_job(Job(site.inputs, settings, surface=site.surface))
    return Timing(time.perf_counter() - start, time.process_time() - cpu, result)


def watched(bench: Workbench, pane: type) -> Timing:
    document, ends = bench.document, []
    document.history.stack.setIndex(0)
    bench.window.show_pane(bench.pane(pane))
    settle(bench)

    def note_end() -> None:
        ends.append((time.perf_counter(), time.process_time()))

    document.result_taken.connect(note_end)
    start, cpu = time.perf_counter(), time.process_time()
    bench.actions["run"].trigger()
    while not ends:
        wait(0.5)
    document.result_taken.disconnect(note_end)
    settle(bench)
    return Timing(ends[0][0] - start, ends[0][1] - cpu, document.project.result)


def compare(bench: Workbench, repeats: int) -> None:
    views = {"no window": None, "map, 3D and Energy": EnergyPane, "map, 3D and Plots": PlotsPane}
    timings: dict[str, list[Timing]] = {name: [] for name in views}
    for _ in range(repeats):  # in turns, so that a busy spell of the machine hits all alike
        for name, pane in views.items():
            timings[name].append(watched(bench, pane) if pane else headless(bench))
    alone = timings["no window"]
    print(f"{bench.document.name}: {len(alone[0].result.parts)} parts; medians of {repeats}\n")
    print("| on show | seconds | speed lost, % (at most 25) | CPU seconds | same result |")
    print("|---|---|---|---|---|")
    for name, runs in timings.items():
        seconds = statistics.median(run.seconds for run in runs)
        lost = 100 * (1 - statistics.median(run.seconds for run in alone) / seconds)
        cpu = statistics.median(run.cpu_seconds for run in runs)
        same = all(run.result.parts == alone[0].result.parts for run in runs)
        print(f"| {name} | {seconds:.2f} | {lost:.0f} | {cpu:.2f} | {'yes' if same else 'NO'} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dems", nargs="*", type=Path, help="by default the demo town")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--size", nargs=2, type=int, default=(1920, 1080), metavar=("W", "H"))
    arguments = parser.parse_args()
    with open_window(arguments.size) as bench:
        bench.document.set_settings(Settings(workers=1))
        bench.runner.set_pace(FULL_PACE)
        open_paths(bench, arguments.dems)
        settle(bench)
        compare(bench, arguments.repeats)


if __name__ == "__main__":
    main()
