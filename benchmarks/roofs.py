"""The roof samplers on generated towns: accuracy, convergence, and what each device contributes.

python -m benchmarks.roofs [--only accuracy,convergence,priors,pipeline] [--plot FILE]
"""

import argparse
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure

from engine.annealing.driver import Annealing
from engine.demo.town import Town, demo_town
from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.model.trace import TraceRow
from engine.pipeline import Job, run_job
from engine.roofs.stage import roof_sampler, settled_parts
from engine.settings import Settings
from engine.surface.survey import Surface, survey

TOWNS = range(3)
BUDGETS = (250, 1000, 4000)  # proposals a roof
PAPER = {"roof_moves": ("height", "form", "jump")}
PLAIN = {"adaptive_jumps": False, "roof_cooling": "geometric"}
SAMPLERS: dict[str, dict[str, Any]] = {
    "Metropolis": {"roofs": "metropolis", "roof_cooling": "geometric"},
    "jumps, fixed matrix, geometric cooling": PAPER | PLAIN,
    "with the adaptive matrix alone": PAPER | PLAIN | {"adaptive_jumps": True},
    "with adaptive cooling alone": PAPER | PLAIN | {"roof_cooling": "adaptive"},
    "with both (the paper)": PAPER,
    "with guided jumps too (the default)": {},
}
PRIORS: dict[str, dict[str, Any]] = {
    "none": {"roof_priors": ()},
    "symmetry": {"roof_priors": ("symmetry",)},
    "gutters": {"roof_priors": ("gutters",)},
    "ridges": {"roof_priors": ("ridges",)},
    "all (the default)": {},
    "all, five times as strong": {"w_symmetry": 0.05, "w_gutters": 0.1, "w_ridges": 0.1},
    "none, and no cost of parameters": {"roof_priors": (), "w_complexity": 0.0},
}
ACCURACY_HEADS = ("buildings", "family right, %", "gutter, m", "ridge, m")


@dataclass(frozen=True)
class Run:
    parts: tuple[Part, ...]
    trace: list[TraceRow]
    seconds: float  # of CPU, from the first proposal to the last


@cache
def surveyed(seed: int, noise: str) -> tuple[Town, Surface]:
    town = demo_town(seed, noise)
    return town, survey(town.dem)


def anneal(town: Town, surface: Surface, **changes: Any) -> Run:
    """On the town's true rectangles."""
    settings = Settings(**changes)
    parts = [replace(part, roof=None) for part in town.parts]
    annealing = Annealing(roof_sampler(parts, surface, settings), settings)
    start = time.process_time()
    annealing.advance(annealing.planned)
    seconds = time.process_time() - start
    return Run(
        settled_parts(annealing.sampler.parts(), surface, settings), annealing.trace, seconds
    )


