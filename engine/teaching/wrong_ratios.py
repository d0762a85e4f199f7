"""Births and deaths with no energy, under the right Green ratio and under wrong ones.

The right one leaves the count with the Poisson law of the reference process. It is the product of
the factors that Step shows for the footprint sampler.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from engine.annealing.factors import log_product
from engine.footprints.ratio_factors import birth_death_factors
from engine.footprints.rules import space_for
from engine.settings import Settings
from engine.teaching.charts import COLOURS, Chart, Curve, LineChart

MEAN_COUNT, MOST_RECTANGLES = 8, 40
_AREA = 1000.0  # m²
_SPACE = space_for(Settings(intensity=MEAN_COUNT / _AREA))


@dataclass(frozen=True)
class Recipe:
    name: str
    birth_share: float = 0.5  # of the proposals; the ratio takes it for a half
    uses_ratio: bool = True


RECIPES = (
    Recipe("The right ratio"),
    Recipe("2 births to 1 death", birth_share=2 / 3),
    Recipe("No ratio", uses_ratio=False),
)


class CountChain:
    """The number of rectangles. With no energy, where they lie changes no verdict."""

    def __init__(self, recipe: Recipe, random: np.random.Generator) -> None:
        self.recipe = recipe
        self.count = 0
        self.visits = np.zeros(MOST_RECTANGLES + 1, int)
        self._random = random
        # The Green ratio of a birth and of a death, by the count; none leaves the range.
        self._births = [*(self._ratio(fewer, True) for fewer in range(MOST_RECTANGLES)), 0.0]
        self._deaths = [0.0, *(self._ratio(fewer, False) for fewer in range(MOST_RECTANGLES))]

    @property
    def mean(self) -> float:
        return float(self.visits @ np.arange(len(self.visits)) / max(self.visits.sum(), 1))

    def advance(self, steps: int) -> None:
        count, counts = self.count, []
        for kind, draw in self._random.random((steps, 2)).tolist():
            if kind < self.recipe.birth_share:
                count += draw < self._births[count]
            else:
                count -= draw < self._deaths[count]
            counts.append(count)
        self.count = count
        self.visits += np.bincount(np.array(counts, int), minlength=len(self.visits))

    def _ratio(self, fewer: int, is_birth: bool) -> float:
        factors = birth_death_factors(_SPACE, fewer, _AREA, is_birth)
        return math.exp(log_product(factors)) if self.recipe.uses_ratio else 1.0


class WrongRatios:
    """One chain for each recipe, side by side."""

    length = 300_000

    def __init__(self, seed: int = 0) -> None:
        self._random = np.random.default_rng(seed)
        self.restart()

    def restart(self) -> None:
        self.chains = [CountChain(recipe, self._random) for recipe in RECIPES]
        self.steps = 0

    def advance(self, steps: int) -> None:
        for chain in self.chains:
            chain.advance(steps)
        self.steps += steps

    def summary(self) -> str:
        means = ", ".join(f"{chain.mean:.1f}" for chain in self.chains)
        return f"Proposals: {self.steps:,}. Mean counts: {means}. It should be λA = {MEAN_COUNT}."

    def charts(self) -> tuple[Chart, ...]:
        counts = np.arange(MOST_RECTANGLES + 1)
        poisson = 100 * stats.poisson.pmf(counts, MEAN_COUNT)
        law = Curve(f"Poisson law of mean {MEAN_COUNT}", counts, poisson, COLOURS[1], bold=True)
        return tuple(
            LineChart(
                "Rectangles",
                "Visits, %",
                (Curve("visits", counts, 100 * chain.visits / max(self.steps, 1), bars=True), law),
                title=chain.recipe.name,
            )
            for chain in self.chains
        )
