"""The probability that a cell is building, from the shape of the DEM alone.

Two small perceptrons judge each raised cell: the first by its shape features, the second also by
the first one's verdicts around it. `python -m benchmarks.train_evidence` fits their weights.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from importlib import resources

import numpy as np
from scipy import ndimage, special

from engine.progress import Progress, no_progress
from engine.surface.features import context_features, shape_features

Network = Mapping[str, np.ndarray]  # "<pass>_weights_<layer>" and "<pass>_bias_<layer>"
WEIGHTS_FILE = "evidence_weights.npz"
LAYERS = 3
LOWEST_ROOF = 1.2  # metres above the ground
FINEST_CELL = 0.4  # finer DEMs are thinned to the texture that the weights know
FURTHEST_FROM_DATA = 1.5
_CELLS_AT_A_TIME = 8192


def building_evidence(
    height: np.ndarray,
    known: np.ndarray,
    pixel: float,
    noise: float,
    network: Network | None = None,
    progress: Progress = no_progress,
) -> np.ndarray:
    """`height` is above the ground and has no NaN; `known` tells which cells were measured."""
    network = network or shipped_network()
    step = max(1, int(np.ceil(FINEST_CELL / pixel - 0.01)))
    thinned = np.s_[step // 2 :: step, step // 2 :: step]
    shape, height, known, pixel = height.shape, height[thinned], known[thinned], pixel * step

    cells = candidates(height, known, pixel)
    if not cells.any() or min(cells.shape) < 3:
        return np.zeros(shape, np.float32)
    feature_count = len(network["first_weights_0"])

    def reported(rasters: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        for done, raster in enumerate(rasters):
            progress("evidence", 0.8 * done / feature_count)
            yield raster

    features = table(reported(shape_features(height, known, pixel, noise)), cells)
    evidence = np.zeros(height.shape, np.float32)
    evidence[cells] = judge(network, "first", features)
    context = table(context_features(evidence, height, pixel), cells)
    evidence[cells] = judge(network, "second", features + context)
    rows, columns = (
        np.minimum(np.arange(n) // step, m - 1) for n, m in zip(shape, height.shape, strict=True)
    )
    return evidence[np.ix_(rows, columns)]


def candidates(height: np.ndarray, known: np.ndarray, pixel: float) -> np.ndarray:
    """The cells worth judging: raised, and not deep in nodata."""
    near_data = ndimage.maximum_filter(known, 2 * round(FURTHEST_FROM_DATA / pixel) + 1)
    return (height > LOWEST_ROOF) & near_data


def table(rasters: Iterable[np.ndarray], cells: np.ndarray) -> list[np.ndarray]:
    """One row for each feature. They are never stacked whole, which would double the memory."""
    return [raster[cells].astype(np.float32, copy=False) for raster in rasters]


def judge(network: Network, name: str, features: Sequence[np.ndarray]) -> np.ndarray:
    verdicts = np.empty(len(features[0]), np.float32)
    for start in range(0, len(verdicts), _CELLS_AT_A_TIME):
        batch = slice(start, start + _CELLS_AT_A_TIME)
        values = np.array([row[batch] for row in features], np.float32)
        for layer in range(LAYERS):
            # Not BLAS, whose rounding, and so a seed's result, depends on its number of threads.
            values = np.einsum("io,ic->oc", network[f"{name}_weights_{layer}"], values)
            values += network[f"{name}_bias_{layer}"][:, None]
            if layer < LAYERS - 1:
                np.maximum(values, 0, out=values)
        verdicts[batch] = special.expit(values[0])
    return verdicts


@cache
def shipped_network() -> Network:
    with (resources.files(__package__) / WEIGHTS_FILE).open("rb") as file:
        return dict(np.load(file))
