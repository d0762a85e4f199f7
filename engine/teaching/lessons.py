"""A lesson: a set-up, a question, an experiment that decides it, and the answer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.demo.town import NOISES, SMALLEST_SIZE, Town, demo_town
from engine.model.inputs import Inputs
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.settings.parameter import parameter
from engine.surface.survey import Surface
from engine.teaching.figures import USUAL_FIGURES
from engine.teaching.trials import Trial, differences, first_stage_of, run_trials


@dataclass(frozen=True)
class TownPlan:
    """The arguments of a generated town; by default, those of the demo town."""

    seed: int = parameter(0, int, "Seed", "Another seed, another town.", low=0, high=2**31 - 1)
    size: float = parameter(200.0, float, "Size", "A side.", unit="m", low=SMALLEST_SIZE, high=1000)
    noise: str = parameter("lidar", str, "Noise", "The sensor.", choices=NOISES)
    trees: bool = parameter(True, bool, "Trees", "Whether it has any.")

    def town(self) -> Town:
        return demo_town(self.seed, self.noise, size=self.size, trees=self.trees)


@dataclass(frozen=True)
class Lesson:
    """A question, an experiment and an answer.

    Its experiment is runs to compare on one town, or else one of the small chains.
    """

    title: str
    text: str  # the set-up, on show from the start
    runs: tuple[tuple[str, Mapping[str, Any]], ...]  # each a name, and its own settings
    settings: Mapping[str, Any] = field(default_factory=dict)  # common to the runs
    town: TownPlan | None = None  # None stands for the DEM that is open
    figures: tuple[str, ...] = USUAL_FIGURES
    plot: str = "energy"
    stage: str = "footprints"  # of the plot
    finish: bool = True  # else the maps show the parts as that stage leaves them
    question: str = ""
    answer: str = ""  # hidden until it is asked for
    chain: str | None = None  # one of `SMALL_CHAINS`

    @classmethod
    def of(
        cls, title: str, text: str, runs: Sequence[tuple[str, Settings]], town: TownPlan | None
    ) -> Lesson:
        """A lesson from some runs.

        It stores only what departs from the defaults, and what all runs share just once.
        """
        changes = [differences(settings, Settings()) for _, settings in runs]
        common = {k: v for k, v in changes[0].items() if all(c.get(k) == v for c in changes)}
        own = [{k: v for k, v in each.items() if k not in common} for each in changes]
        named = tuple(zip((name for name, _ in runs), own, strict=True))
        stage = first_stage_of({name for each in own for name in each})
        return cls(title, text, named, common, town, stage=stage)

    def named_settings(self, workers: int | None = None) -> list[tuple[str, Settings]]:
        """Over the defaults, so that a lesson goes the same way for everybody."""
        common = {**self.settings, "workers": workers}
        return [(name, Settings(**{**common, **own})) for name, own in self.runs]

    def trials(
        self,
        inputs: Inputs,
        workers: int | None = None,
        progress: Progress = no_progress,
        surface: Surface | None = None,
    ) -> Iterator[Trial]:
        last_stage = None if self.finish else self.stage
        return run_trials(inputs, self.named_settings(workers), surface, progress, last_stage)
