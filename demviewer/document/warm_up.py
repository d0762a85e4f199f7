"""Compile or load the kernels before they are wanted."""

from engine.faces.precompiling import SHED, dem_of_a_shed, precompile_roofs
from engine.faces.stage import with_faces
from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.pipeline import Job, run_job
from engine.progress import Progress
from engine.roofs.catalogue import MODELS
from engine.roofs.fit import best_roof, roofs_of_every_model
from engine.settings import Settings


def warm_up(progress: Progress) -> None:
    """Compile or load every kernel, by a run on one shed.

    Sliders shape roofs on the window's thread, which must not compile.
    """
    if Settings().cores > 1:
        precompile_roofs()
    settings = Settings(iterations=1, roof_iterations=1, workers=1)
    progress("compiling", 0.05)
    job = Job(Inputs(dem_of_a_shed()), settings, keep=[Part(1, SHED)])
    progress("compiling", 0.6)
    run_job(job)
    progress("compiling", 0.85)
    best_roof(SHED, job.surface)
    for number, roof in roofs_of_every_model(SHED, job.surface).items():
        MODELS[number].roof(SHED, MODELS[number].values(roof))
    with_faces(Part(1, SHED), job.surface, settings)
