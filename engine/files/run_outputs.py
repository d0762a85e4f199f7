"""The folder that `demviewer run` leaves."""

import json
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from engine.files.atomic import write_whole
from engine.files.exports import EXPORTS, export_notes
from engine.files.project import save_in_chunks, set_aside_edited
from engine.files.project_dem import coarse_dem
from engine.files.writers.cityjson import write_cityjson
from engine.files.writers.geopackage import write_geopackage
from engine.files.writers.geotiff import write_heights
from engine.files.writers.preview import preview
from engine.files.writers.spreadsheet import write_trace
from engine.files.writers.tables import finding_table
from engine.files.writers.world import epsg_code, output_crs
from engine.model.project import Chunks, Project, source_files
from engine.progress import Progress, no_progress
from engine.quality.residuals import refined_dem
from engine.quality.summary import summary_of

PROJECT, REPORT, PREVIEW, TRACE = "project.demv", "report.json", "preview.png", "trace.csv"
MODEL, RESIDUAL = "model.tif", "residual.tif"
_MOST_REASONS = 5
_MOST_FINDINGS = 20
_FORMATS = ("cityjson", "gpkg")
_EXPORTED = [EXPORTS[name].file_name for name in _FORMATS]
RUN_FILES = (PROJECT, REPORT, PREVIEW, TRACE, MODEL, RESIDUAL, *_EXPORTED)


def write_run(
    project: Project,
    folder: Path,
    started: float,
    progress: Progress = no_progress,
    chunks: Chunks | None = None,
) -> None:
    """Write all of a run's files. `started` is a `time.perf_counter()`.

    A tiled run gives its buildings in `chunks`, and has written its rasters already.
    """
    progress("writing", 0.0)
    notes = set_aside_edited(folder / PROJECT)
    cityjson, geopackage = (folder / name for name in _EXPORTED)
    writers: list[Callable[[], None]] = [
        partial(save_in_chunks, project, folder / PROJECT, chunks),  # all else can be made from it
        partial(write_trace, project.result.trace, folder / TRACE),
        lambda: write_whole(folder / PREVIEW, preview(coarse_dem(project), chunks or [project])),
        partial(write_geopackage, project, geopackage, chunks),
        partial(write_cityjson, project, cityjson, chunks=chunks),
        partial(_write_rasters, project, folder),
    ]
    for done, write in enumerate(writers):
        progress("writing", done / len(writers))
        write()
    report = _report(project, chunks, notes, started)
    write_whole(folder / REPORT, json.dumps(report, indent=2, default=np.generic.item) + "\n")


def _write_rasters(project: Project, folder: Path) -> None:
    if surface := project.result.surface:
        model = refined_dem(project.result.buildings, surface)
        write_heights(model, surface.dem, folder / MODEL)
        write_heights(model - surface.dem.heights, surface.dem, folder / RESIDUAL)


def _report(
    project: Project, chunks: Chunks | None, notes: list[str], started: float
) -> dict[str, Any]:
    result, sources, settings = project.result, project.sources, project.result.settings
    by_preset = {"energy": settings.energy_in_use, "moves": settings.moves_in_use}
    warnings = [*result.warnings, *notes]
    figures = summary_of(result, (chunk.result for chunk in chunks or [project]))
    if figures["buildings"]:
        warnings += export_notes(project, _FORMATS)
    reasons = Counter(skipped.reason for skipped in result.skipped)
    warnings += [
        f"Given footprints were skipped ({count}, listed in {REPORT}): {reason}"
        for reason, count in reasons.most_common(_MOST_REASONS)
    ]
    crs, seconds = (
        output_crs(result.frame),
        {**result.seconds, "total": time.perf_counter() - started},
    )
    findings = finding_table(project)[1].rows
    return {
        "findings": findings[:_MOST_FINDINGS],
        "inputs": [str(path) for path in source_files(sources)],
        "crs": crs
        and {"name": crs.name, "epsg": epsg_code(result.frame), "unit": crs.axis_info[0].unit_name},
        "seed": settings.seed,
        "settings": asdict(settings) | by_preset,
        "warnings": warnings,
        "skipped": [asdict(skipped) for skipped in result.skipped],
        "figures": figures | {"findings": len(findings)},
        "seconds": {"footprints": 0.0, "roofs": 0.0} | {n: round(s, 4) for n, s in seconds.items()},
    }
