"""Reading a project's DEM again, on the frame that its results are in."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import shapely

from engine.errors import InputError
from engine.files.inputs import read_inputs
from engine.files.rasters import DemSource, open_dem
from engine.imagery.rough_surface import ground_of, rough_surface
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Project, optional_files
from engine.progress import Progress, no_progress
from engine.quality.residuals import part_fits
from engine.surface.dem import Bounds, Dem

COARSE_SIDE = 2000  # cells
_PIECE_SIDE = 1500


def project_dem(
    project: Project, bounds: Bounds | None = None, progress: Progress = no_progress
) -> Dem:
    """The DEM, or its part inside `bounds`. That of a project of images alone is all nodata."""
    if project.result.surface is not None:
        dem = project.result.surface.dem
    elif project.sources.dems:
        return _source_of(project, progress).read(bounds)
    elif project.rough_dem:
        dem = rough_surface(project.rough_dem).dem
    else:
        dem = read_inputs(Sources(), project.result.settings, progress=progress).dem
    return dem if bounds is None else dem.crop(bounds)


def with_surface(project: Project, progress: Progress = no_progress) -> Project:
    """The project with its DEM read and surveyed again; unchanged if that is too large for
    memory.
    """
    sources, result = project.sources, project.result
    if result.surface is not None or (sources.dems and not _source_of(project).fits_in_memory):
        return project
    if project.rough_dem:
        return replace(project, result=replace(result, surface=rough_surface(project.rough_dem)))
    present: dict[str, Any] = {
        name: path
        for name, path in optional_files(sources).items()
        if path and path.exists() and name != "footprints"
    }
    inputs = read_inputs(Sources(sources.dems, **present), result.settings, progress=progress)
    surface = replace(inputs, marks=inputs.marks + project.marks).surveyed(progress)
    return replace(project, result=replace(result, surface=surface))


def coarse_dem(project: Project) -> Dem:
    """All of the DEM, for a picture: a large one is read at a coarser pixel."""
    if project.rough_dem:
        return ground_of(rough_surface(project.rough_dem))
    if project.result.surface is not None or not project.sources.dems:
        return project_dem(project)
    source = _source_of(project)
    return source.read(pixel=source.pixel * math.ceil(max(source.shape) / COARSE_SIDE))


def measured_fits(project: Project, progress: Progress = no_progress) -> dict[int, float]:
    """The RMSE of each part, from a DEM that is read piece by piece."""
    if not project.sources.dems:
        return part_fits(project.result.parts, project_dem(project))
    source = _source_of(project)
    side = _PIECE_SIDE * source.pixel
    pieces: dict[tuple[float, float], list[Part]] = defaultdict(list)
    for part in project.result.parts:
        if part.roof is not None:
            pieces[part.rect.x // side, part.rect.y // side].append(part)
    fits: dict[int, float] = {}
    for done, parts in enumerate(pieces.values()):
        progress("measuring", done / len(pieces))
        bounds = shapely.total_bounds([part.polygon for part in parts])
        fits |= part_fits(parts, source.read(tuple(bounds)))
    return fits


def _source_of(project: Project, progress: Progress = no_progress) -> DemSource:
    for path in project.sources.dems:
        if not path.exists():
            remedy = "Put it back, relocate it in the window, or name its new place with --dem."
            raise InputError(path, "The project's DEM is no longer there.", remedy)
    source = open_dem(project.sources.dems, project.result.settings, progress)
    # The same CRS may be spelt otherwise by another release of PROJ, so its text is not compared.
    probes = [(0, 0), (1000, 1000)]
    if abs(source.frame.to_world(probes) - project.result.frame.to_world(probes)).max() > 0.01:
        cause = "It does not cover the same area as the DEM that the project was made from."
        raise InputError(source.name, cause, "Give the original DEM, or run this one anew.")
    return source
