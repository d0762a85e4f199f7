"""Comparing a project with reference files, and the folder that `demviewer evaluate` leaves."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from engine.errors import InputError
from engine.files.atomic import write_whole
from engine.files.outlines import read_outlines
from engine.files.project_dem import project_dem
from engine.files.rasters import open_layer
from engine.files.review_report import write_review_report
from engine.files.writers.geotiff import write_heights, write_picture
from engine.files.writers.maps import error_map
from engine.model.project import Project
from engine.progress import Progress, no_progress
from engine.quality.comparison import Comparison, compare
from engine.quality.fidelity import fidelity_figures
from engine.quality.findings import extent_of
from engine.quality.residuals import plan_of

EVALUATION_FILES = _FIGURES, _MAP, _MAP_RASTER, _ERRORS, REVIEW = (
    "evaluation.json",
    "error_map.png",
    "error_map.tif",
    "height_error.tif",
    "review.html",
)
_MOST_BEYOND = 0.2  # the share of buildings outside a reference that passes without a word
_MARGIN = 30.0  # metres read round an area of interest, to see which buildings lie mostly in it


def compare_with_files(
    project: Project,
    reference: Path,
    heights: Path | None = None,
    aoi: Path | None = None,
    progress: Progress = no_progress,
    within_reference: bool = False,
) -> Comparison:
    """Rejected buildings do not count.

    With no `aoi`, the project's `compared_area` is taken, or else if asked the reference's extent.
    """
    frame, area = project.result.frame, project.compared_area
    if aoi is not None:
        area = shapely.union_all([outline.area for outline in read_outlines(aoi, frame)[0]])
        if area.is_empty:
            raise InputError(aoi, "It holds no usable polygon.", "Give the area to count in.")
    dem = project_dem(project, None if area is None else area.buffer(_MARGIN).bounds, progress)
    misplaced = "Check that it is for this DEM, and that it states its CRS."
    if aoi is not None and not shapely.box(*dem.bounds).intersection(area).area:
        raise InputError(aoi, "It lies outside the DEM.", misplaced)
    outlines, skipped, notes = read_outlines(reference, frame, dem.bounds)
    if skipped:
        notes += (f"{reference.name}: Unusable footprints ({len(skipped)}) are not counted.",)
    truth = None
    if heights is not None:
        layer = open_layer(heights, dem)
        truth, notes = layer.read(dem), notes + layer.notes
        if np.isnan(truth).all():
            raise InputError(heights, "It has no height over the DEM.", misplaced)
    found = project.kept_buildings if project.result.buildings else project.kept_parts
    if area is None and outlines:
        extent = extent_of(outlines)
        beyond = sum(not extent.intersects(plan_of(each)) for each in found)
        if within_reference:
            area = extent
            notes += (f"{reference.name}: Only the land that it covers is compared.",)
        elif beyond > _MOST_BEYOND * len(found):
            notes += (
                f"{reference.name}: It does not reach {beyond} of the {len(found)} buildings, "
                "which count as false. If it covers only part of the area, give that with --aoi.",
            )
    comparison = compare(found, dem, outlines, truth, area, progress)
    if not (comparison.matched | comparison.missed).any():
        raise InputError(reference, "None of its footprints lies in the area compared.", misplaced)
    of_roofs = fidelity_figures(found, comparison, dem.heights if truth is None else truth)
    return replace(comparison, figures=comparison.figures | of_roofs, notes=notes)


def write_evaluation(
    project: Project, comparison: Comparison, folder: Path, progress: Progress = no_progress
) -> None:
    lists = {
        "missed_ids": comparison.missed_ids,
        "false_ids": comparison.false_ids,
        "warnings": comparison.notes,
    }
    write_whole(folder / _FIGURES, json.dumps(comparison.figures | lists, indent=2) + "\n")
    write_whole(folder / _MAP, error_map(comparison))
    write_picture(comparison.error_map, comparison.dem, folder / _MAP_RASTER)
    write_heights(comparison.height_error, comparison.dem, folder / _ERRORS)
    write_review_report(project, folder / REVIEW, comparison, progress)
