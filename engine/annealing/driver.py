"""Run a sampler down its temperature levels, in chunks of any size."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import Any

from engine.annealing.sampler import Measurement, Proposal, Sampler
from engine.annealing.thermostat import Thermostat
from engine.model.part import Part
from engine.model.trace import TraceRow
from engine.settings import Settings

FEWEST_LEVELS, MOST_LEVELS = 100, 200
STEPS_A_LEVEL = 5000
MOST_TRACE_ROWS = 2000
MOST_CHECKPOINTS = 256
MOST_CHECKPOINTED_PARTS = 500_000


@dataclass(frozen=True)
class Snapshot:
    """An immutable view of a run, safe to hand to another thread."""

    stage: str
    iteration: int
    planned: int  # iterations in all, as things stand
    temperature: float
    held: bool
    measurement: Measurement
    parts: tuple[Part, ...]
    trace: tuple[TraceRow, ...]  # reaches past `iteration` while the run is rewound
    change: str = ""  # what the user has changed during this level
    planned_temperatures: tuple[float, float] = (1.0, 1.0)  # the first and the last


@dataclass(frozen=True)
class _Checkpoint:
    iteration: int
    thermostat: Thermostat
    settings: Settings
    state: Any


class Annealing:
    """One sampler's run down its temperature levels.

    With `keep_history`, the run can be rewound to the start of an earlier level.
    """

    def __init__(self, sampler: Sampler, settings: Settings, keep_history: bool = False) -> None:
        self.sampler = sampler
        self.settings = settings
        self.iteration = 0
        self.trace: list[TraceRow] = []
        plan = sampler.plan()
        levels = min(max(plan.iterations // STEPS_A_LEVEL, FEWEST_LEVELS), MOST_LEVELS)
        levels = min(levels, plan.iterations)
        self._thermostat = Thermostat(plan, levels, plan.start_temperature, levels)
        self._keep_history = keep_history
        self._checkpoints: list[_Checkpoint] = []
        self._changes: list[str] = []
        self._left_in_level = 0
        self._checkpoint()
        self._begin_level()

    @property
    def done(self) -> bool:
        return self._thermostat.levels_left == 0

    @property
    def held(self) -> bool:
        return self._thermostat.held

    @property
    def temperature(self) -> float:
        return self._thermostat.temperature

    @property
    def planned(self) -> int:
        later_levels = max(self._thermostat.levels_left - 1, 0)
        return self.iteration + self._left_in_level + self._steps_in_last(later_levels)

    def advance(self, steps: int) -> int:
        """Make up to that many proposals, and return how many were made."""
        start = self.iteration
        self._forget_future()
        while not self.done and self.iteration < start + steps:
            chunk = min(start + steps - self.iteration, self._left_in_level)
            self.sampler.advance(chunk, self._thermostat.temperature)
            self._count(chunk)
        return self.iteration - start

    def step(self) -> Proposal:
        """Make one proposal, of a run that is not done, and tell all about it."""
        self._forget_future()
        proposal = self.sampler.step(self._thermostat.temperature)
        self._count(1)
        return proposal

    def snapshot(self) -> Snapshot:
        return Snapshot(
            self.sampler.stage,
            self.iteration,
            self.planned,
            self._thermostat.temperature,
            self.held,
            self.sampler.measure(),
            self.sampler.parts(),
            tuple(self.trace),
            ", ".join(self._changes),
            (self._thermostat.plan.start_temperature, self._thermostat.plan.end_temperature),
        )

    def hold(self, held: bool) -> None:
        self._change("hold" if held else "release", replace(self._thermostat, held=held))

    def reheat(self) -> None:
        self._change("reheat", self._thermostat.reheated())

    def set_temperature(self, temperature: float) -> None:
        """The cooling goes on from there, unless the temperature is held."""
        if temperature != self._thermostat.temperature:
            label = "warmed" if temperature > self._thermostat.temperature else "cooled"
            self._change(label, self._thermostat.set_to(temperature))

    def quench(self) -> None:
        self._change("quench", self._thermostat.quenched())

    def retune(self, settings: Settings) -> None:
        """Take over the live settings; the trace marks those that differ."""
        changed = [name for name, old in vars(self.settings).items() if vars(settings)[name] != old]
        if not changed:
            return
        self.settings = settings
        self.sampler.retune(settings)
        plan = replace(self._thermostat.plan, cooling=self.sampler.plan().cooling)
        self._change(", ".join(changed), replace(self._thermostat, plan=plan))

    def rewind(self, iteration: int) -> None:
        """Go to the last checkpoint up to an iteration. Later ones stay until the run moves on."""
        index = bisect_right(self._checkpoints, iteration, key=lambda kept: kept.iteration)
        checkpoint = self._checkpoints[max(index - 1, 0)]
        self.sampler.restore(checkpoint.state)
        self.iteration = checkpoint.iteration
        self.settings = checkpoint.settings
        self._thermostat = checkpoint.thermostat
        self._changes = []
        self._begin_level()

    def _change(self, label: str, thermostat: Thermostat) -> None:
        self._forget_future()
        was_done, self._thermostat = self.done, thermostat
        if was_done:
            self._begin_level()
        if label not in self._changes:
            self._changes.append(label)

    def _steps_in_last(self, levels: int) -> int:
        """Rounded so that the levels add up to the plan exactly."""
        return self._thermostat.plan.iterations * levels // max(self._thermostat.levels, 1)

    def _begin_level(self) -> None:
        left = self._thermostat.levels_left
        self._left_in_level = 0
        if left:
            self._left_in_level = self._steps_in_last(left) - self._steps_in_last(left - 1)
            self.sampler.begin_level(self._left_in_level)

    def _count(self, steps: int) -> None:
        self.iteration += steps
        self._left_in_level -= steps
        if self._left_in_level == 0:
            measurement = self.sampler.measure()
            self._record(measurement)
            self._thermostat = self._thermostat.next_level(measurement.variance)
            self._checkpoint(measurement.count)
            self._begin_level()

    def _record(self, measurement: Measurement) -> None:
        row = TraceRow(
            self.sampler.stage,
            self.iteration,
            self._thermostat.temperature,
            measurement.terms,
            measurement.count,
            measurement.variance,
            measurement.acceptance,
            ", ".join(self._changes),
        )
        self._changes = []
        if len(self.trace) >= MOST_TRACE_ROWS:
            self.trace = [old for index, old in enumerate(self.trace) if index % 2 or old.change]
        self.trace.append(row)

    def _checkpoint(self, part_count: int = 0) -> None:
        if not self._keep_history:
            return
        room = min(MOST_CHECKPOINTS, max(8, MOST_CHECKPOINTED_PARTS // max(part_count, 1)))
        while len(self._checkpoints) >= room:
            del self._checkpoints[self._most_crowded_checkpoint()]
        state = self.sampler.save()
        self._checkpoints.append(
            _Checkpoint(self.iteration, self._thermostat, self.settings, state)
        )

    def _most_crowded_checkpoint(self) -> int:
        """The one whose loss leaves the smallest gap; never the first or the last."""
        at = [checkpoint.iteration for checkpoint in self._checkpoints]
        gaps = [math.inf, *(after - before for before, after in zip(at, at[2:], strict=False))]
        return gaps.index(min(gaps))

    def _forget_future(self) -> None:
        while self._checkpoints and self._checkpoints[-1].iteration > self.iteration:
            self._checkpoints.pop()
        while self.trace and self.trace[-1].iteration > self.iteration:
            self.trace.pop()
