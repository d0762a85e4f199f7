"""The moves that change one rectangle.

Each takes a symmetric step and keeps volume in (centre, angle, length, width), which is also
volume in (c, v, r). Their Green ratio is therefore one.
"""

import math

import numpy as np

from engine.annealing.streams import below, spread, uniform
from engine.geometry.box import Box, box_of, rect_of, stretched, turned
from engine.geometry.rectangle import Rect
from engine.kernels import inlined

LARGEST_STEP = 12  # times the smallest


@inlined
def smallest_step_at(temperature: float, wall_energy: float, pixel: float) -> float:
    """The smallest step of a move, in metres.

    Thermal jitter grows with the root of the temperature, and the steps keep pace.
    """
    return pixel * min(max(1.1 * math.sqrt(temperature / wall_energy), 0.1), 3.0)


@inlined
def largest_edge_step(smallest: float, max_side: float) -> float:
    return max(max_side / 3, 2 * smallest)


@inlined
def largest_shared_step(smallest: float, max_side: float) -> float:
    return max(max_side / 6, 2 * smallest)


@inlined
def move_edge(rect: Rect, stream: np.ndarray, smallest: float, max_side: float) -> Rect:
    """Tournaire's translation of one edge."""
    box = box_of(rect, below(stream, 0, 4))
    step = spread(stream, 0, smallest, largest_edge_step(smallest, max_side))
    return rect_of(stretched(box, 0.0, step))


@inlined
def swing_about_corner(rect: Rect, stream: np.ndarray, smallest: float) -> Rect:
    """Tournaire's rotation and scaling: v gains a vector w, while r and one corner stay."""
    wx, wy = _random_vector(stream, smallest / 2, LARGEST_STEP * smallest / 2)
    along = 1.0 if uniform(stream, 0) < 0.5 else -1.0
    across = rect.ratio if uniform(stream, 0) < 0.5 else -rect.ratio
    x, y = rect.x + along * wx - across * wy, rect.y + along * wy + across * wx
    return Rect(x, y, rect.vx + wx, rect.vy + wy, rect.ratio)


@inlined
def translate(rect: Rect, stream: np.ndarray, smallest: float) -> Rect:
    dx, dy = _random_vector(stream, smallest, LARGEST_STEP * smallest)
    return Rect(rect.x + dx, rect.y + dy, rect.vx, rect.vy, rect.ratio)


@inlined
def rotate(rect: Rect, stream: np.ndarray, smallest: float) -> Rect:
    """The step is measured at the ends, so that long rectangles turn less."""
    box = box_of(rect, 0)
    return rect_of(
        turned(box, spread(stream, 0, smallest, LARGEST_STEP * smallest) / box.half_depth)
    )


@inlined
def dilate(rect: Rect, stream: np.ndarray, smallest: float) -> Rect:
    """Ortner's change of the length or of the width, about the centre."""
    box = box_of(rect, below(stream, 0, 2))
    half_depth = box.half_depth + spread(stream, 0, smallest, LARGEST_STEP * smallest)
    return rect_of(Box(box.x, box.y, box.ux, box.uy, half_depth, box.half_breadth))


@inlined
def _random_vector(stream: np.ndarray, shortest: float, longest: float) -> tuple[float, float]:
    length, angle = spread(stream, 0, shortest, longest), math.pi * uniform(stream, 0)
    return length * math.cos(angle), length * math.sin(angle)
