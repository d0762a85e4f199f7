"""Compile or load the kernels before they are wanted."""

import numpy as np

from engine.faces.stage import with_faces
from engine.geometry.rectangle import Rect
from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.pipeline import Job, run_job
from engine.progress import Progress
from engine.roofs.catalogue import MODELS
from engine.roofs.fit import best_roof, roofs_of_every_model
from engine.settings import Settings
from engine.surface.dem import Dem


def warm_up(progress: Progress) -> None:
    """Compile or load every kernel, by a run on one shed.

    Sliders shape roofs on the window's thread, which must not compile.
    """
    heights = np.zeros((40, 40), np.float32)
    heights[12:28, 10:30] = 5
    shed = Rect.from_sides(10, 10, 10, 8, 0)
    settings = Settings(iterations=1, roof_iterations=1, workers=1)
    progress("compiling", 0.05)
    job = Job(Inputs(Dem(heights, 0.5)), settings, keep=[Part(1, shed)])
    progress("compiling", 0.5)
    best_roof(shed, job.surface)
    for number, roof in roofs_of_every_model(shed, job.surface).items():
        MODELS[number].roof(shed, MODELS[number].values(roof))
    progress("compiling", 0.65)
    with_faces(Part(1, shed), job.surface, settings)
    progress("compiling", 0.85)
    run_job(job)
