"""What the driver asks of a sampler."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from engine.annealing.factors import Factor
from engine.model.part import Part
from engine.settings import Settings
from engine.surface.dem import Bounds


@dataclass(frozen=True)
class Schedule:
    """The run that a sampler derives from its data and the settings."""

    iterations: int
    start_temperature: float
    end_temperature: float
    cooling: str


@dataclass(frozen=True)
class Measurement:
    """The energy now, and the statistics of the current level so far."""

    terms: Mapping[str, float]
    count: int
    variance: float
    acceptance: Mapping[str, float]  # for each move proposed
    details: Mapping[str, np.ndarray] = field(default_factory=dict)  # copies, for plots


@dataclass(frozen=True)
class Proposal:
    """One step, in the sampler's own numbers."""

    move: str
    removed: tuple[Part, ...]
    added: tuple[Part, ...]
    changes: Mapping[str, float]  # in each energy term; empty if the proposal was impossible
    log_green_ratio: float  # proposal densities, reference law and Jacobian, without the energy
    temperature: float
    probability: float  # min(1, exp(log_green_ratio - sum of changes / temperature))
    accepted: bool
    impossible: str = ""  # why it was refused at once, such as for leaving the allowed sizes
    draw: float | None = None  # uniform in (0, 1); it is accepted if this is under the probability
    factors: tuple[Factor, ...] = ()  # of the ratio above; none need be given for a ratio of one
    block: Bounds | None = None  # the active block, where it enters the ratio or bars the move
    impossible_before: int = 0  # how many a search passed on its way to this proposal


class Sampler(Protocol):
    """A Markov chain whose path does not depend on how its steps are cut into calls."""

    stage: str

    def plan(self) -> Schedule:
        """Under the current settings."""

    def begin_level(self, steps: int) -> None:
        """The next `steps` proposals form one level. Resets the level's statistics."""

    def advance(self, steps: int, temperature: float) -> None:
        """Make that many proposals, never more than the level has left."""

    def step(self, temperature: float) -> Proposal:
        """Make the same proposal as `advance(1, ...)` would, and tell all about it."""

    def measure(self) -> Measurement: ...

    def parts(self) -> tuple[Part, ...]: ...

    def retune(self, settings: Settings) -> None:
        """Take over the live settings, at any step, and compute the energy again."""

    def save(self) -> Any:
        """A compact copy of the state. Called between levels only."""

    def restore(self, saved: Any) -> None:
        """Return to a saved state, with the settings that it was saved under."""
