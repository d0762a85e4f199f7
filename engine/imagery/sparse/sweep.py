"""Correlating a patch of one image all along its epipolar curve in another."""

import math

import numpy as np

from engine.kernels import kernel

HALF_PATCH = 5  # pixels
_PEAK_WIDTH = 3.0  # pixels; a rival lies farther from the best place
_MOST_STEPS = 4096


@kernel
def sweep(
    patches: np.ndarray, tracks: np.ndarray, image: np.ndarray, shifts: np.ndarray
) -> np.ndarray:
    """(n, 4): the best place as a fractional knot, its shift's index, its score and its rival's.

    `patches` are centred and have a norm of 1. `tracks` is (n, knots, 3, 2): where a patch's middle
    lies in `image` at each knot's height, and the steps there of one column and one row. `shifts`
    is (m, 2), and each is tried on the whole track.
    """
    found = np.zeros((len(patches), 4))
    places, scores = np.empty(_MOST_STEPS), np.empty(_MOST_STEPS)
    chosen, pose = np.empty(_MOST_STEPS), np.empty((3, 2))
    for index in range(len(patches)):
        track, count = tracks[index], 0
        for knot in range(len(track) - 1):
            start, end = track[knot], track[knot + 1]
            length = math.hypot(end[0, 0] - start[0, 0], end[0, 1] - start[0, 1])
            steps = math.ceil(length) if length < _MOST_STEPS else 0  # NaN is not less
            for step in range(min(steps, _MOST_STEPS - count)):
                for row in range(3):
                    for axis in range(2):
                        rise = end[row, axis] - start[row, axis]
                        pose[row, axis] = start[row, axis] + rise * step / steps
                places[count], scores[count], chosen[count] = knot + step / steps, -1.0, 0
                for shift in range(len(shifts)):
                    score = _correlation(patches[index], pose, shifts[shift], image)
                    if score > scores[count]:
                        scores[count], chosen[count] = score, shift
                count += 1
        best = int(np.argmax(scores[:count])) if count else 0
        if not 0 < best < count - 1:
            continue
        before, peak, after = scores[best - 1], scores[best], scores[best + 1]
        nudge = (after - before) / (2 * (2 * peak - before - after) + 1e-9)
        found[index, 0] = places[best] + nudge * (places[best + 1] - places[best - 1]) / 2
        found[index, 1], found[index, 2] = chosen[best], peak
        for other in range(1, count - 1):
            is_peak = scores[other - 1] <= scores[other] >= scores[other + 1]
            if is_peak and abs(other - best) > _PEAK_WIDTH:
                found[index, 3] = max(found[index, 3], scores[other])
    return found


@kernel
def _correlation(
    patch: np.ndarray, pose: np.ndarray, shift: np.ndarray, image: np.ndarray
) -> float:
    """Centred and normalised; -1 where the patch leaves the image, meets nodata or is blank."""
    column, row = pose[0, 0] + shift[0], pose[0, 1] + shift[1]
    wide = HALF_PATCH * (abs(pose[1, 0]) + abs(pose[2, 0])) + 1
    high = HALF_PATCH * (abs(pose[1, 1]) + abs(pose[2, 1])) + 1
    if not (wide < column < image.shape[1] - 1 - wide and high < row < image.shape[0] - 1 - high):
        return -1.0
    total = squares = product = 0.0
    for v in range(-HALF_PATCH, HALF_PATCH + 1):
        for u in range(-HALF_PATCH, HALF_PATCH + 1):
            x, y = column + u * pose[1, 0] + v * pose[2, 0], row + u * pose[1, 1] + v * pose[2, 1]
            left, top = int(x), int(y)
            s, t = x - left, y - top
            upper = (1 - s) * image[top, left] + s * image[top, left + 1]
            lower = (1 - s) * image[top + 1, left] + s * image[top + 1, left + 1]
            grey = (1 - t) * upper + t * lower
            total, squares = total + grey, squares + grey * grey
            product += grey * patch[v + HALF_PATCH, u + HALF_PATCH]
    spread = squares - total * total / patch.size
    return product / math.sqrt(spread) if spread > 1e-9 * squares else -1.0