def print_table(title: str, heads: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    print(f"\n{title}\n")
    for row in (heads, ["---"] * len(heads), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def errors(town: Town, found: Sequence[Part]) -> list[tuple[bool, float, float]]:
    """Each free-standing building against the part that covers most of it; a miss is wrong."""
    outlines = [part.polygon for part in found]
    rows = []
    for true in town.free_standing:
        shared = shapely.area(shapely.intersection(outlines, true.rect.polygon()))
        match = found[int(np.argmax(shared))]
        if shared.max() < true.rect.area / 2:
            rows.append((False, np.inf, np.inf))
            continue
        assert true.roof and match.roof
        right = true.family == match.family and match.source != "faces"
        gutter, ridge = true.roof.gutter - match.roof.gutter, true.roof.ridge - match.roof.ridge
        rows.append((right, abs(gutter), abs(ridge)))
    return rows


def summary(rows: Sequence[tuple[bool, float, float]]) -> list[Any]:
    right, gutters, ridges = np.transpose(rows)
    medians = (f"{np.median(column):.3f}" for column in (gutters, ridges))
    return [len(rows), f"{100 * right.mean():.1f}", *medians]


def accuracy(_: argparse.Namespace) -> None:
    rows = []
    for noise in ("lidar", "stereo"):
        for method in ("jump", "metropolis", "profile"):
            towns = [surveyed(seed, noise) for seed in TOWNS]
            found = [e for t, s in towns for e in errors(t, anneal(t, s, roofs=method).parts)]
            rows.append([noise, method, *summary(found)])
    print_table("On true rectangles; median errors", ("noise", "roofs", *ACCURACY_HEADS), rows)


def pipeline(_: argparse.Namespace) -> None:
    found = []
    for town, surface in (surveyed(seed, "lidar") for seed in TOWNS):
        result = run_job(Job(Inputs(town.dem), Settings(workers=1), surface=surface))
        found += errors(town, result.parts)
    print_table("From the lidar DEM alone; median errors", ACCURACY_HEADS, [summary(found)])


def convergence(arguments: argparse.Namespace) -> None:
    """With no cost of parameters, Metropolis and the jumps minimise the same energy."""
    town, surface = surveyed(0, "lidar")
    count = len(town.parts)

    def run(budget: int, seed: int, changes: dict[str, Any]) -> Run:
        common = {"roof_iterations": budget * count, "seed": seed, "w_complexity": 0.0}
        return anneal(town, surface, **common, **changes)

    least = run(30_000, 0, {}).trace[-1].energy
    rows, curves = [], {}
    for name, changes in SAMPLERS.items():
        row = [name]
        for budget in BUDGETS:
            runs = [run(budget, seed, changes) for seed in range(10)]
            excess = np.array([1000 * (r.trace[-1].energy - least) / count for r in runs])
            row.append(f"{excess.mean():.1f} ± {excess.std(ddof=1) / len(runs) ** 0.5:.1f}")
        levels = [level.acceptance for r in runs for level in r.trace]
        jumps = [100 * level["jump"] for level in levels if "jump" in level]
        row.append(f"{np.mean(jumps):.1f}" if jumps else "")
        rows.append([*row, f"{1e6 * np.mean([r.seconds for r in runs]) / budget / count:.2f}"])
        curves[name] = runs[0].trace
    heads = ("sampler", *(f"{n} a roof" for n in BUDGETS), "jumps accepted, %", "µs a proposal")
    print_table("Final energy above a long run's, mm a roof; mean and error of 10", heads, rows)
    if arguments.plot:
        plot_curves(curves, least, arguments.plot)


def plot_curves(curves: dict[str, list[TraceRow]], least: float, path: Path) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, trace in curves.items():
        excess = [max((row.energy - least) / row.count, 1e-5) for row in trace]
        axes.semilogy([row.iteration / row.count for row in trace], excess, label=name, lw=1)
    axes.set(xlabel="proposals a roof", ylabel="energy above a long run's, m a roof")
    axes.legend(fontsize="small")
    figure.savefig(path, dpi=100)


def junction_steps(town: Town, found: Sequence[Part]) -> list[tuple[float, ...]]:
    """Between touching wings of one building: the steps in gutter and ridge, less the true ones."""

    def steps(one: Part, other: Part) -> np.ndarray:
        assert one.roof and other.roof
        return np.array([one.roof.gutter - other.roof.gutter, one.roof.ridge - other.roof.ridge])

    return [
        tuple(np.abs(steps(found[one.id - 1], found[other.id - 1]) - steps(one, other)))
        for building in town.buildings
        for one, other in combinations(building, 2)
        if one.rect.polygon().distance(other.rect.polygon()) < 1
    ]


def priors(_: argparse.Namespace) -> None:
    rows = []
    for name, changes in PRIORS.items():
        found, steps = [], []
        for town, surface in (surveyed(seed, "stereo") for seed in TOWNS):
            parts = anneal(town, surface, **changes).parts
            found += errors(town, parts)
            steps += junction_steps(town, parts)
        rows.append([name, *summary(found)[1:], *(f"{m:.3f}" for m in np.median(steps, axis=0))])
    heads = ("priors", *ACCURACY_HEADS[1:], "gutter step, m", "ridge step, m")
    print_table("Under stereo noise; median errors", heads, rows)


def main() -> None:
    topics = {topic.__name__: topic for topic in (accuracy, convergence, priors, pipeline)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default=",".join(topics), help="default: %(default)s")
    parser.add_argument("--plot", type=Path, help="draw the convergence curves into this file")
    arguments = parser.parse_args()
    if unknown := set(arguments.only.split(",")) - set(topics):
        parser.error(f"unknown topics: {', '.join(sorted(unknown))}")
    for name in arguments.only.split(","):
        topics[name](arguments)


if __name__ == "__main__":
    main()
