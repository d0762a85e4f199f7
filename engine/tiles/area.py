"""Reconstructing an area tile by tile, with bounded memory, on any number of workers."""

import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from engine.errors import InputError
from engine.files.inputs import OpenedSources, open_sources
from engine.files.rasters import MOST_CELLS_IN_ONE_PIECE
from engine.model.building import Skipped
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Project
from engine.model.result import Result
from engine.pipeline import NO_BUILDINGS
from engine.progress import Progress, no_progress
from engine.quality.sense import sense_warnings
from engine.settings import Settings
from engine.solids.stage import NO_SOLID
from engine.surface.dem import Bounds
from engine.tiles.chunks import ChunkStore
from engine.tiles.grid import CONTEXT, Tile, widened
from engine.tiles.joining import Joiner
from engine.tiles.planning import TilePlan, numbered
from engine.tiles.rasters import write_rasters
from engine.tiles.runners import INSTALL_DASK, Failure, Runner, dask_runner, has_dask, run_here
from engine.tiles.search import TileSearch
from engine.tiles.store import TileStore
from engine.wording import counted

TILE_FOLDER = "tiles"
_DISK_BYTES_A_CELL = 16  # the tiles' surveys, and the two rasters once compressed
_WORKER_BYTES, _WORKER_BYTES_A_CELL = 400_000_000, 600
_MOST_FAILURES_NAMED = 5
_NO_HEIGHTS = "The DEM has no heights there."


def bounds_of_work(opened: OpenedSources) -> Bounds:
    """What a run in one piece reads: all of the DEM, or the area of interest and its context."""
    if opened.aoi is None:
        return opened.dem.bounds
    around = widened(opened.aoi.bounds, CONTEXT)
    return tuple(np.clip(around, 0, opened.dem.bounds[2:] * 2).tolist())


def needs_tiles(opened: OpenedSources, settings: Settings) -> bool:
    """Whether tiles are asked for, or the area is too large to be worked in one piece."""
    left, bottom, right, top = bounds_of_work(opened)
    cells = round((right - left) * (top - bottom) / opened.dem.pixel**2)
    return settings.tile_size is not None or cells > MOST_CELLS_IN_ONE_PIECE


