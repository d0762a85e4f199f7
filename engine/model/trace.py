"""The record that an annealing run keeps of itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class TraceRow:
    """The state at the end of a temperature level, and what happened during that level."""

    stage: str  # "footprints" or "roofs"
    iteration: int  # within the stage
    temperature: float
    terms: Mapping[str, float]
    count: int
    variance: float = 0.0  # of the energy
    acceptance: Mapping[str, float] = field(default_factory=dict)  # for each move proposed
    change: str = ""  # what the user changed during the level

    @property
    def energy(self) -> float:
        return sum(self.terms.values())
