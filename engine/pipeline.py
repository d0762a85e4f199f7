"""From a DEM to buildings: ground, footprints, roofs, solids."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import shapely

from engine.annealing.driver import Annealing, Snapshot
from engine.annealing.sampler import Proposal
from engine.footprints.sampler import FootprintSampler
from engine.model.building import Building, Outline
from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.model.result import Result
from engine.model.trace import TraceRow
from engine.progress import Progress, no_progress
from engine.roofs.fit import best_roof
from engine.roofs.stage import roof_sampler, settled_parts
from engine.settings import Settings, parameters_of
from engine.solids.stage import finish_buildings, parts_for_roofs, surface_for_outlines
from engine.surface.limits import check_workable
from engine.surface.survey import Surface

NO_BUILDINGS = (
    "No building was found. The DEM may show bare ground or trees alone, its pixel size or height "
    "unit may be wrong, or the cost of a rectangle (w_data) may be too high."
)
STOPPED_EARLY = "The run was stopped before it had cooled, so this result is rough."


class Job:
    """One reconstruction, advanced piece by piece. The window and `reconstruct` both drive it.

    Making a job surveys the DEM, unless `surface` is given, and loads the footprint kernels. Parts
    in `keep` stay as they are. With `region`, new parts are sought only there.
    """

    def __init__(
        self,
        inputs: Inputs,
        settings: Settings,
        *,
        surface: Surface | None = None,
        keep: Sequence[Part] = (),
        region: shapely.Geometry | None = None,
        keep_history: bool = False,
        progress: Progress = no_progress,
    ) -> None:
        check_workable(inputs.dem)
        self.inputs = inputs
        self.result: Result | None = None
        self._keep = tuple(keep)
        self._kept_ids = frozenset(part.id for part in keep)
        self._region = region
        self._keep_history = keep_history
        self._progress = progress
        self._seconds: dict[str, float] = defaultdict(float)
        with self._timed("ground"):
            self.surface = surface or inputs.surveyed(progress)
        self.search_surface = self.surface  # what the footprint energy sees
        if inputs.outlines is not None:
            self.search_surface = surface_for_outlines(self.surface, inputs.outlines)
        progress("compiling", 0.0)
        sampler = FootprintSampler(
            self.search_surface, settings, inputs.vegetation, self._keep, region
        )
        self._stages = [Annealing(sampler, settings, keep_history)]
        self._current = 0

    @property
    def annealing(self) -> Annealing:
        """The stage that is running, or that ran last."""
        return self._stages[self._current]

    @property
    def settings(self) -> Settings:
        return self.annealing.settings

    @property
    def trace(self) -> tuple[TraceRow, ...]:
        return tuple(row for stage in self._stages for row in stage.trace)

    def advance(self, steps: int) -> None:
        """Make up to that many proposals. After a stage's last, the next call moves on."""
        self._forget_later_stages()
        if self.annealing.done:
            self._leave_stage()
            return
        with self._timed(self.annealing.sampler.stage):
            self.annealing.advance(steps)

    def step(self) -> Proposal | None:
        """Make one proposal; None when the call moved on to the next stage instead."""
        self._forget_later_stages()
        if self.annealing.done:
            self._leave_stage()
            return None
        return self.annealing.step()

    def finish_now(self, progress: Progress = no_progress) -> Result:
        """End the run where it stands. A rectangle with no roof yet gets the best one at once."""
        self._progress = progress
        self._forget_later_stages()
        parts = self.annealing.sampler.parts()
        if self.annealing.sampler.stage == "footprints":
            parts = self._ready_for_roofs(parts)
        roofed = []
        for done, part in enumerate(parts):
            progress("roofs", done / len(parts))
            roofed.append(replace(part, roof=part.roof or best_roof(part.rect, self.surface)))
        result = self._built(tuple(roofed))
        self.result = replace(result, warnings=(*result.warnings, STOPPED_EARLY))
        return self.result

    def snapshot(self) -> Snapshot:
        """The current stage, with the trace of all."""
        return replace(self.annealing.snapshot(), trace=self.trace)

    def retune(self, settings: Settings) -> None:
        """Take over the settings that may change in mid-run, and ignore the others."""
        live = [name for name, declared in parameters_of(Settings).items() if declared.live]
        self.annealing.retune(replace(self.settings, **{n: getattr(settings, n) for n in live}))

    def rewind(self, stage: str, iteration: int) -> None:
        """Show an earlier moment, or a later one again. Advancing continues from there."""
        self._current = [annealing.sampler.stage for annealing in self._stages].index(stage)
        self.annealing.rewind(iteration)
        self.result = None

    def _forget_later_stages(self) -> None:
        del self._stages[self._current + 1 :]

    def _leave_stage(self) -> None:
        parts = self.annealing.sampler.parts()
        if self.annealing.sampler.stage == "roofs":
            self.result = self._built(
                settled_parts(parts, self.surface, self.settings, self._kept_ids)
            )
        elif self.settings.until == "footprints":
            self.result = self._result(self._numbered_from_the_north(parts), ())
        else:
            self._begin_roofs(self._ready_for_roofs(parts))

    def _numbered_from_the_north(self, parts: tuple[Part, ...]) -> tuple[Part, ...]:
        """The sampler's ids are those of its slots, and mean nothing to a reader."""
        found = sorted((p for p in parts if p.id not in self._kept_ids), key=lambda p: -p.rect.y)
        first = max(self._kept_ids, default=0) + 1
        return self._keep + tuple(replace(p, id=n) for n, p in enumerate(found, first))

    def _ready_for_roofs(self, parts: tuple[Part, ...]) -> tuple[Part, ...]:
        parts, outlines = self._numbered_from_the_north(parts), self._outlines_to_build()
        with self._timed("solids"):
            return parts_for_roofs(parts, self.surface, self.settings, outlines, self._progress)

    def _begin_roofs(self, parts: tuple[Part, ...]) -> None:
        self._progress("compiling", 0.0)
        # Profile roofs have no chain and no kernel: setting them up is all their work.
        with self._timed("roofs" if self.settings.roofs == "profile" else "loading"):
            sampler = roof_sampler(parts, self.surface, self.settings)
        self._stages.append(Annealing(sampler, self.settings, self._keep_history))
        self._current += 1

    def _outlines_to_build(self) -> tuple[Outline, ...] | None:
        outlines, region = self.inputs.outlines, self._region
        if outlines is None or region is None:
            return outlines
        kept = {part.outline for part in self._keep}
        return tuple(o for o in outlines if o.id in kept or o.area.intersects(region))

    def _built(self, parts: tuple[Part, ...]) -> Result:
        with self._timed("solids"):
            parts, buildings, skipped = finish_buildings(
                parts,
                self.surface,
                self.settings,
                self._outlines_to_build(),
                fixed=self._kept_ids,
                progress=self._progress,
            )
        result = self._result(parts, buildings)
        return replace(result, skipped=result.skipped + skipped)

    def _result(self, parts: tuple[Part, ...], buildings: tuple[Building, ...]) -> Result:
        inputs = self.inputs
        return Result(
            inputs.dem.frame,
            self.settings,
            parts,
            buildings,
            inputs.outlines or (),
            inputs.skipped,
            inputs.dem.notes + inputs.notes + (() if parts else (NO_BUILDINGS,)),
            {"footprints": 0.0, "roofs": 0.0} | self._seconds,
            self.trace,
            self.surface,
        )

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._seconds[stage] += time.perf_counter() - start


def run_job(job: Job, progress: Progress = no_progress) -> Result:
    """Drive a job to its end at full speed."""
    while job.result is None:
        annealing = job.annealing
        progress(annealing.sampler.stage, annealing.iteration / max(annealing.planned, 1))
        job.advance(int(np.clip(annealing.planned // 50, 1, 500_000)))
    return job.result


def reconstruct(inputs: Inputs, settings: Settings, progress: Progress = no_progress) -> Result:
    """Find the buildings of an area that is in memory."""
    return run_job(Job(inputs, settings, progress=progress), progress)
