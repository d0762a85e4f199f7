"""What the neighbourhood of a cell looks like: how high, how planar, how rectilinear."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from engine.surface.filling import blocks_of

RAISED = 2.0  # metres above the ground
_LOW_PATCH_OF_UNIT_NOISE = 0.74
_SMOOTHEST = 0.01  # metres; keeps the logarithm of a residual finite


def measure_noise(above_ground: np.ndarray, known: np.ndarray, pixel: float) -> float:
    """The heights' standard deviation, as the smoothest 3 m patches show it.

    Differences span 1.5 m, since the errors of a stereo matcher are alike from cell to cell.
    """
    lag = max(1, round(1.5 / pixel))
    if min(known.shape) <= 2 * lag:
        return 0.0
    heights = np.where(known, above_ground, np.nan)
    patches = []
    for z in (heights, heights.T):
        bends = z[2 * lag :] - 2 * z[lag:-lag] + z[: -2 * lag]
        patches.append(np.sqrt(blocks_of(bends**2, 2 * lag, np.nan).mean(axis=-1) / 6).ravel())
    spreads = np.concatenate(patches)
    spreads = spreads[np.isfinite(spreads)]
    return float(np.quantile(spreads, 0.03) / _LOW_PATCH_OF_UNIT_NOISE) if len(spreads) else 0.0


def shape_features(
    height: np.ndarray, known: np.ndarray, pixel: float, noise: float
) -> Iterator[np.ndarray]:
    """One raster for each feature, from the height above ground. None depends on the heading."""
    raised = ((height > RAISED) & known).astype(np.float32)
    yield np.broadcast_to(np.float32(np.log(pixel)), height.shape)
    yield np.broadcast_to(np.float32(np.log(np.clip(noise, 0.04, 0.5))), height.shape)
    yield known.astype(np.float32)
    yield blur(~known, 1.5 / pixel)

    lowest, highest = ndimage.minimum_filter(height, 3), ndimage.maximum_filter(height, 3)
    yield np.clip(height, 0, 4)
    for layer in (height, lowest, highest, blur(height, 2 / pixel)):
        yield _compressed(np.clip(layer, 0, 25))
    yield (height - lowest) / (highest - lowest + 0.3)
    pits = _compressed(ndimage.minimum_filter(highest, 3) - height)
    peaks = _compressed(height - ndimage.maximum_filter(lowest, 3))
    yield from (pits, peaks)

    roughness = []
    for size in (3, 5):
        residual = _plane_residual(height, size)
        roughness.append(_log(ndimage.minimum_filter(residual, size)))
        yield from (_log(residual), roughness[-1])
    crease = _log(_straightest_line(height))
    yield crease

    planar = (roughness[0] < np.log(0.08)).astype(np.float32)
    for metres in (1.0, 2.5, 6.0):
        weight = blur(raised, metres / pixel)
        yield weight
        for layer in (roughness[0], planar, crease, pits):
            yield blur(layer * raised, metres / pixel) / (weight + 0.02)
    yield from _form_features(np.clip(height, 0, 40), pixel)


def _form_features(height: np.ndarray, pixel: float) -> Iterator[np.ndarray]:
    """Where smoothing has wiped out the texture, crowns are still domes and walls straight."""
    for metres in (0.7, 1.6):
        slope_y, slope_x = np.gradient(blur(height, metres / pixel), pixel)
        bend_yy, bend_xy = np.gradient(slope_y, pixel)
        bend_xx = np.gradient(slope_x, pixel, axis=1)
        mean, split = (bend_xx + bend_yy) / 2, np.hypot((bend_xx - bend_yy) / 2, bend_xy)
        slope = np.hypot(slope_x, slope_y)
        yield from map(_compressed, (slope, 4 * (mean + split), 4 * (mean - split)))
        if metres < 1:
            strength, angle = np.minimum(slope, 1.5), np.arctan2(slope_y, slope_x)
            twisted = np.minimum(np.abs(np.abs(mean) - split), 0.3) * (height > RAISED)
    turns = [(strength * np.cos(n * angle), strength * np.sin(n * angle)) for n in (2, 4)]
    for metres in (1.5, 3.0, 6.0):
        weight = blur(strength, metres / pixel) + 0.02
        yield weight
        yield blur(twisted, metres / pixel)
        for cos, sin in turns:
            yield np.hypot(blur(cos, metres / pixel), blur(sin, metres / pixel)) / weight


def context_features(
    first_guess: np.ndarray, height: np.ndarray, pixel: float
) -> Iterator[np.ndarray]:
    """What a first guess at the probability says of each cell's surroundings."""
    yield first_guess
    yield from (ndimage.minimum_filter(first_guess, 3), ndimage.maximum_filter(first_guess, 3))
    raised = height > RAISED
    for metres in (0.7, 1.5, 3.0, 7.0):
        nearby = blur(first_guess, metres / pixel)
        yield nearby
        yield nearby / (blur(raised, metres / pixel) + 0.05)
        roof_height = blur(first_guess * height, metres / pixel) / (nearby + 0.01)
        yield _compressed(height - roof_height)


def blur(values: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian; when it is wide, two box filters, whose cost does not grow with the width."""
    values = values.astype(np.float32, copy=False)
    if sigma < 2.5:
        return ndimage.gaussian_filter(values, sigma, truncate=2.5)
    size = 2 * round(sigma * 1.2) + 1
    return ndimage.uniform_filter(ndimage.uniform_filter(values, size), size)


def _plane_residual(height: np.ndarray, size: int) -> np.ndarray:
    """The root mean square distance from the best plane, in each square window."""
    height = height.astype(float)
    offsets = np.arange(size) - size // 2
    ramp, flat = offsets / (size * offsets.std()), np.full(size, 1 / size)
    by_rows = ndimage.correlate1d(height, flat, 0)
    mean, tilt_x = ndimage.correlate1d(by_rows, flat, 1), ndimage.correlate1d(by_rows, ramp, 1)
    tilt_y = ndimage.correlate1d(ndimage.correlate1d(height, ramp, 0), flat, 1)
    variance = ndimage.uniform_filter(height**2, size) - mean**2 - tilt_x**2 - tilt_y**2
    return np.sqrt(np.maximum(variance, 0)).astype(np.float32)


def _straightest_line(height: np.ndarray) -> np.ndarray:
    """The least bend along five cells in any of four directions: low on a ridge or a steep roof."""
    rows, columns = height.shape
    padded = np.pad(height, 2, mode="reflect")
    bends = []
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        starts = ((2 + step * down, 2 + step * right) for step in range(-2, 3))
        line = [padded[row : row + rows, column : column + columns] for row, column in starts]
        bends.append(sum(np.abs(line[i] - 2 * line[i + 1] + line[i + 2]) for i in range(3)) / 3)
    return np.min(bends, axis=0)


def _log(residual: np.ndarray) -> np.ndarray:
    return np.log(residual + np.float32(_SMOOTHEST))


def _compressed(values: np.ndarray) -> np.ndarray:
    return np.arcsinh(values)
