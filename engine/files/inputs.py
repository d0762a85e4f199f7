"""Everything that a run starts from, read onto one grid."""

from importlib import import_module

from engine.files.rasters import open_dem, read_layer
from engine.model.result import Inputs, Sources
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.surface.dem import Bounds


def read_inputs(
    sources: Sources,
    settings: Settings,
    bounds: Bounds | None = None,
    progress: Progress = no_progress,
) -> Inputs:
    """Read the sources, or their part inside `bounds`. With no DEM, it is the demo town."""
    progress("reading", 0.0)
    if sources.dems:
        dem = open_dem(sources.dems, settings, progress).read(bounds)
    else:
        dem = import_module("engine.demo.town").demo_town().dem
        dem = dem.crop(bounds or dem.bounds)
    dtm = read_layer(sources.dtm, dem) if sources.dtm else None
    vegetation = read_layer(sources.vegetation_mask, dem) > 0 if sources.vegetation_mask else None
    if sources.footprints is None:
        return Inputs(dem, dtm, vegetation)
    read_outlines = import_module("engine.files.outlines").read_outlines
    return Inputs(dem, dtm, vegetation, *read_outlines(sources.footprints, dem.frame))
