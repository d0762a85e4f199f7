"""Fit one roof: a rough one from reduced images, then two passes of evolution on finer ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.errors import InputError
from engine.imagery.direct import verdict
from engine.imagery.direct.evolution import Evolution, Solution
from engine.imagery.direct.generations import Generation, Reporter
from engine.imagery.direct.model_choice import finalists_of, flat_solution, simplest_good
from engine.imagery.direct.polyhedron import Polyhedron
from engine.imagery.direct.quad import Quad
from engine.imagery.direct.samples import INTERIOR, ROUGH, WITH_EDGES, Samples
from engine.imagery.direct.view_choice import choose_views
from engine.imagery.view import View
from engine.progress import Progress, no_progress
from engine.settings.direct_fit import DirectFitSettings


@dataclass(frozen=True, eq=False)
class RoofFit:
    polyhedron: Polyhedron
    parameters: int  # 3 for one facet, 6 with a Hough line, else 8
    score: float
    correlation: float  # between the views, on the roof
    flags: tuple[str, ...]  # reasons to doubt it, in plain words
    views: tuple[View, ...]
    outliers: np.ndarray
    outlier_share: float
    generations: int


def fit_roof(
    quad: Quad,
    views: Sequence[View],
    heights: tuple[float, float],
    settings: DirectFitSettings | None = None,
    watch: Callable[[Generation], None] | None = None,
    progress: Progress = no_progress,
) -> RoofFit:
    """The roof on an outline, between two heights. Either callback may raise `Cancelled`.

    Raises `NoRoofError` when the images do not show the outline twice, or nothing in it matches.
    """
    check_heights(heights)
    settings = settings or DirectFitSettings()
    views, visible = choose_views(quad, views, heights, settings.views)
    reporter = Reporter(views, watch, progress)
    rng = np.random.default_rng(settings.seed)

    samples = Samples.read(quad.at_height(sum(visible) / 2), views, visible, ROUGH)
    rough = Evolution(samples, visible, settings, rng, tolerance=0.004)
    flat = flat_solution(rough)
    reporter.report("flat", flat)
    quad = quad.at_height(flat.polyhedron.vertices[0, 2])
    finalists = finalists_of(rough, quad, reporter)

    z = np.concatenate([solution.polyhedron.vertices[:, 2] for solution in finalists])
    reach = 1 + 0.2 * min(quad.sides)
    near = max(z.min() - reach, visible[0]), min(z.max() + reach, visible[1])
    samples = Samples.read(quad, views, near, INTERIOR)
    textured = any(verdict.is_textured(solution.polyhedron, samples) for solution in finalists)
    if not textured:
        samples = Samples.read(quad, views, near, WITH_EDGES)
    fine = Evolution(samples, near, settings, rng, tolerance=0.001, caution=1 if textured else 5)
    pixel_height = samples.pixel_height

    def refined(stage: str, chosen: np.ndarray) -> list[Solution]:
        return [fine.refine(start, chosen, partial(reporter.report, stage)) for start in finalists]

    finalists = refined("first pass", samples.all)
    best, outliers = simplest_good(finalists, pixel_height), np.zeros(len(samples.all), bool)
    if settings.outlier_pass:
        planes = best.polyhedron.planes
        outliers = samples.outliers(planes)
        reporter.outliers = views[0].camera.project(samples.points(planes)[outliers])
        best = simplest_good(refined("second pass", samples.all[~outliers]), pixel_height)
    reporter.conclude(best)

    roof = best.polyhedron
    correlation = verdict.checked_correlation(roof, samples)
    flags = (
        *verdict.doubts_of_match(roof, samples, textured, correlation),
        *verdict.doubts_of_height(roof, rough, pixel_height),
    )
    return RoofFit(
        polyhedron=roof,
        parameters=len(best.w),
        score=best.score,
        correlation=correlation,
        flags=flags,
        views=views,
        outliers=reporter.outliers,
        outlier_share=float(outliers.mean()),
        generations=reporter.count,
    )


def check_heights(heights: tuple[float, float]) -> None:
    low, high = heights
    if not (np.isfinite(heights).all() and low < high):
        remedy = "Give the ground's height, then one above the highest roof."
        raise InputError("heights", f"{low:g} to {high:g} is no range.", remedy)
