"""Whether two rectangles meet, and over what area (Tournaire 3.3)."""

from engine.geometry.box import box_of, corner
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined


@inlined
def intersects(a: Rect, b: Rect) -> bool:
    """The separating-axis test, with no root and no division."""
    dx, dy = b.x - a.x, b.y - a.y
    dot, cross = abs(a.vx * b.vx + a.vy * b.vy), abs(a.vx * b.vy - a.vy * b.vx)
    a_squared, b_squared = a.vx**2 + a.vy**2, b.vx**2 + b.vy**2
    return (
        abs(dy * a.vx - dx * a.vy) < a.ratio * a_squared + cross + b.ratio * dot
        and abs(dy * b.vx - dx * b.vy) < b.ratio * b_squared + cross + a.ratio * dot
        and abs(dx * a.vx + dy * a.vy) < a_squared + dot + b.ratio * cross
        and abs(dx * b.vx + dy * b.vy) < b_squared + dot + a.ratio * cross
    )


@hot
def overlap_area(a: Rect, b: Rect) -> float:
    """The area that two rectangles share.

    By Green's theorem: the integral of x dy round b, with x and y clamped to a, in a's frame.
    """
    if not intersects(a, b):
        return 0.0
    box = box_of(a, 0)
    dx, dy = b.x - a.x, b.y - a.y
    seen_from_a = Rect(
        dx * box.ux + dy * box.uy,
        dy * box.ux - dx * box.uy,
        b.vx * box.ux + b.vy * box.uy,
        b.vy * box.ux - b.vx * box.uy,
        b.ratio,
    )
    area = 0.0
    for edge in range(4):
        x0, y0 = corner(seen_from_a, edge)
        x1, y1 = corner(seen_from_a, edge + 1)
        start, end = _clamp(y0, box.half_breadth), _clamp(y1, box.half_breadth)
        if start != end:
            slope = (x1 - x0) / (y1 - y0)
            first, last = x0 + slope * (start - y0), x0 + slope * (end - y0)
            area += (end - start) * _mean_clamped(first, last, box.half_depth)
    return max(area, 0.0)


@inlined
def _clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@inlined
def _mean_clamped(first: float, last: float, limit: float) -> float:
    """The mean of a clamped value that runs evenly from `first` to `last`."""
    start, end = _clamp(first, limit), _clamp(last, limit)
    if abs(last - first) < 1e-7:
        return (start + end) / 2
    integral = (end - start) * (start + end) / 2 + (start - first) * start + (last - end) * end
    return integral / (last - first)
