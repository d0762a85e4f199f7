"""A rectangle seen from one of its sides, which is how the moves think of it."""

import math
from typing import NamedTuple

from engine.geometry.rectangle import Rect
from engine.kernels import inlined


class Box(NamedTuple):
    """The unit vector u points to the front side. Either half extent may be the longer."""

    x: float
    y: float
    ux: float
    uy: float
    half_depth: float  # along u
    half_breadth: float


@inlined
def box_of(rect: Rect, quarter_turns: int) -> Box:
    """A rectangle as a box, turned by so many right angles.

    With no turn, the front is the short side that v points to.
    """
    half = math.sqrt(rect.vx**2 + rect.vy**2)
    sign = -1.0 if quarter_turns & 2 else 1.0
    ux, uy = sign * rect.vx / half, sign * rect.vy / half
    if quarter_turns & 1:
        return Box(rect.x, rect.y, -uy, ux, half * rect.ratio, half)
    return Box(rect.x, rect.y, ux, uy, half, half * rect.ratio)


@inlined
def box_facing(rect: Rect, ux: float, uy: float) -> Box:
    """The view whose front points most nearly along (ux, uy)."""
    along, left = rect.vx * ux + rect.vy * uy, rect.vx * uy - rect.vy * ux
    if abs(along) >= abs(left):
        return box_of(rect, 0 if along > 0 else 2)
    return box_of(rect, 1 if left > 0 else 3)


@inlined
def rect_of(box: Box) -> Rect:
    """A box with a negative extent gives a ratio of zero, which no limits allow."""
    depth, breadth = box.half_depth, box.half_breadth
    if min(depth, breadth) <= 0:
        return Rect(box.x, box.y, box.ux, box.uy, 0.0)
    if depth >= breadth:
        return Rect(box.x, box.y, depth * box.ux, depth * box.uy, breadth / depth)
    return Rect(box.x, box.y, -breadth * box.uy, breadth * box.ux, depth / breadth)


@inlined
def stretched(box: Box, back: float, front: float) -> Box:
    """The box with its back and its front each moved that far along u."""
    shift = (back + front) / 2
    x, y = box.x + shift * box.ux, box.y + shift * box.uy
    return Box(x, y, box.ux, box.uy, box.half_depth + (front - back) / 2, box.half_breadth)


@inlined
def turned(box: Box, angle: float) -> Box:
    cos, sin = math.cos(angle), math.sin(angle)
    ux, uy = cos * box.ux - sin * box.uy, sin * box.ux + cos * box.uy
    return Box(box.x, box.y, ux, uy, box.half_depth, box.half_breadth)


@inlined
def area_of(rect: Rect) -> float:
    return 4 * rect.ratio * (rect.vx**2 + rect.vy**2)


@inlined
def half_extents(rect: Rect) -> tuple[float, float]:
    """Half the sides of the bounding box, along x and y."""
    return abs(rect.vx) + rect.ratio * abs(rect.vy), abs(rect.vy) + rect.ratio * abs(rect.vx)


@inlined
def corner(rect: Rect, index: int) -> tuple[float, float]:
    """Counter-clockwise from the first corner; the index wraps."""
    s = 1.0 if (index + 1) & 2 else -1.0
    t = rect.ratio if index & 2 else -rect.ratio
    return rect.x + s * rect.vx - t * rect.vy, rect.y + s * rect.vy + t * rect.vx
