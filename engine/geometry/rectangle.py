"""Tournaire's (c, v, r) rectangle, as a value that Python and the kernels share."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike


class Rect(NamedTuple):
    """Centre (x, y), the vector v from it to the middle of a short side, and width over length.

    A rectangle's own coordinates start at its first corner: `along` runs from 0 to the length in
    the direction of v, and `across` from 0 to the width, to the left of v.
    """

    x: float
    y: float
    vx: float
    vy: float
    ratio: float

    @classmethod
    def from_sides(cls, x: float, y: float, length: float, width: float, angle: float) -> Rect:
        """A rectangle from its centre and its sides.

        `angle` is that of the `length` side, in radians from east. The longer side becomes v.
        """
        if width > length:
            length, width, angle = width, length, angle + math.pi / 2
        vx, vy = length / 2 * math.cos(angle), length / 2 * math.sin(angle)
        return cls(float(x), float(y), float(vx), float(vy), float(width / length))

    @classmethod
    def around(cls, shape: shapely.Geometry) -> Rect:
        """The smallest rectangle that holds a shape."""
        a, b, c = shapely.get_coordinates(shapely.oriented_envelope(shape))[:3]
        (x, y), (east, north) = (a + c) / 2, b - a
        return cls.from_sides(x, y, math.dist(a, b), math.dist(b, c), math.atan2(north, east))

    @classmethod
    def holding(cls, shape: shapely.Geometry, angle: float, least_side: float = 0.0) -> Rect:
        """The smallest rectangle at an angle that holds a shape."""
        axes = np.array([(math.cos(angle), math.sin(angle)), (-math.sin(angle), math.cos(angle))])
        local = shapely.get_coordinates(shape) @ axes.T
        low, high = local.min(axis=0), local.max(axis=0)
        (x, y), (length, width) = (low + high) / 2 @ axes, np.maximum(high - low, least_side)
        return cls.from_sides(x, y, length, width, angle)

    @property
    def length(self) -> float:
        return 2 * math.hypot(self.vx, self.vy)

    @property
    def width(self) -> float:
        return self.length * self.ratio

    @property
    def area(self) -> float:
        return self.length * self.width

    @property
    def angle(self) -> float:
        return math.atan2(self.vy, self.vx)

    def to_map(self, along: ArrayLike, across: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        s = 2 * np.asarray(along) / self.length - 1
        t = (2 * np.asarray(across) / self.width - 1) * self.ratio
        return self.x + s * self.vx - t * self.vy, self.y + s * self.vy + t * self.vx

    def from_map(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """(along, across) of points on the map."""
        dx, dy, half = np.asarray(x) - self.x, np.asarray(y) - self.y, self.length / 2
        along = (dx * self.vx + dy * self.vy) / half + half
        return along, (dy * self.vx - dx * self.vy) / half + self.width / 2

    def corners(self) -> np.ndarray:
        """(4, 2), counter-clockwise from the first corner."""
        return corners_of([self])[0]

    def polygon(self) -> shapely.Polygon:
        return shapely.Polygon(self.corners())


def corners_of(rects: ArrayLike) -> np.ndarray:
    """(n, 4, 2) corners of many rectangles at once."""
    x, y, vx, vy, ratio = np.asarray(rects, dtype=float).reshape(-1, 5).T[:, :, None]
    s, t = np.array([-1, 1, 1, -1]), ratio * np.array([-1, -1, 1, 1])
    return np.stack([x + s * vx - t * vy, y + s * vy + t * vx], axis=-1)
