"""Random streams whose whole state is one uint64 in an array, so that it is saved with a copy.

The generator is SplitMix64. Each function draws from `streams[index]`.
"""

import math

import numpy as np

from engine.kernels import inlined

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _scramble(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def seed_stream(streams: np.ndarray, index: int, seed: int, first: int, second: int) -> None:
    """Start a stream that depends on these three numbers alone."""
    state = _scramble(np.uint64(seed) + _GOLDEN)
    state = _scramble(state + np.uint64(first) + _GOLDEN)
    streams[index] = _scramble(state + np.uint64(second) + _GOLDEN)


@inlined
def uniform(streams: np.ndarray, index: int) -> float:
    """A uniform random number in the open interval (0, 1)."""
    streams[index] += _GOLDEN
    return (np.int64(_scramble(streams[index]) >> np.uint64(12)) + 0.5) * 2.0**-52


def last_uniform(streams: np.ndarray, index: int) -> float:
    """What `uniform` returned last. The stream stays as it is."""
    return uniform(streams[index : index + 1] - _GOLDEN, 0)


@inlined
def below(streams: np.ndarray, index: int, count: int) -> int:
    """A whole number from 0 to count - 1."""
    return int(uniform(streams, index) * count)


@inlined
def spread(streams: np.ndarray, index: int, smallest: float, largest: float) -> float:
    """A symmetric step whose size is spread evenly over the scales between two bounds."""
    signed = 2 * uniform(streams, index) - 1
    return math.copysign(smallest * math.exp(abs(signed) * math.log(largest / smallest)), signed)
