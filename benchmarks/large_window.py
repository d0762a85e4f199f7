"""How soon the window shows 20000 x 20000 cells, and how soon a zoom is sharp. Needs a display."""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.large_areas import STORAGES, write_repeated

SIDE = 20_000
_TIMED_START = """
import sys, time
from pathlib import Path
from demviewer import app

def say(event):
    print(event, time.time(), time.process_time(), flush=True)

def fill(window, files, run):
    from demviewer import assembly

    def begin(bench, files, run):
        from demviewer.panes.map.canvas import MapCanvas

        document, canvas, seen = bench.document, bench.pane(MapCanvas), []

        def follow(key):
            pictures = document.layers.content("relief").drawings
            if key != "relief" or len(pictures) <= len(seen):
                return
            canvas.viewport().repaint()
            seen.append(key)
            say("shown" if len(seen) == 1 else "sharp")
            if len(seen) == 2:
                bench.window.close()
            document.view.focus_requested.emit((4000, 4000, 4200, 4200))

        document.layers.changed.connect(follow)
        say("opening")
        real_begin(bench, files, run)

    real_begin, assembly.begin = assembly.begin, begin
    real_fill(window, files, run)

real_fill, app._fill = app._fill, fill
app.launch([Path(sys.argv[1])], False)
"""


def moments(path: Path, home: Path) -> dict[str, tuple[float, float]]:
    """Seconds on the wall and of CPU, since the command was given."""
    start, environment = time.time(), os.environ | {"DEMVIEWER_HOME": str(home)}
    command = [sys.executable, "-c", _TIMED_START, str(path)]
    lines = subprocess.check_output(command, env=environment, text=True, timeout=300).splitlines()
    events = {name: (float(at) - start, float(cpu)) for name, at, cpu in map(str.split, lines)}
    return events | {"command": (0.0, 0.0)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--storage", choices=STORAGES, action="append")
    arguments = parser.parse_args()
    for package in "demviewer", "engine":
        compileall.compile_dir(package, quiet=1)  # as installing does
    spans = ("command", "shown"), ("opening", "shown"), ("shown", "sharp")
    print("Seconds, with CPU seconds in brackets. Required: on screen within 5 s.\n")
    print("| stored in | from the command | from opening | a zoom is sharp |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for label in arguments.storage or STORAGES:
            site, path = arguments.data / "sites" / "delft_campus", Path(scratch, "huge.tif")
            at = moments(write_repeated(site, path, SIDE, 0, 0, STORAGES[label]), Path(scratch))
            cells = (f"{at[b][0] - at[a][0]:.1f} ({at[b][1] - at[a][1]:.1f})" for a, b in spans)
            print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
