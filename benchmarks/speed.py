"""This checkout against the last release, run in turns so that both meet the same machine.

python -m benchmarks.speed DATA [--only commands race compiling] [--repeats N]
"""

import argparse
import compileall
import io
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path
from statistics import median
from unittest import mock

from benchmarks.commands import print_heading, print_row, run
from engine.kernel_cache import cache_root

RELEASE = "16f8de2"
HERE = Path(__file__).parents[1]
SMALLEST = "cases/street.tif"
INPUTS = (SMALLEST, "sites/delft_campus/dsm.tif", "sites/london_barbican/dsm.tif")
RACE = (
    *("--pixel-size", 1, "--z-scale", 1, "--energy", "flux", "--w-data", 250, "--beta", 10),
    *("--max-side", 230, "--max-aspect", 5, "--until", "footprints", "--workers", 1),
)


def commands(data: Path, release: Path, scratch: Path, repeats: int) -> None:
    """The whole command with default settings; each time is the median."""
    print_heading("input", ("release, s", "now, s", "times faster", "now, MB"))
    for number, name in enumerate(INPUTS):
        pairs = [
            [
                run(data / name, scratch / f"{number}-{n}-{s.name}", source=s)
                for s in (release, HERE)
            ]
            for n in range(repeats)
        ]
        old, new = (median(each.seconds for each in runs) for runs in zip(*pairs, strict=True))
        memory = max(pair[1].megabytes for pair in pairs)
        print_row(name, (round(old, 1), round(new, 1), round(old / new, 2), memory))


def race(data: Path, release: Path, scratch: Path, repeats: int) -> None:
    """The flux energy of librjmcmc's own example."""
    print_heading("seed", ("release, s", "now, s", "share", "energy now"))
    for seed in range(5):
        dem, flags = data / "sites/ign_town/dsm.tif", (*RACE, "--seed", seed, "--iterations")
        pairs = [
            [
                run(dem, scratch / "old", *flags, 150_000, source=release).report,
                run(dem, scratch / "new", *flags, 150_000, source=HERE).report,
            ]
            for _ in range(repeats)
        ]
        before, now = (
            median(report["seconds"]["footprints"] for report in reports)
            for reports in zip(*pairs, strict=True)
        )
        energy = round(pairs[0][1]["figures"]["energy"]["footprints"])
        print_row(str(seed), (before, now, round(now / before, 2), energy))


def compiling(data: Path, release: Path, scratch: Path, repeats: int) -> None:
    """The smallest input from an empty cache, less the same from a full one."""
    with mock.patch.dict(os.environ, DEMVIEWER_CACHE=str(scratch / "cache")):
        cold, warm = (run(data / SMALLEST, scratch / "out", source=HERE).seconds for _ in range(2))
    print(f"The first compilation takes {cold - warm:.0f} s.")


def main() -> None:
    topics = {topic.__name__: topic for topic in (commands, race, compiling)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds sites/ and cases/")
    parser.add_argument("--only", choices=topics, nargs="+", default=list(topics))
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    release = cache_root().parent / RELEASE  # in one place, so that its kernels stay compiled
    if not release.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for source in release, HERE:  # as after an installation and a first run
            for package in "engine", "demviewer":
                compileall.compile_dir(source / package, quiet=1)
            run(arguments.data / SMALLEST, scratch / f"first-{source.name}", source=source)
        for name in arguments.only:
            topics[name](arguments.data, release, scratch, arguments.repeats)


if __name__ == "__main__":
    main()
