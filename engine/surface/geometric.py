"""Roofs that are too large for the networks to see whole, but too exact to be anything else."""

import numpy as np
from scipy import ndimage

from engine.parallel import side_by_side

LOWEST = 2.5  # metres, as the next three
_SPAN = 2.0  # over which a plane must not bend
_MOST_BEND = 0.12
_MOST_OUT_OF_ROUND = 0.15
SMALLEST_PLANE, SMALLEST_ROUND = 300.0, 100.0  # m²
_LIKELY = 2.5  # log odds


def with_exact_shapes(
    log_odds: np.ndarray, height: np.ndarray, pixel: float, cores: int = 1
) -> np.ndarray:
    """The log odds, raised on wide planes whose edges look like a roof's, and on round bodies."""
    planes, bodies = side_by_side(
        lambda: _wide_planes(log_odds, height, pixel), lambda: _round_bodies(height, pixel), cores
    )
    return np.where(planes | bodies, np.maximum(log_odds, _LIKELY), log_odds)


def _wide_planes(log_odds: np.ndarray, height: np.ndarray, pixel: float) -> np.ndarray:
    lag = max(1, round(_SPAN / pixel))
    bend = np.zeros(2 * lag + 1)
    bend[[0, lag, -1]] = 1, -2, 1
    calm = ndimage.uniform_filter(height, 3)
    straight = [np.abs(ndimage.correlate1d(calm, bend, axis)) < _MOST_BEND for axis in (0, 1)]
    planes, count = ndimage.label(straight[0] & straight[1] & (height > LOWEST))
    rims = (planes > 0) & (ndimage.minimum_filter(planes, 3) == 0)
    is_roof = np.bincount(planes[rims], log_odds[rims], count + 1) > 0
    is_roof &= np.bincount(planes.ravel()) * pixel**2 > SMALLEST_PLANE
    # The test of a bend fails within its span of an edge.
    even = ndimage.morphological_gradient(height, 3) < 0.5 * pixel
    return (
        ndimage.maximum_filter(is_roof[planes], 2 * lag + 3)
        & (is_roof[planes] | even)
        & (height > LOWEST)
    )


def _round_bodies(height: np.ndarray, pixel: float) -> np.ndarray:
    """Domes, cones and tanks: their height depends on nothing but the distance from the middle."""
    bodies, _ = ndimage.label(height > LOWEST)
    found = np.zeros(height.shape, bool)
    areas = np.bincount(bodies.ravel()) * pixel**2
    for label, box in enumerate(ndimage.find_objects(bodies), 1):
        if areas[label] < SMALLEST_ROUND:
            continue
        own = bodies[box] == label
        rows, columns = np.nonzero(own)
        radii = np.hypot(rows - rows.mean(), columns - columns.mean())
        if len(radii) < 0.9 * np.pi * radii.max() ** 2:
            continue
        outwards = height[box][own][np.argsort(radii, kind="stable")]
        if np.median(np.abs(np.diff(outwards))) < _MOST_OUT_OF_ROUND:
            found[box] |= own
    return found
