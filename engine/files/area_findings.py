"""The findings of an area of any size, piece by piece where it does not fit in memory."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np
import shapely

from engine.files.inputs import OpenedSources
from engine.model.finding import Finding, FindingList
from engine.model.project import Project
from engine.progress import Progress, no_progress
from engine.quality.findings import Reference, find_faults, ranked
from engine.surface.dem import Bounds, Dem
from engine.surface.survey import Surface

MOST_OF_A_LARGE_AREA = 20_000  # the heaviest findings
_PIECE_SIDE = 1000  # cells
_MARGIN = 75.0  # metres read around a piece, so that a finding on its border is seen whole


def with_findings(
    project: Project,
    opened: OpenedSources,
    reference: Reference | None = None,
    progress: Progress = no_progress,
    near: Callable[[Bounds], Project] | None = None,
    surveyed: Callable[[Dem], Surface] | None = None,
) -> Project:
    """The project with its findings. One that stopped before the roofs has none.

    `near` gives the buildings in a box, of a large area whose project holds none. `surveyed` gives
    the surface on a piece of it, which spares a second survey.
    """
    result, cores = project.result, project.result.settings.cores
    if result.settings.until == "footprints":
        return project

    def faults_on(surface: Surface) -> tuple[Finding, ...]:
        moved = surface.under_footprints(opened.footprint_shift)
        held = near(moved.dem.bounds).result if near else result
        return find_faults(held.buildings, held.parts, moved, reference, opened.aoi)

    progress("checking", 0.0)
    if result.surface is not None:
        return replace(
            project, findings=FindingList.of(faults_on(result.surface), result.buildings)
        )
    findings, pieces = tuple[Finding, ...](), _pieces(opened)
    for done, (left, bottom, right, top) in enumerate(pieces):
        progress("checking", done / len(pieces))
        around = opened.clipped((left - _MARGIN, bottom - _MARGIN, right + _MARGIN, top + _MARGIN))
        dem = opened.heights(around)
        if np.isnan(dem.heights).all():
            continue
        found = faults_on(surveyed(dem) if surveyed else opened.read(around).surveyed(cores=cores))
        x, y = shapely.get_coordinates(shapely.point_on_surface([f.polygon for f in found])).T
        own = compress(found, (left <= x) & (x < right) & (bottom <= y) & (y < top))
        findings = ranked([*findings, *own])[:MOST_OF_A_LARGE_AREA]
    return replace(project, findings=FindingList.of(findings, result.buildings))


def _pieces(opened: OpenedSources) -> list[Bounds]:
    """The squares that have both a file and some of the area of interest."""
    dem, side = opened.dem, _PIECE_SIDE * opened.dem.pixel
    boxes = [dem.bounds] if isinstance(dem, Dem) else [s.placement.box for s in dem.mosaic.sheets]
    corners = {
        (column * side, row * side)
        for left, bottom, right, top in np.clip(boxes, 0, None) / side
        for column in range(int(left), int(np.ceil(right - 1e-9)))
        for row in range(int(bottom), int(np.ceil(top - 1e-9)))
    }
    squares = [(x, y, x + side, y + side) for x, y in sorted(corners)]
    return [
        box for box in squares if opened.aoi is None or opened.aoi.intersects(shapely.box(*box))
    ]
