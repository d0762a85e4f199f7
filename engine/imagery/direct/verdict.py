"""Reasons to doubt a fitted roof. The optimiser returns one whatever the images show."""

import numpy as np

from engine.imagery.direct.evolution import Evolution
from engine.imagery.direct.polyhedron import Polyhedron
from engine.imagery.direct.samples import Samples
from engine.imagery.direct.view_choice import NoRoofError

PLAIN = "The roof has little texture that matches, so its height and shape rest on a few edges."
PLAIN_FACET = "One facet has little texture that matches, so its slope is uncertain."
POOR_MATCH = "Much of the roof does not match: it may be hidden, or have another shape."
PARTLY_SEEN = "Part of the roof could not be compared in two images, and is extended there."
AT_THE_LIMIT = "The roof reaches the limit of the heights searched, and may lie beyond it."
REPEATS = "The texture repeats, and another height fits almost as well."
COARSE = "The images are coarse for a roof: one pixel of parallax is {:.1f} m of height."

_TEXTURED = 0.6  # mean agreements; noise gives 0, and a few sharp edges alone about 0.4
_TEXTURED_FACET = 0.4
_EVEN_TEXTURE = 0.75  # median over mean contrast: 0.85 if it is spread evenly, less for edges
_NO_MATCH, _GOOD_MATCH = 0.45, 0.7  # correlations
_MOST_OUTLIERS = 0.3
_LEAST_SEEN = 0.85
_RIVAL = 1.5  # times the best score
_COARSEST = 1.2  # metres of height in a pixel of parallax


def is_textured(roof: Polyhedron, interior: Samples) -> bool:
    """Whether the inside of the roof can fix its shape without help from the edges."""
    seen = interior.seen(roof.planes)
    counted = _paired(seen) & ~interior.outliers(roof.planes)
    if not counted.any() or np.nanmedian(np.abs(seen)) < _EVEN_TEXTURE:
        return False
    return bool(interior.agreements(roof.planes)[counted].mean() >= _TEXTURED)


def checked_correlation(roof: Polyhedron, samples: Samples) -> float:
    """Between the first view and the others. Raises `NoRoofError` if chance could give as much."""
    seen = samples.seen(roof.planes)
    first, others = np.broadcast_arrays(seen[0], seen[1:])
    both = np.isfinite(first + others)
    first, others = first[both], others[both]
    correlation = float(first @ others / (np.linalg.norm(first) * np.linalg.norm(others) + 1e-9))
    if correlation < _NO_MATCH:
        cause = "Nothing in the outline matches between the images."
        remedy = "The roof may have no texture; otherwise check the heights and the cameras."
        raise NoRoofError(cause, remedy)
    return correlation


def doubts_of_match(
    roof: Polyhedron, samples: Samples, textured: bool, correlation: float
) -> list[str]:
    paired, outliers = _paired(samples.seen(roof.planes)), samples.outliers(roof.planes)
    x, y, _ = samples.points(roof.planes).T
    facet = (roof.planes @ [np.ones_like(x), x, y]).argmin(axis=0)[paired]
    count = len(roof.planes)
    sums = np.bincount(facet, samples.agreements(roof.planes)[paired], count)
    weakest = np.min(sums / np.bincount(facet, minlength=count).clip(1))
    doubts = {
        PLAIN: not textured,
        PLAIN_FACET: textured and weakest < _TEXTURED_FACET,
        POOR_MATCH: correlation < _GOOD_MATCH or outliers.mean() > _MOST_OUTLIERS,
        PARTLY_SEEN: paired.mean() < _LEAST_SEEN,
    }
    return [flag for flag, raised in doubts.items() if raised]


def doubts_of_height(roof: Polyhedron, rough: Evolution, pixel_height: float) -> list[str]:
    low, high = rough.heights
    z, step = roof.vertices[:, 2], rough.samples.greys.step
    lifts = np.arange(low - z.mean(), high - z.mean(), step)
    scores = rough.scores(roof.planes + lifts[:, None, None] * (1, 0, 0), rough.samples.all)
    own = rough.scores(roof.planes[None], rough.samples.all)[0]
    dips = 1 + np.flatnonzero((scores[1:-1] < scores[:-2]) & (scores[1:-1] <= scores[2:]))
    rivals = scores[dips[np.abs(lifts[dips]) > 2 * pixel_height]]
    doubts = {
        AT_THE_LIMIT: min(z.min() - low, high - z.max()) < pixel_height / 2,
        REPEATS: np.any(rivals < _RIVAL * own),
        COARSE.format(pixel_height): pixel_height > _COARSEST,
    }
    return [flag for flag, raised in doubts.items() if raised]


def _paired(seen: np.ndarray) -> np.ndarray:
    return np.isfinite(seen[1:] + seen[0]).any(axis=0)
