"""The statistics and the histogram of a raster's values."""

from dataclasses import dataclass

import numpy as np

_MOST_SAMPLES = 200_000
_BINS = 96
_TAIL = 0.02  # per cent at each end that the histogram leaves out, so that no spike squeezes it


@dataclass(frozen=True, eq=False)
class Statistics:
    """The statistics of all the cells that have data."""

    count: int
    nodata_share: float
    least: float
    greatest: float
    mean: float
    median: float
    deviation: float
    nmad: float  # 1.4826 median absolute deviations: a standard deviation that ignores outliers
    edges: np.ndarray  # of the histogram's bins
    counts: np.ndarray


def sample_of(values: np.ndarray) -> np.ndarray:
    """Evenly spread values that are known, few enough for quick percentiles."""
    sample = values.ravel()[:: max(values.size // _MOST_SAMPLES, 1)]
    return sample[np.isfinite(sample)]


def statistics_of(values: np.ndarray) -> Statistics | None:
    """The statistics of some heights; None if no cell has data."""
    known = values[np.isfinite(values)].astype(float)
    if known.size == 0:
        return None
    low, median, high = np.percentile(known, [_TAIL, 50, 100 - _TAIL]).tolist()
    counts, edges = np.histogram(known, _BINS, (low, max(high, low + 1)))
    return Statistics(
        count=known.size,
        nodata_share=1 - known.size / values.size,
        least=float(known.min()),
        greatest=float(known.max()),
        mean=float(known.mean()),
        median=median,
        deviation=float(known.std()),
        nmad=1.4826 * float(np.median(np.abs(known - median))),
        edges=edges,
        counts=counts,
    )
