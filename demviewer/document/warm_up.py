"""Compile or load the kernels before they are wanted, by work on one shed."""

import numpy as np

from engine.faces.stage import with_faces
from engine.footprints import chain
from engine.geometry.rectangle import Rect
from engine.kernel_cache import is_cached
from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.pipeline import Job, run_job
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress, no_progress
from engine.roofs.catalogue import MODELS
from engine.roofs.fit import best_roof, roofs_of_every_model
from engine.roofs.stage import roof_sampler
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.survey import Surface

_SHED = Part(1, Rect.from_sides(10, 10, 10, 8, 0))
_SETTINGS = Settings(iterations=1, roof_iterations=1, workers=1)


def warm_up(
    progress: Progress, pool: ProcessPool = SERIAL, edit_pool: ProcessPool = SERIAL
) -> None:
    """Load every kernel. Sliders shape roofs on the window's thread, which must not compile.

    Compiling holds the GIL, so the pools do that first, and hand over through the cache.
    """
    if not is_cached(chain.visit):
        pool.call(lambda report: _warm_up_footprints(report).result, progress)
        edit_pool.call(warm_up_roofs, progress)
    run_job(_warm_up_footprints(no_progress))
    warm_up_roofs(progress)


def warm_up_roofs(progress: Progress = no_progress) -> None:
    """The kernels that edits need."""
    dem = _dem_of_the_shed()
    surface = Surface(dem, dem.heights, 0 * dem.heights, np.sign(dem.heights), 0.0)
    progress("compiling the roofs", 0.6)
    roof_sampler([_SHED], surface, _SETTINGS)
    best_roof(_SHED.rect, surface)
    for number, roof in roofs_of_every_model(_SHED.rect, surface).items():
        MODELS[number].roof(_SHED.rect, MODELS[number].values(roof))
    progress("compiling the faces", 0.8)
    with_faces(_SHED, surface, _SETTINGS)


def _warm_up_footprints(progress: Progress) -> Job:
    progress("compiling the survey", 0.05)
    inputs = Inputs(_dem_of_the_shed())
    surface = inputs.surveyed()
    progress("compiling the rectangles", 0.2)
    return Job(inputs, _SETTINGS, surface=surface, keep=[_SHED])


def _dem_of_the_shed() -> Dem:
    heights = np.zeros((40, 40), np.float32)
    heights[12:28, 10:30] = 5
    return Dem(heights, 0.5)
