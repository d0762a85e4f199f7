"""The fewest straight segments that follow chains of points, by dynamic programming."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from engine.kernels import kernel

_LONGEST = 600  # points in one segment; longer walls are joined again afterwards


class Segments(NamedTuple):
    """Straight pieces of line: each reaches `half` either way from its middle."""

    middle: np.ndarray  # (n, 2)
    angle: np.ndarray
    half: np.ndarray

    @property
    def directions(self) -> np.ndarray:
        return np.column_stack([np.cos(self.angle), np.sin(self.angle)])

    @property
    def ends(self) -> np.ndarray:
        """(n, 2, 2)."""
        reach = self.directions * self.half[:, None]
        return np.stack([self.middle - reach, self.middle + reach], axis=1)

    def boxes(self, margin: float = 0.0) -> np.ndarray:
        """Each one's bounding box, widened, as a polygon."""
        reach = np.abs(self.directions) * self.half[:, None] + margin
        return shapely.box(*(self.middle - reach).T, *(self.middle + reach).T)

    def distances(self, points: np.ndarray) -> np.ndarray:
        """The distance from each segment to the point in the same row."""
        offsets = (points - self.middle) @ (1, 1j) * np.exp(-1j * self.angle)
        return np.hypot((np.abs(offsets.real) - self.half).clip(0), offsets.imag)

    def where(self, chosen: np.ndarray) -> Segments:
        return Segments(*(column[chosen] for column in self))

    @classmethod
    def joined(cls, *several: Segments) -> Segments:
        return cls(*map(np.concatenate, zip(*several, strict=True)))

    @classmethod
    def between(cls, starts: np.ndarray, ends: np.ndarray) -> Segments:
        east, north = (ends - starts).T
        return cls((starts + ends) / 2, np.arctan2(north, east), np.hypot(east, north) / 2)


def fit_segments(
    points: np.ndarray, offsets: np.ndarray, angles: np.ndarray, cost: float, oblique: float
) -> tuple[Segments, np.ndarray]:
    """The segments of the chains between `offsets`, and the index of the point amid each.

    A segment costs `cost`, in squared distances of points, along or square to the angle of its
    middle point. In a direction of its own, as where that angle is NaN, it costs `oblique`.
    """
    rows = np.empty((len(points), 5))
    count = _fit(np.ascontiguousarray(points), offsets, angles, cost, oblique, rows)
    return Segments(rows[:count, :2], *rows[:count, 2:4].T), rows[:count, 4].astype(int)


@kernel
def _fit(
    points: np.ndarray,
    offsets: np.ndarray,
    angles: np.ndarray,
    cost: float,
    oblique: float,
    rows: np.ndarray,
) -> int:
    size, count = len(points) + 1, 0
    sums, totals = np.zeros((size, 5)), np.zeros(size)
    previous, chosen = np.zeros(size, np.int64), np.zeros(size)
    cosines, sines = np.cos(2 * angles), np.sin(2 * angles)
    for chain in range(len(offsets) - 1):
        first, last = offsets[chain], offsets[chain + 1]
        sums[first], totals[first] = 0.0, 0.0
        for end in range(first + 1, last + 1):
            x, y = points[end - 1, 0] - points[first, 0], points[end - 1, 1] - points[first, 1]
            for index, term in enumerate((x, y, x * x, x * y, y * y)):
                sums[end, index] = sums[end - 1, index] + term
            totals[end] = math.inf
            for start in range(end - 1, max(end - _LONGEST, first) - 1, -1):
                n, amid = end - start, (start + end) // 2
                x, y = sums[end, 0] - sums[start, 0], sums[end, 1] - sums[start, 1]
                xx = sums[end, 2] - sums[start, 2] - x * x / n
                xy = sums[end, 3] - sums[start, 3] - x * y / n
                yy = sums[end, 4] - sums[start, 4] - y * y / n
                mean, skew = (xx + yy) / 2, (xx - yy) / 2
                scatter = mean - math.sqrt(skew * skew + xy * xy)
                if scatter > 5 * oblique + 0.3 * n * cost:
                    break
                along = skew * cosines[amid] + xy * sines[amid]
                total, angle = totals[start] + scatter + oblique, math.inf
                if totals[start] + mean - abs(along) + cost < total:
                    total = totals[start] + mean - abs(along) + cost
                    angle = angles[amid] + (math.pi / 2 if along < 0 else 0.0)
                if total < totals[end]:
                    angle = math.atan2(xy, skew) / 2 if angle == math.inf else angle
                    totals[end], previous[end], chosen[end] = total, start, angle
        end = last
        while end > first:
            start, angle = previous[end], chosen[end]
            x = points[first, 0] + (sums[end, 0] - sums[start, 0]) / (end - start)
            y = points[first, 1] + (sums[end, 1] - sums[start, 1]) / (end - start)
            east, north, low, high = math.cos(angle), math.sin(angle), 0.0, 0.0
            for index in range(start, end):
                along = (points[index, 0] - x) * east + (points[index, 1] - y) * north
                low, high = min(low, along), max(high, along)
            x, y = x + east * (low + high) / 2, y + north * (low + high) / 2
            for field, value in enumerate(
                (x, y, angle, (high - low) / 2, (start + end) // 2 * 1.0)
            ):
                rows[count, field] = value
            count, end = count + 1, start
    return count
