"""The default run on the sites with references, their harder variants, and the flux race.

Every figure comes from `demviewer run` and the judging tools, which share no code with it.
"""

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean

import psutil
import pyogrio

from benchmarks.training.sites import LIDAR, MATCHED, fold_of

RACE = (
    *("--pixel-size", 1, "--z-scale", 1, "--energy", "flux", "--w-data", 250, "--beta", 10),
    *("--max-side", 230, "--max-aspect", 5, "--until", "footprints", "--workers", 1),
)
# Runs the command line with the evidence network named by the first argument.
WITH_NETWORK = (
    "import sys, numpy; from engine.surface import network; from demviewer.cli import main; "
    "weights = network.rounded(numpy.load(sys.argv[1])); "
    "network.shipped_weights = lambda: weights; sys.exit(main(sys.argv[2:]))"
)


def program_with(network: Path | None) -> tuple[object, ...]:
    return sys.executable, *(("-c", WITH_NETWORK, network) if network else ("-m", "demviewer"))


class Bench:
    def __init__(self, data: Path, scratch: Path) -> None:
        self.sites, self.tools, self.out = data / "sites", data.parent / "tools", scratch

    def run(self, dem: Path, *flags: object, network: Path | None = None) -> dict[str, float]:
        words = (*program_with(network), "run", dem, "--out", self.out, *flags)
        start, memory = time.perf_counter(), 0
        process = psutil.Popen(
            list(map(str, words)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )
        while process.poll() is None:
            memory = max(memory, process.memory_info().rss)
            time.sleep(0.05)
        if process.returncode:
            sys.exit(process.stderr.read().decode())
        return {
            "seconds": round(time.perf_counter() - start, 1),
            "footprint_seconds": json.loads((self.out / "report.json").read_text())["seconds"][
                "footprints"
            ],
            "megabytes": memory // 10**6,
            "parts": pyogrio.read_info(self.out / "footprints.gpkg", layer="parts")["features"],
        }

    def tool(self, name: str, *words: object) -> str:
        command = [sys.executable, str(self.tools / name), *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout

    def scored(
        self, site: str, *flags: object, dem: Path | None = None, network: Path | None = None
    ) -> dict[str, float]:
        dem = dem or self.sites / site / "dsm.tif"
        figures = self.run(dem, *flags, network=network)
        model = self.out / "buildings.city.json"
        return figures | json.loads(self.tool("score.py", self.sites / site, model, "--dsm", dem))


def row(label: str, figures: dict[str, float], *names: str) -> None:
    print(
        f"| {label} | " + " | ".join(f"{name} {figures[name]:g}" for name in names) + " |",
        flush=True,
    )


def network_for(site: str, networks: Path | None) -> Path | None:
    return networks and networks / f"{fold_of(site)}.npz"


def sites(bench: Bench, networks: Path | None) -> None:
    for kind, names in ("lidar", LIDAR), ("matched", MATCHED):
        results = []
        for site in names:
            results.append(bench.scored(site, network=network_for(site, networks)))
            row(
                site, results[-1], "quality", "within_1m", "rmse_m", "parts", "seconds", "megabytes"
            )
        means = {
            name: round(mean(r[name] for r in results), 1) for name in ("quality", "within_1m")
        }
        row(kind, means | {"parts": sum(r["parts"] for r in results)}, *means, "parts")


def photos(bench: Bench, networks: Path | None) -> None:
    for site in MATCHED:
        if (photo := bench.sites / site / "ortho.tif").exists():
            figures = bench.scored(site, "--orthophoto", photo, network=network_for(site, networks))
            row(f"{site} with its orthophoto", figures, "quality")


def marks(bench: Bench, networks: Path | None) -> None:
    """The quality after each round of simulated marks."""
    command = bench.out / "demviewer"
    for site in MATCHED:
        words = shlex.join(map(str, program_with(network_for(site, networks))))
        command.write_text(f'#!/bin/sh\nexec {words} "$@"\n')
        command.chmod(0o700)
        qualities = bench.tool("simulate_marks.py", command, bench.sites / site).strip()
        print(f"| {site} | {qualities} |", flush=True)


def harder(bench: Bench, networks: Path | None) -> None:
    for site in ("fusa", "delft_centre"):
        variants = bench.out / "variants"
        bench.tool("dsm_variants.py", bench.sites / site / "dsm.tif", variants)
        for name in ("harder_hillside.tif", "harder_stereo.tif"):
            figures = bench.scored(site, dem=variants / name, network=network_for(site, networks))
            row(f"{site} {name}", figures, "quality")


def papers(bench: Bench, networks: Path | None) -> None:
    for flags in (
        ("--energy", "flux"),
        ("--preset", "tournaire"),
        ("--energy", "volume"),
        ("--preset", "ortner", "--roofs", "profile"),
    ):
        row(
            f"gothenburg {' '.join(flags)}",
            bench.scored("gothenburg", *flags),
            "quality",
            "rmse_m",
            "parts",
            "seconds",
        )


def race(bench: Bench, networks: Path | None) -> None:
    for iterations, seeds in ((300_000, 5), (5_000_000, 3)):
        for seed in range(seeds):
            figures = bench.run(
                bench.sites / "ign_town" / "dsm.tif",
                *RACE,
                "--iterations",
                iterations,
                "--seed",
                seed,
            )
            figures |= json.loads(bench.tool("flux_energy.py", bench.out / "footprints.gpkg"))
            row(
                f"{iterations} proposals, seed {seed}",
                figures,
                "energy",
                "footprint_seconds",
                "illegal",
            )


def main() -> None:
    tables = {table.__name__: table for table in (sites, photos, marks, harder, papers, race)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=Path("../shared/data"))
    parser.add_argument("--only", choices=tables, nargs="+", default=list(tables))
    parser.add_argument(
        "--held-out",
        type=Path,
        metavar="DIR",
        help="judge each site with the network that train_evidence fitted without it",
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, Path(scratch))
        subprocess.run(
            [sys.executable, "-m", "demviewer", "run", "--out", scratch, "--iterations", "1000"],
            capture_output=True,
            check=True,
        )  # compiles the kernels
        for name in arguments.only:
            tables[name](bench, arguments.held_out)


if __name__ == "__main__":
    main()
