"""Kernels: grey levels along each sample's line, and equation (3) for a population of roofs.

A roof puts each sample at the height where its line meets a facet's plane. Looking that height up
is the paper's transfer by homography, but it holds for any camera and any lens.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.kernels import inlined, kernel
from engine.settings.direct_fit import MEASURES

SAD, SSD = MEASURES.index("sad"), MEASURES.index("ssd")
_SATURATION = 1.0  # in mean absolute grey levels, as are all residuals
_LEAST_SEEN = 0.5  # share of the samples; those missing below it count as unrelated
_UNRELATED = math.sqrt(2)  # the mean residual between two images of noise
_BLANK = 1e-6


class Greys(NamedTuple):
    lines: np.ndarray  # (samples, 4): x and y at the height `low`, and their change per metre
    levels: np.ndarray  # float32 (samples, heights, views); NaN where a view does not see
    low: float
    step: float


@kernel
def read_along_tracks(patch: np.ndarray, tracks: np.ndarray, levels: np.ndarray, view: int) -> None:
    """Fill one view's grey levels. `tracks` are (samples, knots, 2) pixels at even heights."""
    knots, heights = tracks.shape[1], levels.shape[1]
    for sample in range(len(tracks)):
        for level in range(heights):
            place = level * (knots - 1) / (heights - 1)
            knot = min(int(place), knots - 2)
            share = place - knot
            u = tracks[sample, knot, 0] * (1 - share) + tracks[sample, knot + 1, 0] * share
            v = tracks[sample, knot, 1] * (1 - share) + tracks[sample, knot + 1, 1] * share
            grey = math.nan
            if 0 <= u < patch.shape[1] - 1 and 0 <= v < patch.shape[0] - 1:
                column, row = int(u), int(v)
                s, t = u - column, v - row
                upper = patch[row, column] * (1 - s) + patch[row, column + 1] * s
                lower = patch[row + 1, column] * (1 - s) + patch[row + 1, column + 1] * s
                grey = upper * (1 - t) + lower * t
            levels[sample, level, view] = grey


@kernel
def transfer(greys: Greys, samples: np.ndarray, planes: np.ndarray, seen: np.ndarray) -> None:
    """Fill `seen`, (views, samples), with what each view shows of one roof."""
    lines, levels = greys.lines, greys.levels
    for index, sample in enumerate(samples):
        x, y, dx, dy = lines[sample, 0], lines[sample, 1], lines[sample, 2], lines[sample, 3]
        rise = math.inf
        for facet in range(len(planes)):
            a, b = planes[facet, 1], planes[facet, 2]
            facing = 1 - a * dx - b * dy
            if facing > 0:
                rise = min(rise, (planes[facet, 0] + a * x + b * y - greys.low) / facing)
        place = rise / greys.step
        within = 0 <= place < levels.shape[1] - 1
        level = int(place) if within else 0
        share = place - level if within else math.nan
        for view in range(len(seen)):
            below = levels[sample, level, view]
            seen[view, index] = below + share * (levels[sample, level + 1, view] - below)


@kernel
def dissimilarities(
    greys: Greys, samples: np.ndarray, population: np.ndarray, measure: int
) -> np.ndarray:
    """Each roof's mean of rho(residual) between the first view and the others, gains made equal."""
    scores = np.empty(len(population))
    seen = np.empty((greys.levels.shape[2], len(samples)), np.float32)
    for roof in range(len(population)):
        transfer(greys, samples, population[roof], seen)
        total, compared, most = 0.0, 0, 0
        for view in range(1, len(seen)):
            count, first_sum, other_sum = 0, 0.0, 0.0
            for index in range(len(samples)):
                if not math.isnan(seen[0, index] + seen[view, index]):
                    count += 1
                    first_sum += abs(seen[0, index])
                    other_sum += abs(seen[view, index])
            if min(first_sum, other_sum) > _BLANK * count:
                first_gain, other_gain = count / first_sum, count / other_sum
                for index in range(len(samples)):
                    residual = abs(first_gain * seen[0, index] - other_gain * seen[view, index])
                    if not math.isnan(residual):
                        total += rho(residual, measure)
                compared, most = compared + count, max(most, count)
        trust = min(most / (_LEAST_SEEN * max(len(samples), 1)), 1.0)
        scores[roof] = trust * total / max(compared, 1) + (1 - trust) * rho(_UNRELATED, measure)
    return scores


@inlined
def rho(residual: float, measure: int) -> float:
    if measure == SSD:
        return residual * residual / 2
    return residual if measure == SAD else min(residual, _SATURATION)
