"""Lines of equal height."""

import math
from dataclasses import dataclass

import contourpy
import numpy as np
import shapely

from engine.surface.dem import Dem
from engine.terrain.statistics import sample_of

MOST_LEVELS = 400
INDEX_EVERY = 5
_USUAL_LEVELS = 12
_SHORTEST = 8  # cells; shorter lines are the noise of single cells
_TOLERANCE = 0.1  # of a cell


@dataclass(frozen=True, eq=False)
class Contour:
    height: float
    lines: np.ndarray  # of shapely LineStrings, in local metres
    is_index: bool  # every fifth, which maps draw heavier


def round_step(least: float) -> float:
    """The first of ... 0.5, 1, 2, 5, 10 ... that is no smaller."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least * (1 - 1e-9))


def usual_interval(dem: Dem) -> float:
    """A round one that gives about a dozen levels over most of the heights."""
    known = sample_of(dem.heights)
    spread = float(np.ptp(np.percentile(known, [1, 99]))) if known.size else 0
    return round_step(max(spread / _USUAL_LEVELS, 0.1))


def workable_interval(dem: Dem, wanted: float | None) -> float:
    """The one wanted, unless it would give over `MOST_LEVELS` levels."""
    interval, known = wanted or usual_interval(dem), sample_of(dem.heights)
    spread = float(np.ptp(np.percentile(known, [0.01, 99.99]))) if known.size else 0
    return interval if spread <= interval * MOST_LEVELS else round_step(spread / MOST_LEVELS)


def contours(dem: Dem, interval: float) -> list[Contour]:
    """The contour lines at the multiples of the interval, interpolated between cell centres.

    They end at nodata.
    """
    known = dem.heights[np.isfinite(dem.heights)]
    if known.size == 0 or min(dem.heights.shape) < 2:
        return []
    x, y = dem.centres(*map(np.arange, dem.heights.shape))
    heights = np.ma.masked_invalid(dem.heights)
    tracer = contourpy.contour_generator(x, y, heights, line_type="ChunkCombinedOffset")
    first, last = math.ceil(known.min() / interval), math.floor(known.max() / interval)
    middle = round(float(np.median(sample_of(known))) / interval)  # a spike must not add levels
    found = []
    for step in range(max(first, middle - MOST_LEVELS), min(last, middle + MOST_LEVELS) + 1):
        points, offsets = (chunks[0] for chunks in tracer.lines(step * interval))
        if points is not None:
            lines = shapely.from_ragged_array(
                shapely.GeometryType.LINESTRING, points, (np.asarray(offsets, np.int64),)
            )
            lines = lines[shapely.length(lines) >= _SHORTEST * dem.pixel]
            lines = shapely.simplify(lines, _TOLERANCE * dem.pixel, preserve_topology=False)
            found.append(Contour(step * interval, lines, step % INDEX_EVERY == 0))
    return [contour for contour in found if len(contour.lines)]
