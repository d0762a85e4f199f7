"""What the window knows of the job."""

from dataclasses import dataclass
from typing import Literal

from PySide6.QtCore import QObject, Signal

from engine.annealing.driver import Snapshot
from engine.annealing.sampler import Proposal

TILES = "tiles"  # the key of the worker's task for a run in tiles


@dataclass(frozen=True)
class RunStatus:
    """The job as last seen. A finished job is idle, and keeps its last snapshot."""

    state: Literal["idle", "running", "paused"] = "idle"
    snapshot: Snapshot | None = None
    proposal: Proposal | None = None  # after a single step
    rate: float = 0.0  # proposals a second


class RunMonitor(QObject):
    """Holds the latest `RunStatus`, and tells of each new one."""

    changed = Signal()  # each snapshot
    state_changed = Signal()  # it began, paused or ended, or `warm` or `tiling` changed
    stage_changed = Signal()  # also as it begins and ends; the same id now names another part
    live_changed = Signal()  # other parts are on show

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.status = RunStatus()
        self.warm = False  # whether the kernels are ready
        self.tiling = False  # whether a run in tiles is going

    @property
    def state(self) -> str:
        return self.status.state

    @property
    def snapshot(self) -> Snapshot | None:
        return self.status.snapshot

    @property
    def active(self) -> bool:
        """Whether it is running or paused."""
        return self.state != "idle"

    @property
    def live(self) -> Snapshot | None:
        """The snapshot on show in place of the project's parts."""
        return self.snapshot if self.active else None

    @property
    def stage(self) -> str:
        return self.live.stage if self.live else ""

    def show(self, status: RunStatus) -> None:
        old, was_active, old_stage = self.status, self.active, self.stage
        self.status = status
        if (self.active, self.stage) != (was_active, old_stage):
            self.stage_changed.emit()
        self.changed.emit()
        if status.state != old.state or (status.snapshot is None) != (old.snapshot is None):
            self.state_changed.emit()
        if self.active or was_active:
            self.live_changed.emit()

    def set_warm(self) -> None:
        self.warm = True
        self.state_changed.emit()

    def set_tiling(self, tiling: bool) -> None:
        self.tiling = tiling
        self.state_changed.emit()
