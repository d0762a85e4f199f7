"""Reconstructing an area tile by tile, with bounded memory, on any number of workers."""

import shutil
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.errors import InputError
from engine.files.inputs import OpenedSources, open_sources
from engine.files.rasters import MOST_CELLS_IN_ONE_PIECE
from engine.model.building import Building, Skipped
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.result import Result
from engine.pipeline import NO_BUILDINGS
from engine.progress import Progress, no_progress
from engine.quality.sense import sense_warnings
from engine.settings import Settings
from engine.solids.stage import NO_SOLID
from engine.surface.dem import Bounds
from engine.tiles.grid import CONTEXT, Tile, widened
from engine.tiles.joining import Joiner, housed
from engine.tiles.planning import TilePlan, numbered
from engine.tiles.rasters import write_rasters
from engine.tiles.runners import INSTALL_DASK, Failure, Runner, dask_runner, has_dask, run_here
from engine.tiles.search import TileSearch
from engine.tiles.store import TileStore
from engine.wording import counted

TILE_FOLDER = "tiles"
_DISK_BYTES_A_CELL = 10  # the tiles' ground, and the two rasters once compressed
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
    """The result has no surface; model.tif and residual.tif are written in `folder`.

    Finished tiles are kept there too, and the same call takes them up again. Tiles that fail each
    attempt are named in an `InputError`, once all the others are done.
    """
    opened = open_sources(sources, settings, progress) if isinstance(sources, Sources) else sources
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
    with runners as runner:
        run.search(runner, threads)
        parts, buildings = run.join(runner)
    write_rasters(buildings, plan, run.store, Path(folder), progress)
    run.store.discard_others()
    result = run.result(parts, buildings)
    return replace(result, warnings=result.warnings + sense_warnings(result) + notes)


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

    def join(self, runner: Runner) -> tuple[tuple[Part, ...], tuple[Building, ...]]:
        plan, started = self.plan, time.perf_counter()
        parts = numbered([part for tile in plan.tiles for part in self.store.results[tile].parts])
        if plan.settings.until == "footprints":
            return parts, ()
        joiner = Joiner(
            parts, plan.opened, plan.grid, self.store, plan.settings.buildings == "houses"
        )
        built: dict[Tile, tuple[Building, ...]] = {}

        def tick() -> None:
            self._progress("joining", len(built) / len(joiner.shares))

        for tile, outcome in runner(joiner.works(), tick):
            if isinstance(outcome, Failure):
                self._failures[tile] = outcome
            else:
                built[tile] = outcome
        self._report_failures()
        buildings = [building for share in built.values() for building in share]
        buildings.sort(key=lambda building: (building.part_ids[0], building.id))
        used = {number for building in buildings for number in building.part_ids}
        self._unbuilt = [part for part in parts if part.id not in used]
        self._joining_seconds = time.perf_counter() - started
        return housed(parts, buildings), tuple(buildings)

    def result(self, parts: tuple[Part, ...], buildings: tuple[Building, ...]) -> Result:
        """Seconds are summed over the tiles; the trace is that of the tile with the most parts."""
        opened = self.plan.opened
        tiles = [self.store.results[tile] for tile in self.plan.tiles]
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
            parts,
            buildings,
            opened.outlines or (),
            opened.skipped + self._skipped(buildings),
            tuple(dict.fromkeys(warnings)) + (() if parts else (NO_BUILDINGS,)),
            dict(seconds),
            self.store.trace_of(
                max(self.plan.tiles, key=lambda t: len(self.store.results[t].parts))
            ),
        )

    def _skipped(self, buildings: tuple[Building, ...]) -> tuple[Skipped, ...]:
        if self.plan.settings.until == "footprints":
            return ()
        built = {building.id for building in buildings}
        skipped = list(self.plan.outside)
        for tile in self.plan.tiles:
            result = self.store.results[tile]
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
                search = self.plan.search(tile, self.store.results, threads)
            except InputError as error:
                self._failures[tile] = Failure.of(error)
                continue
            self._saw_heights |= not np.isnan(search.inputs.dem.heights).all()
            key = search.key()
            if not self.store.recall(tile, key):
                yield (tile, key), search

    def _tick(self) -> None:
        done = len(self.store.results) + len(self._failures)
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
