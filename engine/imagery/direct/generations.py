"""What a watcher sees of a fit, generation by generation."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.imagery.direct.evolution import Solution
from engine.imagery.direct.polyhedron import Polyhedron
from engine.imagery.view import View
from engine.progress import Progress

STAGES = ("flat", "triangles", "one facet", "several facets", "first pass", "second pass")


@dataclass(frozen=True, eq=False)
class Generation:
    """The best roof so far in one of the `STAGES`. Scores compare only within a stage."""

    stage: str
    number: int  # from 0, through all stages
    polyhedron: Polyhedron
    score: float
    views: tuple[View, ...]  # those in use, the first first
    outliers: np.ndarray  # (n, 2) pixels of the first view; none before the second pass


@dataclass
class Reporter:
    views: tuple[View, ...]
    watch: Callable[[Generation], None] | None
    progress: Progress
    outliers: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    count: int = 0
    stage: str = ""
    best: Solution | None = None

    def report(self, stage: str, solution: Solution) -> None:
        """Tell the watcher of a generation.

        A stage may hold several evolutions; the best of them is shown.
        """
        self.progress("direct fit", STAGES.index(stage) / len(STAGES))
        if self.best is None or stage != self.stage or solution.score < self.best.score:
            self.stage, self.best = stage, solution
        if self.watch:
            self.outliers.flags.writeable = False
            roof, score = self.best.polyhedron, self.best.score
            self.watch(Generation(stage, self.count, roof, score, self.views, self.outliers))
        self.count += 1

    def conclude(self, chosen: Solution) -> None:
        """The last generation shows the result, even if a richer model scored a little better."""
        self.best = None
        self.report(self.stage, chosen)
