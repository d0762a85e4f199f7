"""Runs set side by side: kept ones, those of a lesson, and those of a sweep."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.model.result import Result
from engine.model.trace import TraceRow
from engine.pipeline import Job
from engine.progress import Progress, no_progress
from engine.settings import Settings, parameters_of
from engine.settings.faces import FaceSettings
from engine.settings.footprints import FootprintSettings
from engine.settings.roofs import RoofSettings
from engine.surface.dem import Dem
from engine.surface.survey import Surface
from engine.teaching.charts import LineChart, colour_of
from engine.teaching.run_charts import count_chart, energy_chart, stage_rows, temperature_chart

MOST_RUNS = 12  # side by side
_REPORTS_A_STAGE, _LONGEST_CHUNK = 50, 500_000
OVERLAYS = {"energy": energy_chart, "count": count_chart, "temperature": temperature_chart}
_FOOTPRINT_PARAMETERS = parameters_of(FootprintSettings) | {"seed": parameters_of(Settings)["seed"]}
_BY_STAGE = {
    "footprints": _FOOTPRINT_PARAMETERS,
    "roofs": parameters_of(RoofSettings),
    "faces": parameters_of(FaceSettings),
}
SWEEPABLE = {
    name: declared
    for parameters in _BY_STAGE.values()
    for name, declared in parameters.items()
    if declared.kind is not tuple
}


@dataclass(frozen=True, eq=False)
class Trial:
    """A finished run, with no more than comparing it takes."""

    name: str
    dem: Dem
    settings: Settings
    parts: tuple[Part, ...]
    trace: tuple[TraceRow, ...]

    @classmethod
    def of(cls, name: str, dem: Dem, result: Result) -> Trial:
        return cls(name, dem, result.settings, result.parts, result.trace)

    def lies_on(self, dem: Dem) -> bool:
        own = self.dem
        return (own.name, own.frame, own.bounds) == (dem.name, dem.frame, dem.bounds)


def run_trials(
    inputs: Inputs,
    runs: Sequence[tuple[str, Settings]],
    surface: Surface | None = None,
    progress: Progress = no_progress,
    last_stage: str | None = None,
) -> Iterator[Trial]:
    """Each named run in turn, as `demviewer run` would make it, or as `last_stage` leaves it."""
    surface = surface or inputs.surveyed(progress)
    for number, (name, settings) in enumerate(runs):

        def report(stage: str, share: float, number: int = number) -> None:
            progress(f"run {number + 1} of {len(runs)}", (number + share) / len(runs))

        job = Job(inputs, settings, surface=surface, progress=report)
        while not (
            job.result or (job.annealing.done and job.annealing.sampler.stage == last_stage)
        ):
            annealing = job.annealing
            report(annealing.sampler.stage, annealing.iteration / max(annealing.planned, 1))
            job.advance(min(annealing.planned // _REPORTS_A_STAGE + 1, _LONGEST_CHUNK))
        parts = job.result.parts if job.result else job.annealing.sampler.parts()
        yield Trial(name, inputs.dem, job.settings, parts, job.trace)


def first_stage_of(names: Collection[str]) -> str:
    """The first stage that any of these settings bears on."""
    stages = (stage for stage, own in _BY_STAGE.items() if own.keys() & names)
    return next(stages, "footprints")


def sweep(settings: Settings, name: str, values: Sequence[Any]) -> list[tuple[str, Settings]]:
    """One run for each value. It ends with the parameter's stage, so that the maps show that."""
    if not 1 <= len(values) <= MOST_RUNS:
        raise InputError(name, f"There are {len(values)} values.", f"Give 1 to {MOST_RUNS}.")
    settings = replace(settings, until="footprints" if name in _FOOTPRINT_PARAMETERS else "solids")
    if name in _BY_STAGE["roofs"]:
        settings = replace(settings, faces=False)
    elif name in _BY_STAGE["faces"]:
        settings = replace(settings, faces=True)
    if name == "energy":
        settings = replace(settings, preset=None)  # which would override it
    runs = [replace(settings, **{name: value}) for value in values]
    return [(f"{name} = {value_in_words(getattr(run, name))}", run) for run in runs]


def suggested_values(settings: Settings, name: str) -> list[Any]:
    """A first sweep: every choice, or a spread round the present value."""
    declared, present = SWEEPABLE[name], getattr(settings, name)
    if declared.choices or declared.kind is bool:
        return list(declared.choices or (True, False))
    if name == "seed":
        return [0, 1, 2, 3]
    w_data = 0.01 if settings.energy_in_use == "volume" else 16  # Ortner's energies are tiny
    typical = {"w_data": w_data, "iterations": 50_000, "roof_iterations": 10_000}
    middle = present or typical.get(name, 1)
    factors = (0.5, 0.75, 1, 1.5) if name.endswith("_side") else (0.25, 1, 4, 16)
    spread = np.clip(np.multiply(middle, factors), declared.low, declared.high)
    return [declared.kind(value) for value in np.unique(spread)]


def value_in_words(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(value) or "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:.12g}" if isinstance(value, float) else "auto" if value is None else str(value)


def differences(settings: Settings, base: Settings) -> Mapping[str, Any]:
    """The settings of the method in which the first departs from the second."""
    names = *(name for parameters in _BY_STAGE.values() for name in parameters), "until"
    return {n: getattr(settings, n) for n in names if getattr(settings, n) != getattr(base, n)}


def overlay_chart(trials: Sequence[Trial], stage: str, quantity: str) -> LineChart | None:
    """One curve for each trial that went through the stage; `quantity` is one of `OVERLAYS`."""
    chart, curves = None, []
    for index, trial in enumerate(trials):
        if rows := stage_rows(trial.trace, stage):
            chart = OVERLAYS[quantity](rows)
            curves.append(replace(chart.curves[0], name=trial.name, colour=colour_of(index)))
    return chart and replace(chart, curves=tuple(curves), marks=(), y_range=None)