def reconstruct_area(
    sources: Sources | OpenedSources,
    settings: Settings,
    folder: Path,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Result:
    """What `area_in_chunks` finds, all in memory."""
    opened = open_sources(sources, settings, progress) if isinstance(sources, Sources) else sources
    with area_in_chunks(opened, settings, folder, scheduler, progress) as (result, chunks, _):
        return chunks.added_to(Project(Sources(), result)).result


@contextmanager
def area_in_chunks(
    opened: OpenedSources,
    settings: Settings,
    folder: Path,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Iterator[tuple[Result, ChunkStore, TileStore]]:
    """The result without a surface, parts or solids; the chunks and the tiles that hold those.

    model.tif and residual.tif are written in `folder`. Finished tiles are kept there too, and the
    same call takes them up again. Tiles that fail each attempt are named in an `InputError`, once
    all the others are done.
    """
    plan = TilePlan(opened, settings)
    run = _AreaRun(plan, Path(folder), progress)
    processes = min(settings.cores, max(map(len, plan.turns())))
    runners: AbstractContextManager[Runner] = nullcontext(run_here)
    notes: tuple[str, ...] = ()
    threads = settings.cores
    if scheduler or (processes > 1 and has_dask()):
        bytes_each = _WORKER_BYTES + _WORKER_BYTES_A_CELL * plan.grid.cells_read
        runners, threads = dask_runner(scheduler, processes, bytes_each), 1
    elif processes > 1:
        notes = (f"The tiles ran one after another, as dask is absent. {INSTALL_DASK}",)
    with tempfile.TemporaryDirectory(prefix=".chunks-", dir=folder) as scratch:
        chunks = ChunkStore(Path(scratch))
        with runners as runner:
            run.search(runner, threads)
            run.join(runner, chunks)
        result = run.result(chunks)
        near = partial(chunks.added_to, Project(Sources(), result))
        write_rasters(near, plan, run.store, Path(folder), progress)
        run.store.discard_others()
        doubts = sense_warnings(result, (chunk.result for chunk in chunks))
        yield replace(result, warnings=result.warnings + doubts + notes), chunks, run.store


class _AreaRun:
    def __init__(self, plan: TilePlan, folder: Path, progress: Progress) -> None:
        self.plan = plan
        self.store = TileStore(folder / TILE_FOLDER, plan.grid)
        self._progress = progress
        self._failures: dict[Tile, Failure] = {}
        self._saw_heights = False
        self._joining_seconds = 0.0
        self._unbuilt: list[Part] = []
        needed = len(plan.tiles) * np.prod(plan.grid.core_shape) * _DISK_BYTES_A_CELL
        kept = sum(path.stat().st_size for path in self.store.folder.iterdir())
        if needed - kept > shutil.disk_usage(folder).free:
            cause = f"The run needs about {needed / 1e9:,.1f} GB there, which is not free."
            raise InputError(folder, cause, "Free some space, or write to another disk.")

    def search(self, runner: Runner, threads: int) -> None:
        for turn in self.plan.turns():
            for (tile, key), outcome in runner(self._searches(turn, threads), self._tick):
                if isinstance(outcome, Failure):
                    self._failures[tile] = outcome
                else:
                    self.store.put(tile, key, outcome)
        self._report_failures()
        if not self._saw_heights:
            name = self.plan.opened.dem.name
            raise InputError(name, "Every cell is nodata.", "Use an area that has heights.")

    def join(self, runner: Runner, chunks: ChunkStore) -> None:
        plan, started, last = self.plan, time.perf_counter(), 0
        if plan.settings.until == "footprints":
            for number, result in enumerate(map(self.store.result_of, plan.tiles)):
                parts = numbered(result.parts, last + 1)
                chunks.put(number, Project(Sources(), replace(result, parts=parts, trace=())))
                last += len(parts)
            return

        def tick() -> None:
            self._progress("joining", last / len(plan.tiles))

        for number, outcome in runner(Joiner(plan, self.store).works(), tick):
            last = max(last, number)
            if isinstance(outcome, Failure):
                self._failures[plan.tiles[number]] = outcome
            else:
                chunks.put(number, outcome[0])
                self._unbuilt += outcome[1]
        self._report_failures()
        self._unbuilt.sort(key=lambda part: part.id)
        self._joining_seconds = time.perf_counter() - started

    def result(self, chunks: ChunkStore) -> Result:
        """Seconds are summed over the tiles; the trace is that of the tile with the most parts."""
        opened, finished = self.plan.opened, self.store.finished
        tiles = [finished[tile].result for tile in self.plan.tiles]
        seconds = Counter({"footprints": 0.0, "roofs": 0.0, "solids": self._joining_seconds})
        for tile in tiles:
            seconds.update(tile.seconds)
        warnings = [*opened.dem.notes, *opened.notes, *(w for t in tiles for w in t.warnings)]
        if self._unbuilt:
            middles = opened.dem.frame.to_world(
                [(part.rect.x, part.rect.y) for part in self._unbuilt]
            )
            places = "; ".join(f"{x:.0f}, {y:.0f}" for x, y in middles[:_MOST_FAILURES_NAMED])
            lost = counted(len(self._unbuilt), "part")
            warnings.append(f"{lost} got no solid when the tiles were joined, such as at {places}.")
        return Result(
            opened.dem.frame,
            self.plan.settings,
            outlines=opened.outlines or (),
            skipped=opened.skipped + self._skipped(chunks),
            warnings=tuple(dict.fromkeys(warnings)) + (() if len(chunks) else (NO_BUILDINGS,)),
            seconds=dict(seconds),
            trace=self.store.result_of(
                max(self.plan.tiles, key=lambda t: finished[t].part_count)
            ).trace,
        )

    def _skipped(self, chunks: ChunkStore) -> tuple[Skipped, ...]:
        if self.plan.settings.until == "footprints" or self.plan.opened.outlines is None:
            return ()
        built = {building.id for chunk in chunks for building in chunk.result.buildings}
        skipped = list(self.plan.outside)
        for tile in self.plan.tiles:
            result = self.store.finished[tile].result
            reasons = {entry.id: entry.reason for entry in result.skipped}
            otherwise = NO_SOLID if result.seconds else _NO_HEIGHTS
            unbuilt = (outline.id for outline in self.plan.outlines_of(tile))
            skipped += [
                Skipped(id, reasons.get(id, otherwise)) for id in unbuilt if id not in built
            ]
        return tuple(skipped)

    def _searches(
        self, tiles: list[Tile], threads: int
    ) -> Iterator[tuple[tuple[Tile, str], TileSearch]]:
        """Those still to be done, each read only when a worker has room for it."""
        for tile in tiles:
            self._tick()
            try:
                search = self.plan.search(tile, self.store, threads)
            except InputError as error:
                self._failures[tile] = Failure.of(error)
                continue
            self._saw_heights |= not np.isnan(search.inputs.dem.heights).all()
            key = search.key()
            if not self.store.recall(tile, key):
                yield (tile, key), search

    def _tick(self) -> None:
        done = len(self.store.finished) + len(self._failures)
        self._progress("tiles", done / len(self.plan.tiles))

    def _report_failures(self) -> None:
        if not self._failures:
            return
        dem = self.plan.opened.dem
        lines = [f"{len(self._failures)} of {len(self.plan.tiles)} tiles failed."]
        for tile, failure in sorted(self._failures.items())[:_MOST_FAILURES_NAMED]:
            corners = dem.frame.to_world(np.reshape(self.plan.grid.core(tile), (2, 2)))
            (left, bottom), (right, top) = corners
            place = f"x {left:.0f} to {right:.0f}, y {bottom:.0f} to {top:.0f}"
            lines.append(f"  {place}: {failure.cause}")
        remedy = "Mend the cause and run the same command again; the finished tiles are kept."
        raise InputError(dem.name, "\n".join(lines) + "\n", remedy)
