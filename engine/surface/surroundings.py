"""What the perceptron is told about each cell: the shape round it, and the U-Net's verdicts there.

None of it depends on the heading. What is averaged over metres is worked out on a grid of half the
size, and `table` reads either kind of raster.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import ndimage, special

from engine.surface.features import CREASE, MISSING, PIXEL, ROUGHNESS, WIDE_ROUGHNESS, over_3x3

RAISED = 2.0  # metres above the ground
_PLANAR = 0.4  # as the roughness is scaled; a residual of about 6 cm


def table(rasters: Iterable[np.ndarray], cells: np.ndarray) -> np.ndarray:
    """(features, cells) float32: the rasters' values on the cells of a mask."""
    rows, columns = np.nonzero(cells)
    whole = rows * cells.shape[1] + columns
    halved = rows // 2 * ((cells.shape[1] + 1) // 2) + columns // 2
    return np.array(
        [r.take(whole if r.shape == cells.shape else halved) for r in rasters], np.float32
    )


def shape_features(height: np.ndarray, inputs: np.ndarray, pixel: float) -> Iterator[np.ndarray]:
    """One raster for each feature, from the height above ground and the U-Net's inputs."""
    missing, roughness, wide_roughness, crease = (
        np.ascontiguousarray(inputs[..., at]) for at in (MISSING, ROUGHNESS, WIDE_ROUGHNESS, CREASE)
    )
    yield from (inputs[..., PIXEL], missing, roughness, wide_roughness, crease)
    yield _around(_halved(missing), 1.5, pixel)

    lowest, highest = _nearby(np.minimum, height), _nearby(np.maximum, height)
    yield np.clip(height, 0, 4)
    for layer in height, lowest, highest, _around(_halved(height), 2, pixel):
        yield np.arcsinh(np.clip(layer, 0, 25))
    yield (height - lowest) / (highest - lowest + 0.3)
    yield np.arcsinh(_nearby(np.minimum, lowest).clip(0, 25))
    pits = np.arcsinh(_nearby(np.minimum, highest) - height)
    yield from (pits, np.arcsinh(height - _nearby(np.maximum, lowest)))
    yield np.log(np.abs(ndimage.laplace(height)) + np.float32(0.03))

    raised = (height > RAISED) * (1 - missing)
    yield _nearby(np.add, raised)
    textures = roughness, wide_roughness, roughness < _PLANAR, crease, pits
    weight, *sums = (_halved(layer * raised) for layer in (np.float32(1), *textures))
    for metres in 1.0, 2.5, 6.0:
        yield (total := _around(weight, metres, pixel))
        yield from (_around(layer, metres, pixel) / (total + 0.02) for layer in sums)
    # How rough the open ground is tells what the sensor makes of a plane.
    bare = (height < 0.5) * (1 - missing)
    bare_share = _around(_halved(bare), 15, pixel)
    yield _around(_halved(wide_roughness * bare), 15, pixel) / (bare_share + 0.002)
    yield from _form_features(np.clip(height, 0, 40), pixel)


def _form_features(height: np.ndarray, pixel: float) -> Iterator[np.ndarray]:
    """Where smoothing has wiped out the texture, crowns are still domes and walls straight."""
    yield from _curvature(_around(_halved(height), 1.6, pixel), 2 * pixel)[2:]
    along_x, along_y, slope, *bends = _curvature(_blurred(height, 0.7 / pixel), pixel)
    yield from (slope, *bends)
    length = np.hypot(along_x, along_y) + np.float32(1e-6)
    strength, cos, sin = np.minimum(length, 1.5), along_x / length, along_y / length
    twisted = np.minimum(np.minimum(*map(np.abs, bends)), 1) * (height > RAISED)
    turns = []
    for _ in range(2):  # twice the angle agrees along a wall, and four times round a corner too
        cos, sin = cos * cos - sin * sin, 2 * cos * sin
        turns.append((_halved(strength * cos), _halved(strength * sin)))
    strength, twisted = _halved(strength), _halved(twisted)
    for metres in 1.5, 3.0, 6.0:
        weight = _around(strength, metres, pixel) + 0.02
        yield from (weight, _around(twisted, metres, pixel))
        for turn in turns:
            yield np.hypot(*(_around(part, metres, pixel) for part in turn)) / weight


def _curvature(height: np.ndarray, pixel: float) -> tuple[np.ndarray, ...]:
    """The slopes along x and y; then, compressed, the steepness and both principal curvatures."""

    def slopes(values: np.ndarray) -> list[np.ndarray]:
        return [ndimage.correlate1d(values, [-0.5 / pixel, 0, 0.5 / pixel], at) for at in (0, 1)]

    along_y, along_x = slopes(height)
    (bend_yy, bend_xy), (_, bend_xx) = slopes(along_y), slopes(along_x)
    mean, split = (bend_xx + bend_yy) / 2, np.hypot((bend_xx - bend_yy) / 2, bend_xy)
    measures = np.hypot(along_x, along_y), 4 * (mean + split), 4 * (mean - split)
    return along_x, along_y, *map(np.arcsinh, measures)


def context_features(
    log_odds: np.ndarray, height: np.ndarray, pixel: float
) -> Iterator[np.ndarray]:
    """What the U-Net's log odds say of each cell and its surroundings."""
    chance = special.expit(log_odds)
    yield from (log_odds.clip(-7, 7), chance, _nearby(np.minimum, chance))
    yield _nearby(np.maximum, chance)
    layers = [_halved(layer) for layer in (chance, height > RAISED, chance * height, height)]
    for metres in 1.2, 3.0, 7.0:
        nearby, raised, roofs = (_around(layer, metres, pixel) for layer in layers[:3])
        yield from (nearby, nearby / (raised + 0.05))
        yield np.arcsinh(layers[3] - roofs / (nearby + 0.01))


def _nearby(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
    return over_3x3(combine, np.pad(values, 1, mode="edge"))


def _halved(values: np.ndarray) -> np.ndarray:
    """The mean of each 2x2 cells."""
    odd = [(0, size % 2) for size in values.shape]
    values = np.pad(values.astype(np.float32, copy=False), odd, mode="edge")
    pairs = values[::2] + values[1::2]
    return (pairs[:, ::2] + pairs[:, 1::2]) / 4


def _around(halved: np.ndarray, metres: float, pixel: float) -> np.ndarray:
    return _blurred(halved, metres / (2 * pixel))


def _blurred(values: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian; when it is wide, two box filters, whose cost does not grow with the width."""
    if sigma < 2.5:
        return ndimage.gaussian_filter(values, sigma, truncate=2.5)
    size = 2 * round(sigma * 1.2) + 1
    return ndimage.uniform_filter(ndimage.uniform_filter(values, size), size)
