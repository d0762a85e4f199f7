"""The two networks that judge each cell, run with numpy: a small U-Net, and then a perceptron.

`python -m benchmarks.train_evidence` fits their weights. These and the activations are rounded to
binary fractions, so every sum is exact. The result, and with it a seed's, therefore does not depend
on how many threads share a matrix product.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib import resources

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.parallel import in_threads

Weights = Mapping[str, np.ndarray]  # "<layer>_weights" and "<layer>_bias"
WEIGHTS_FILE = "evidence_weights.npz"
HALVINGS = 4
COARSEST = 2**HALVINGS  # cells
REACH = 3 * COARSEST  # cells; what lies further away hardly counts
TRAITS = 32
WEIGHT_STEP = 2.0**-9
_STEPS_A_UNIT = 128  # of an activation
_CELLS_A_PRODUCT = 2048


def u_net(inputs: np.ndarray, weights: Weights, cores: int = 1) -> np.ndarray:
    """The log odds of building for each cell of (rows, columns, channels) inputs of any size."""
    rows, columns, _ = inputs.shape

    def layer(name: str, values: np.ndarray, stride: int = 1) -> np.ndarray:
        kernel, bias = weights[f"{name}_weights"], weights[f"{name}_bias"]
        return _convolved(values, kernel, bias, stride, cores)

    levels = [layer("first", np.rint(inputs * np.float32(_STEPS_A_UNIT)))]
    for level in range(1, HALVINGS + 1):
        levels.append(layer(f"across{level}", layer(f"down{level}", levels[-1], 2)))
    values = levels.pop()
    for level in range(HALVINGS, 0, -1):
        coarse, values = layer(f"up{level}", values), levels.pop()
        for quarter in _quarters(values):
            quarter += coarse[: quarter.shape[0], : quarter.shape[1]]
    sums = layer("mix", values).reshape(rows * columns, -1) @ weights["last_weights"]
    return sums.reshape(rows, columns) / _STEPS_A_UNIT + weights["last_bias"]


def perceptron(
    features: np.ndarray, weights: Weights, cores: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """For (features, cells): the log odds of building, and the (cells, TRAITS) hidden layer."""
    count = features.shape[1]
    log_odds, traits = np.empty(count, np.float32), np.empty((count, TRAITS), np.float32)

    def judge(start: int) -> None:
        batch = slice(start, start + _CELLS_A_PRODUCT)
        standard = (features[:, batch].T - weights["feature_means"]) * weights["feature_scales"]
        values = np.rint(standard.clip(-6, 6) * _STEPS_A_UNIT)
        for name in "hidden", "traits":
            values = values @ weights[f"{name}_weights"]
            _rectify(values, weights[f"{name}_bias"])
        values /= _STEPS_A_UNIT
        traits[batch] = values
        log_odds[batch] = values @ weights["verdict_weights"] + weights["verdict_bias"]

    in_threads(judge, range(0, count, _CELLS_A_PRODUCT), cores)
    return log_odds, traits


def _rectify(sums: np.ndarray, bias: np.ndarray) -> None:
    sums += bias * _STEPS_A_UNIT
    np.maximum(np.rint(sums, out=sums), 0, out=sums)


def _quarters(values: np.ndarray) -> Iterator[np.ndarray]:
    return (values[row::2, column::2] for row in (0, 1) for column in (0, 1))


def _convolved(
    values: np.ndarray, kernel: np.ndarray, bias: np.ndarray, stride: int, cores: int
) -> np.ndarray:
    """A 3x3 convolution and a rectifier, in strips that fit the processor's cache."""
    padded = np.pad(values, ((1, 1), (1, 1), (0, 0)))
    windows = sliding_window_view(padded, kernel.shape[:3])[::stride, ::stride, 0]
    matrix = kernel.reshape(-1, len(bias))
    result = np.empty((*windows.shape[:2], len(bias)), np.float32)
    rows = max(1, _CELLS_A_PRODUCT // result.shape[1])

    def convolve(start: int) -> None:
        strip = result[start : start + rows].reshape(-1, len(bias))
        np.matmul(windows[start : start + rows].reshape(len(strip), -1), matrix, out=strip)
        _rectify(strip, bias)

    in_threads(convolve, range(0, len(result), rows), cores)
    return result


def rounded(weights: Weights) -> dict[str, np.ndarray]:
    """The weights as float32 multiples of WEIGHT_STEP."""
    return {
        name: np.rint(values.astype(np.float32) / WEIGHT_STEP) * WEIGHT_STEP
        for name, values in weights.items()
    }


@cache
def shipped_weights() -> Weights:
    with (resources.files(__package__) / WEIGHTS_FILE).open("rb") as file:
        return rounded(dict(np.load(file)))
