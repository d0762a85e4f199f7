"""Differential Evolution of one model on one set of samples, generation by generation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from engine.imagery.direct.models import Model
from engine.imagery.direct.polyhedron import Polyhedron
from engine.imagery.direct.samples import Samples
from engine.imagery.direct.transfer import dissimilarities
from engine.settings.direct_fit import MEASURES, DirectFitSettings

_GRAZING = 0.5  # a facet's size in an image, over what it would be if level
_GRAZING_COST = 3.0


class Solution(NamedTuple):
    model: Model
    w: np.ndarray
    score: float

    @property
    def polyhedron(self) -> Polyhedron:
        return self.model.polyhedron(self.w)


Watch = Callable[[Solution], None]


@dataclass(frozen=True, eq=False)
class Evolution:
    samples: Samples
    heights: tuple[float, float]
    settings: DirectFitSettings
    rng: np.random.Generator
    tolerance: float  # it ends when a generation's scores differ by this share
    caution: float = 1.0  # the weight of the model's own costs

    def scores(self, planes: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The scores of the roofs (n, planes, 3), on the samples whose indices are `chosen`."""
        measure = MEASURES.index(self.settings.measure)
        return dissimilarities(self.samples.greys, chosen, np.array(planes, order="C"), measure)

    def from_flat(self, model: Model, z: float, chosen: np.ndarray, watch: Watch) -> Solution:
        """Evolve a population drawn around the flat roof at the height `z`."""
        return self._run(model, self._drawn(model.around_flat(z)), chosen, watch)

    def refine(self, start: Solution, chosen: np.ndarray, watch: Watch) -> Solution:
        """Evolve a solution together with a population drawn around it."""
        first = self._drawn(start.model.around(start.w))
        first[0] = start.w
        return self._run(start.model, first, chosen, watch)

    def _grazing_cost(self, planes: np.ndarray) -> np.ndarray:
        """A facet seen edge-on covers so few pixels that it could match anything."""
        facing = 1 - planes[..., 1:] @ self.samples.leans.T
        best_pair = np.minimum(facing[..., 0], facing[..., 1:].max(axis=-1))
        return _GRAZING_COST * (_GRAZING - best_pair.min(axis=-1)).clip(0)

    def _drawn(self, box: np.ndarray) -> np.ndarray:
        return self.rng.uniform(box[:, 0], box[:, 1], (self.settings.population, len(box)))

    def _run(self, model: Model, first: np.ndarray, chosen: np.ndarray, watch: Watch) -> Solution:
        def score(columns: np.ndarray) -> np.ndarray:
            planes = model.planes(columns.T)
            costs = self.caution * model.cost(columns.T) + self._grazing_cost(planes)
            return self.scores(planes, chosen) * (1 + costs)

        def report(intermediate_result: optimize.OptimizeResult) -> None:  # scipy needs this name
            watch(Solution(model, intermediate_result.x, float(intermediate_result.fun)))

        best = optimize.differential_evolution(
            score,
            model.bounds(*self.heights),
            strategy="randtobest1bin",
            maxiter=self.settings.generations,
            tol=self.tolerance,
            mutation=(0.4, 0.9),
            recombination=0.9,
            rng=self.rng,
            callback=report,
            polish=False,
            init=first,
            updating="deferred",
            vectorized=True,
        )
        return Solution(model, best.x, float(best.fun))
