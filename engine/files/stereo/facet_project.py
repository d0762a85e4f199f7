"""The project that `demviewer facets` makes of its facets: their houses, on a DEM or without."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.files.rasters import open_dem
from engine.imagery.facets.houses import houses_from_facets
from engine.imagery.facets.result import FacetResult
from engine.imagery.rough_surface import rough_surface
from engine.imagery.sparse.rough_dem import MOST_CELLS_A_SIDE
from engine.model.images import ROUGH_DEM_NAME, ImageSource
from engine.model.inputs import Sources
from engine.model.project import NOWHERE, Project
from engine.model.result import Result
from engine.progress import Progress, no_progress
from engine.quality.residuals import part_fits
from engine.settings import Settings
from engine.solids.stage import finish_buildings
from engine.surface.dem import Dem
from engine.surface.limits import COARSEST_PIXEL
from engine.surface.survey import Surface

_SAME_DATUM = 1.0  # metres


def facet_project(
    found: FacetResult,
    images: ImageSource,
    guide: Dem,
    dem: Path | None,
    reading: Settings,
    progress: Progress = no_progress,
) -> Project:
    """The houses keep the cameras' heights. `guide` was read from `dem`, if there is one.

    A DEM that is too coarse for buildings, or on another datum, only lends its ground.
    """
    offset = found.alignment.dem_offset if found.alignment and dem else 0.0
    source = open_dem([dem], reading) if dem and abs(offset) <= _SAME_DATUM else None
    if dem and source and source.pixel <= COARSEST_PIXEL:
        sources, rough, surface = Sources((dem,)), None, rough_surface(guide)
        if source.fits_in_memory:
            measured = source.read()
            cells = guide.nearest_cells(*measured.centres(*np.indices(measured.heights.shape)))
            filled, ground = surface.filled[cells], surface.ground[cells]
            surface = Surface(measured, filled, ground, np.zeros_like(ground), noise=0.0)
    else:
        sources, rough = Sources(), _thinned(guide, offset)
        surface = rough_surface(rough)
    facets = found.facet_set()
    parts = houses_from_facets(facets, lambda _: surface, progress=progress) if facets else []
    kept, buildings, skipped = finish_buildings(parts, surface, None, progress=progress)
    result = Result(guide.frame, reading, kept, buildings, skipped=skipped, warnings=found.notes)
    fits = part_fits(kept, surface.dem)
    return Project(
        sources, result, searched=NOWHERE, fits=fits, images=images, facets=facets, rough_dem=rough
    )


def _thinned(guide: Dem, offset: float) -> Dem:
    """Few enough cells to be kept in a project file, on the cameras' datum."""
    step = math.ceil(max(guide.heights.shape) / MOST_CELLS_A_SIDE)
    heights = guide.heights[step // 2 :: step, step // 2 :: step] + np.float32(offset)
    return replace(guide, heights=heights, pixel=step * guide.pixel, name=ROUGH_DEM_NAME, notes=())
