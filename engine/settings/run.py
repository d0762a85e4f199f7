"""Settings of the run as a whole."""

import os
from dataclasses import dataclass

from engine.settings.parameter import parameter

COOLINGS = ("geometric", "logarithmic", "adaptive", "constant")


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    seed: int = parameter(
        0, int, "Seed", "The same seed and settings give the same result.", low=0, high=2**31 - 1
    )
    workers: int | None = parameter(
        None, int, "Cores", "Cores to use; by default all. The result is the same.", low=1, high=256
    )
    until: str = parameter(
        "solids",
        str,
        "Stop after",
        "With footprints, stop before the roofs and keep the sampler's untouched rectangles.",
        choices=("footprints", "solids"),
    )

    @property
    def cores(self) -> int:
        return self.workers or os.cpu_count() or 1
