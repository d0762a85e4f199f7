"""What the window knows of the job."""

from dataclasses import dataclass
from typing import Literal

from engine.annealing.driver import Snapshot
from engine.annealing.sampler import Proposal

TILES = "tiles"  # the key of the worker's task for a run in tiles


@dataclass(frozen=True)
class Run:
    """The job as last seen. A finished job is idle, and keeps its last snapshot."""

    state: Literal["idle", "running", "paused"] = "idle"
    snapshot: Snapshot | None = None
    proposal: Proposal | None = None  # after a single step
    rate: float = 0.0  # proposals a second

    @property
    def active(self) -> bool:
        return self.state != "idle"

    @property
    def stage(self) -> str:
        return self.snapshot.stage if self.active and self.snapshot else ""
