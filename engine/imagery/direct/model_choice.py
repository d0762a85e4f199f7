"""From nothing to a rough roof: the flat solution, the four-triangle test and the candidates."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from engine.imagery.direct.evolution import Evolution, Solution
from engine.imagery.direct.generations import Reporter
from engine.imagery.direct.models import MultiFacet, OneFacet
from engine.imagery.direct.quad import Quad
from engine.imagery.direct.ridge_line import ridge_plane
from engine.imagery.view import View
from engine.model.roof import LEAST_RISE

_TRIANGLE_MIDDLES = ((0.5, 1 / 6), (5 / 6, 0.5), (0.5, 5 / 6), (1 / 6, 0.5))
_TRIANGLE_INSET = 5  # pixels; walls and ground would tilt the triangles
_SAME_PLANE = np.radians(8)
_FACETS_MUST_GAIN = 0.03  # shares of the score
_PARAMETER_COST = 0.005
_OUT_OF_THE_RACE = 1.4  # times the best score


def flat_solution(rough: Evolution) -> Solution:
    """The zero-order model, by trying every height."""
    greys = rough.samples.greys
    z = greys.low + greys.step * (np.arange(greys.levels.shape[1] - 1) + 0.5)
    scores = rough.scores(z[:, None, None] * (1, 0, 0), rough.samples.all)
    height = z[scores.argmin()]
    return Solution(OneFacet(rough.samples.quad), np.array([height, 0, 0]), float(scores.min()))


def finalists_of(rough: Evolution, quad: Quad, reporter: Reporter) -> list[Solution]:
    """The best roof of each model that is still in question, the simpler first."""
    wanted, everywhere = rough.settings.model, rough.samples.all
    several = wanted == "multi-facet" or (
        wanted == "auto" and _triangles_disagree(rough, quad, reporter)
    )
    finalists = []
    if wanted != "multi-facet":
        watch = partial(reporter.report, "one facet")
        finalists.append(rough.from_flat(OneFacet(quad), quad.height, everywhere, watch))
    if several:
        watch = partial(reporter.report, "several facets")
        models = _multi_facet_models(rough, quad, reporter.views[0])
        found = [rough.from_flat(model, quad.height, everywhere, watch) for model in models]
        finalists.append(min(found, key=lambda s: s.score * (1 + _PARAMETER_COST * len(s.w))))
    least = min(solution.score for solution in finalists)
    return [solution for solution in finalists if solution.score <= _OUT_OF_THE_RACE * least]


def simplest_good(finalists: list[Solution], pixel_height: float) -> Solution:
    """The simplest of the fitted models that is good enough.

    Several facets must fit clearly better than one, and make a real ridge.
    """
    simplest, richest = finalists[0], finalists[-1]
    if richest.score < (1 - _FACETS_MUST_GAIN) * simplest.score:
        roof = richest.polyhedron
        is_high = roof.crease >= max(LEAST_RISE, pixel_height / 2)
        if is_high and _widest_angle(roof.planes) > _SAME_PLANE:
            return richest
    return simplest


def _triangles_disagree(rough: Evolution, quad: Quad, reporter: Reporter) -> bool:
    """The four-triangle test: the diagonals cut the outline in four, each fitted with a plane."""
    along, across = rough.samples.along, rough.samples.across
    length, width = quad.sides
    shares = np.array([across, 1 - along, 1 - across, along])
    inset = min(_TRIANGLE_INSET * rough.samples.resolution, 0.15 * min(length, width))
    inside = (shares.T * (width, length, width, length)).min(axis=1) > inset
    nearest_side = np.where(inside, shares.argmin(axis=0), -1)
    quick = replace(rough, tolerance=0.01)
    planes = []
    for side, middle in enumerate(_TRIANGLE_MIDDLES):
        model, chosen = OneFacet(quad, middle), np.flatnonzero(nearest_side == side)
        watch = partial(reporter.report, "triangles")
        found = quick.from_flat(model, quad.height, chosen, watch)
        planes.append(found.polyhedron.planes[0])
    return _widest_angle(np.array(planes)) > _SAME_PLANE


def _multi_facet_models(rough: Evolution, quad: Quad, first: View) -> list[MultiFacet]:
    """The ridge may run either way."""
    ways, ridge = (quad, quad.turned()), rough.settings.ridge
    models = []
    for way in ways if ridge != "free" else ():
        plane = ridge_plane(way, first, rough.samples.resolution / 2)
        if plane is not None:
            models.append(MultiFacet(way, plane))
    return models if ridge == "hough" and models else models + [MultiFacet(way) for way in ways]


def _widest_angle(planes: np.ndarray) -> float:
    normals = np.column_stack([-planes[:, 1:], np.ones(len(planes))])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return float(np.arccos(min(1.0, *(a @ b for a, b in combinations(normals, 2)))))
