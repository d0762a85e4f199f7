"""From a DEM to buildings: survey, rectangles, catalogue roofs, faces, houses, solids."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from engine.annealing.driver import Annealing, Snapshot
from engine.annealing.sampler import Proposal, Sampler
from engine.faces.sampler import FaceSampler
from engine.faces.stage import face_sampler, finished_parts
from engine.footprints.sampler import FootprintSampler
from engine.houses.grouping import with_houses
from engine.model.building import Building, Outline
from engine.model.inputs import Inputs
from engine.model.part import Part, polygons_of_parts
from engine.model.result import Result
from engine.model.trace import TraceRow
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress, no_progress
from engine.quality.sense import sense_warnings
from engine.roofs.fit import best_roof
from engine.roofs.marked import parts_under_marks
from engine.roofs.stage import roof_sampler, settled_parts
from engine.settings import Settings, parameters_of
from engine.solids.assigning import assigned
from engine.solids.stage import (
    SOLID_FAILED,
    finish_buildings,
    mended_parts,
    surface_for_outlines,
)
from engine.surface.limits import check_workable
from engine.surface.survey import Surface
from engine.surface.surveying import without_evidence
from engine.wording import counted

NO_BUILDINGS = (
    "No building was found. The DEM may show bare ground or trees alone, its pixel size or height "
    "unit may be wrong, or the cost of a rectangle (w_data) may be too high."
)
STOPPED_EARLY = "The run was stopped before it had cooled, so this result is rough."
_NEARLY_RECTANGULAR = 0.85  # of its rectangle
_log = logging.getLogger(__name__)


class Job:
    """One reconstruction, advanced piece by piece. The window and `reconstruct` both drive it.

    Making a job surveys the DEM, unless `surface` is given, and loads the footprint kernels. Parts
    in `keep` stay as they are. With `region`, new parts are sought only there. The geometry,
    which holds the GIL, is done in the `pool`.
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
        pool: ProcessPool = SERIAL,
    ) -> None:
        dem = inputs.dem
        _log.debug("A run on %s: %d x %d cells of %g m", dem.name, *dem.heights.shape, dem.pixel)
        check_workable(dem)
        self.inputs = inputs
        self.result: Result | None = None
        self._keep = tuple(keep)
        self._kept_ids = frozenset(part.id for part in keep)
        self._region = region
        self._keep_history = keep_history
        self._progress = progress
        self._pool = pool
        self._seconds: dict[str, float] = defaultdict(float)
        with self._timed("ground"):
            self.surface = surface or _surveyed(inputs, settings, progress)
        self._roof_surface = self.surface.under_footprints(inputs.footprint_shift)
        self.search_surface = self._roof_surface  # what the footprint energy sees
        if inputs.outlines is not None:
            self.search_surface = surface_for_outlines(self._roof_surface, inputs.outlines)
        # The samplers know a part by its rectangle alone, which may hold much else.
        self._kept_rectangles = tuple(part for part in keep if _is_nearly_rectangular(part))
        if others := [part for part in keep if not _is_nearly_rectangular(part)]:
            self.search_surface = _without_evidence_under(others, self.search_surface)
        progress("compiling", 0.0)
        sampler = FootprintSampler(
            self.search_surface, settings, inputs.vegetation, self._kept_rectangles, region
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
        sampler = self.annealing.sampler
        if isinstance(sampler, FaceSampler):
            result = self._built(self._with_faces(sampler))
        else:
            parts, roofed = sampler.parts(), list[Part]()
            for part in self._ready_for_roofs(parts) if sampler.stage == "footprints" else parts:
                progress("roofs", min(len(roofed) / max(len(parts), 1), 1))
                roofed.append(
                    replace(part, roof=part.roof or best_roof(part.rect, self._roof_surface))
                )
            result = self._built(self._mended(roofed))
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
        sampler = self.annealing.sampler
        _log.debug("The %s end after %d proposals", sampler.stage, self.annealing.iteration)
        if isinstance(sampler, FaceSampler):
            self.result = self._built(self._with_faces(sampler))
        elif sampler.stage == "roofs":
            self._leave_roofs(sampler.parts())
        elif self.settings.until == "footprints":
            self.result = self._result(self._numbered_rectangles(sampler.parts()), ())
        else:
            self._begin_roofs(self._ready_for_roofs(sampler.parts()))

    def _new(self, parts: Sequence[Part]) -> list[Part]:
        return [part for part in parts if part.id not in self._kept_ids]

    def _numbered_from_the_north(self, new: Sequence[Part]) -> tuple[Part, ...]:
        """The kept parts, and the new ones with ids that mean something to a reader."""
        found = sorted(new, key=lambda part: -part.rect.y)
        first = max(self._kept_ids, default=0) + 1
        return self._keep + tuple(replace(p, id=n) for n, p in enumerate(found, first))

    def _numbered_rectangles(self, found: Sequence[Part]) -> tuple[Part, ...]:
        """The sampler numbers its slots after the parts that it was given, not after all kept."""
        given = {part.id for part in self._kept_rectangles}
        return self._numbered_from_the_north([part for part in found if part.id not in given])

    def _ready_for_roofs(self, found: tuple[Part, ...]) -> tuple[Part, ...]:
        parts, outlines = self._numbered_rectangles(found), self._outlines_to_build()
        with self._timed("solids"):
            if outlines is None:
                return parts
            assign = partial(assigned, parts, outlines, self._roof_surface)
            return self._pool.call(assign, self._progress, parts)

    def _begin_roofs(self, parts: tuple[Part, ...]) -> None:
        self._progress("compiling", 0.0)
        # Profile roofs have no chain and no kernel: setting them up is all their work.
        with self._timed("roofs" if self.settings.roofs == "profile" else "loading"):
            self._begin(roof_sampler(parts, self._roof_surface, self.settings))

    def _leave_roofs(self, parts: tuple[Part, ...]) -> None:
        surface, settings = self._roof_surface, self.settings
        parts = settled_parts(parts, surface, settings, self._kept_ids)
        if settings.finds_faces:
            with self._timed("faces"):
                outlines = self._outlines_to_build()
                sampler = face_sampler(
                    self._new(parts),
                    self._keep,
                    outlines,
                    surface,
                    settings,
                    self._progress,
                    self._region,
                    self._pool,
                    self.inputs.orthophoto,
                )
            if sampler is not None:
                self._begin(sampler)
                return
        self.result = self._built(self._mended(parts))

    def _begin(self, sampler: Sampler) -> None:
        self._stages.append(Annealing(sampler, self.settings, self._keep_history))
        self._current += 1

    def _with_faces(self, sampler: FaceSampler) -> tuple[Part, ...]:
        with self._timed("faces"):
            new = finished_parts(
                sampler, self._roof_surface, self.settings, self._progress, self._pool
            )
        return self._numbered_from_the_north(new)

    def _mended(self, parts: Sequence[Part]) -> Sequence[Part]:
        with self._timed("solids"):
            terms = self._roof_surface, self.settings, self._outlines_to_build(), self._kept_ids
            return self._pool.call(partial(mended_parts, parts, *terms), self._progress, parts)

    def _outlines_to_build(self) -> tuple[Outline, ...] | None:
        outlines, region = self.inputs.outlines, self._region
        if outlines is None or region is None:
            return outlines
        kept = {part.outline for part in self._keep}
        return tuple(o for o in outlines if o.id in kept or o.area.intersects(region))

    def _built(self, parts: Sequence[Part]) -> Result:
        """The result of parts that have their roofs: they get their houses and solids."""
        self._progress("houses", 0.0)
        with self._timed("houses"):
            if self.settings.finds_faces and self.inputs.outlines is None:
                parts = (*parts, *parts_under_marks(parts, self.surface, self._region))
            given = [outline.id for outline in self.inputs.outlines or ()]
            terms = self._new(parts), self._keep, self._roof_surface, self.settings
            parts = self._pool.call(lambda _: _in_houses(*terms, given), kept=self._keep)
        with self._timed("solids"):
            parts, buildings, skipped = finish_buildings(
                parts,
                self.surface,
                self._outlines_to_build(),
                self._kept_ids,
                self._progress,
                self._pool,
            )
        result = self._result(parts, buildings)
        warnings = result.warnings
        if failed := [entry.id for entry in skipped if entry.reason == SOLID_FAILED]:
            warnings += (f"{counted(len(failed), 'house')} got no solid: {', '.join(failed)}.",)
        return replace(result, skipped=result.skipped + skipped, warnings=warnings)

    def _result(self, parts: tuple[Part, ...], buildings: tuple[Building, ...]) -> Result:
        inputs = self.inputs
        seconds = ", ".join(f"{stage} {spent:.2f} s" for stage, spent in self._seconds.items())
        _log.debug("%d parts and %d buildings: %s", len(parts), len(buildings), seconds)
        result = Result(
            inputs.dem.frame,
            self.settings,
            parts,
            buildings,
            inputs.outlines or (),
            inputs.skipped,
            inputs.dem.notes
            + inputs.notes
            + self.surface.notes
            + (() if parts else (NO_BUILDINGS,)),
            {"footprints": 0.0, "roofs": 0.0} | self._seconds,
            self.trace,
            self.surface,
        )
        return replace(result, warnings=result.warnings + sense_warnings(result))

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._seconds[stage] += time.perf_counter() - start


def _surveyed(inputs: Inputs, settings: Settings, progress: Progress) -> Surface:
    """The flux energy reads no evidence, unless it has to plan its own length."""
    if settings.energy_in_use == "flux" and settings.until == "footprints" and settings.iterations:
        return without_evidence(inputs.dem, inputs.dtm)
    return inputs.surveyed(progress, settings.cores)


def _is_nearly_rectangular(part: Part) -> bool:
    return part.boundary is None or part.boundary.area > _NEARLY_RECTANGULAR * part.rect.area


def _without_evidence_under(parts: Sequence[Part], surface: Surface) -> Surface:
    under = surface.dem.mask_of(polygons_of_parts(parts))
    return replace(surface, evidence=np.where(under, np.float32(0), surface.evidence))


def _in_houses(
    parts: Sequence[Part],
    kept: Sequence[Part],
    surface: Surface,
    settings: Settings,
    given_ids: Sequence[str],
) -> tuple[Part, ...]:
    cut_blocks = settings.buildings == "houses"
    housed = with_houses([*kept, *parts], surface, cut_blocks, given_ids, settings.finds_faces)
    return (*housed[: len(kept)], *_with_confidence(housed[len(kept) :], surface))


def _with_confidence(parts: Sequence[Part], surface: Surface) -> list[Part]:
    """Each with the mean evidence under it."""
    owner, *cells = surface.dem.cells_in_each(polygons_of_parts(parts))
    counts = np.bincount(owner, minlength=len(parts)).tolist()
    totals = np.bincount(owner, surface.evidence[*cells], len(parts)).tolist()
    return [
        replace(part, confidence=round(total / count, 3) if count else None)
        for part, total, count in zip(parts, totals, counts, strict=True)
    ]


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
