"""Whole jobs, from files to files. The command line is a thin layer over these."""

import os
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from engine import pipeline
from engine.errors import InputError
from engine.files.area_findings import with_findings
from engine.files.atomic import prepare_outputs
from engine.files.inputs import open_sources, read_inputs
from engine.files.run_outputs import RUN_FILES, write_run
from engine.interrupts import interruptible
from engine.model.finding import FindingList
from engine.model.inputs import Sources
from engine.model.project import Project, source_files
from engine.processes import ProcessPool
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.tiles.area import area_in_chunks, bounds_of_work, needs_tiles
from engine.tiles.chunks import ChunkStore

if TYPE_CHECKING:
    from engine.quality.comparison import Comparison

File = str | os.PathLike[str]
DEFAULTS = Settings()
_CELLS_FOR_WORKERS, _MOST_WORKERS = 200_000, 7


def read_dem(dem: File | Iterable[File] | None = None, *, settings: Settings = DEFAULTS) -> Dem:
    """A DEM as the engine sees it: in local metres, on square cells, with row 0 south."""
    return read_inputs(Sources(_paths(dem)), settings).dem


def reconstruct(
    dem: File | Iterable[File] | None = None,
    *,
    settings: Settings = DEFAULTS,
    footprints: File | None = None,
    dtm: File | None = None,
    vegetation_mask: File | None = None,
    orthophoto: File | None = None,
    marks: File | None = None,
    aoi: File | None = None,
    out: File | None = None,
    scheduler: str | None = None,
    record: File | None = None,
    load: bool = True,
    progress: Progress = no_progress,
) -> Project:
    """Find the buildings of one DEM, of several as a mosaic, or of the demo town.

    With `aoi`, only the inside of its polygons is worked on.
    `out` gets all that `demviewer run` writes. A large area is cut into tiles, which run on the
    dask `scheduler` if one is named; with `out`, an interrupted run resumes. `record` names a GIF
    of the run, which must then be in one piece. Without `load`, the buildings of a run in tiles
    are only written, and never all in memory.
    """
    started = time.perf_counter()
    sources = Sources(
        _paths(dem),
        dtm=_path(dtm),
        vegetation_mask=_path(vegetation_mask),
        footprints=_path(footprints),
        orthophoto=_path(orthophoto),
        marks=_path(marks),
        aoi=_path(aoi),
    )
    if out is not None:
        prepare_outputs(Path(out), RUN_FILES, source_files(sources))
    with interruptible(progress) as progress:
        opened = open_sources(sources, settings, progress)
        tiled = bool(scheduler) or needs_tiles(opened, settings)
        if record is not None:
            from engine.teaching import recording  # slow to load

            recording.check_recording_path(Path(record), sources, tiled)
        if tiled:
            with (
                _folder_for(out) as folder,
                area_in_chunks(opened, settings, folder, scheduler, progress) as found,
            ):
                result, chunks, tiles = found
                project = Project(sources, result, searched=opened.aoi)
                near = partial(chunks.added_to, project)
                project = with_findings(
                    project, opened, progress=progress, near=near, surveyed=tiles.surface_on
                )
                if out is not None:
                    write_run(project, folder, started, progress, chunks)
                return _loaded(project, chunks) if load else project
        inputs = opened.read(bounds_of_work(opened))
        with _pool_for(inputs.dem, settings) as pool:
            job = pipeline.Job(inputs, settings, region=opened.aoi, progress=progress, pool=pool)
            if record is None:
                result = pipeline.run_job(job, progress)
            else:
                result, frames = recording.film(job, progress)
        project = with_findings(
            Project(sources, result, searched=opened.aoi), opened, None, progress
        )
        if out is not None:
            write_run(project, Path(out), started, progress)
        if record is not None:  # last, so that a failure here loses nothing else
            recording.write_gif(Path(record), inputs.dem, frames, result, progress)
    return project


def check(
    model: File,
    dem: File | Iterable[File],
    *,
    settings: Settings = DEFAULTS,
    reference: File | None = None,
    aoi: File | None = None,
    dtm: File | None = None,
    out: File | None = None,
    progress: Progress = no_progress,
) -> Project:
    """Check a CityJSON model against a DEM. `out` gets all that `demviewer check` writes."""
    from engine.files import evaluation  # slow to load
    from engine.files.city_model import checked_city_model
    from engine.files.review_report import write_review_report

    started, path, reference = time.perf_counter(), Path(model).absolute(), _path(reference)
    sources = Sources(_paths(dem), dtm=_path(dtm), aoi=_path(aoi))
    if out is not None:
        given = [path, *source_files(sources), *filter(None, [reference])]
        prepare_outputs(Path(out), (*RUN_FILES, *evaluation.EVALUATION_FILES), given)
    with interruptible(progress) as progress:
        opened = open_sources(sources, settings, progress)
        project = checked_city_model(path, opened, bounds_of_work(opened), settings, progress)
        project, comparison = replace(project, sources=sources, reference=reference), None
        if reference is not None:
            comparison = evaluation.compare_with_files(
                project, reference, progress=progress, within_reference=True
            )
            warnings = project.result.warnings + comparison.notes
            project = replace(project, result=replace(project.result, warnings=warnings))
        project = with_findings(
            project, opened, comparison.reference if comparison else None, progress
        )
        if out is not None:
            write_run(project, Path(out), started, progress)
            if comparison:
                evaluation.write_evaluation(project, comparison, Path(out), progress)
            else:
                write_review_report(project, Path(out, evaluation.REVIEW), progress=progress)
    return project


def evaluate(
    project: Project,
    reference: File,
    *,
    heights: File | None = None,
    aoi: File | None = None,
    out: File | None = None,
    progress: Progress = no_progress,
) -> Comparison:
    """Compare with reference footprints. `out` gets all that `demviewer evaluate` writes."""
    from engine.files import evaluation  # slow to load

    if out is not None:
        given = [Path(file) for file in (reference, heights, aoi) if file is not None]
        prepare_outputs(Path(out), evaluation.EVALUATION_FILES, [*project.files, *given])
    comparison = evaluation.compare_with_files(
        project, Path(reference), _path(heights), _path(aoi), progress
    )
    if out is not None:
        evaluation.write_evaluation(project, comparison, Path(out), progress)
    return comparison


def _pool_for(dem: Dem, settings: Settings) -> ProcessPool:
    """Its processes start while the DEM is surveyed. A small job would be over before they had."""
    is_large = dem.heights.size >= _CELLS_FOR_WORKERS and settings.until != "footprints"
    count = min(settings.cores - 1, _MOST_WORKERS) if is_large else 0
    return ProcessPool(count, _import_pipeline, caller_works=True)


def _import_pipeline() -> None:
    import_module(pipeline.__name__)


@contextmanager
def _folder_for(out: File | None) -> Iterator[Path]:
    if out is not None:
        yield Path(out)
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        yield Path(scratch)


def _loaded(project: Project, chunks: ChunkStore) -> Project:
    whole = chunks.added_to(project)
    found = project.findings and FindingList.of(project.findings.findings, whole.result.buildings)
    return replace(whole, findings=found)


def _paths(files: File | Iterable[File] | None) -> tuple[Path, ...]:
    if files is None:
        return ()
    several = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not several:  # such as a pattern that matched nothing, which must not give the demo town
        raise InputError("dem", "The list of files is empty.", "Name at least one.")
    return tuple(Path(file).absolute() for file in several)


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(file).absolute()
