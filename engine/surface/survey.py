"""What is known of a DEM before any building is looked for.

Kernels import this module, and are compiled again whenever one that it imports changes. The work
is therefore in `surveying`, which is loaded only when it is needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.progress import Progress, no_progress
from engine.surface.dem import Bounds, Dem

if TYPE_CHECKING:
    from engine.surface.marks import Mark
    from engine.surface.surveying import Survey


@dataclass(frozen=True, eq=False)
class Surface:
    """A DEM and the layers derived from it, all float32 on its grid and free of NaN."""

    dem: Dem
    filled: np.ndarray  # the heights, with nodata taken from the nearest cell
    ground: np.ndarray
    evidence: np.ndarray  # the probability that a cell is building
    noise: float  # standard deviation of the heights on smooth surfaces, in metres
    blur: float = 0.0  # metres over which a wall's step is smeared, beyond the cell's own width
    notes: tuple[str, ...] = ()  # why the evidence may be wrong, and what would help
    origin: Survey | None = field(default=None, repr=False)  # None unless a survey made it
    ruled_out: np.ndarray | None = None  # true where a mark or a mask allows no building
    ruled_in: np.ndarray | None = None  # true where a mark demands one

    def __getstate__(self) -> dict[str, object]:
        """A copy for a worker process leaves the survey behind, which is many times its size."""
        return vars(self) | {"origin": None}

    @property
    def above_ground(self) -> np.ndarray:
        return self.filled - self.ground

    def crop(self, bounds: Bounds) -> Surface:
        window = self.dem.window(bounds)
        layers = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        cut: dict[str, Any] = {name: layer[window] for name, layer in layers.items()}
        return replace(self, dem=self.dem.crop(bounds), **cut)

    def under_footprints(self, shift: tuple[float, float]) -> Surface:
        """The surface moved under given footprints that `shift` would put on their buildings."""
        return replace(self, dem=self.dem.shifted(-shift[0], -shift[1])) if any(shift) else self

    def with_marks(self, marks: Sequence[Mark]) -> Surface:
        """The ground and the evidence as these marks correct them, in place of any earlier ones."""
        from engine.surface.surveying import Survey

        return (self.origin or Survey.of(self.dem, self.ground)).surface(marks)


def survey(
    dem: Dem,
    dtm: np.ndarray | None = None,
    vegetation: np.ndarray | None = None,
    progress: Progress = no_progress,
) -> Surface:
    """Find a DEM's ground and evidence.

    `dtm` replaces the estimated ground; `vegetation` is true where no building can be.
    """
    from engine.surface.surveying import Survey

    return Survey.of(dem, dtm, vegetation, progress=progress).surface()
