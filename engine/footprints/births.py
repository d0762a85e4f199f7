"""Birth and death: from the reference law, or guided by the walls that the DEM shows."""

import math

import numpy as np

from engine.annealing.streams import below, uniform
from engine.footprints.blocks import MOST_STRETCHES
from engine.footprints.candidate import Candidate, any_member, birth, death, nothing
from engine.footprints.configuration import Configuration, Record, read_rect
from engine.footprints.rasters import BirthMap
from engine.footprints.rules import Space
from engine.geometry.box import Box, box_of, rect_of
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

ANGLE_SPREAD = 0.04  # radians
DRAW = -1.0
_STRETCH = 2.0  # cells
_ON_THE_LEVEL = 0.6  # of the mean weight of a cell
_STOPPING = 0.15  # how much a wall lowers the weight of all that lies behind it
_BARRED = 60.0  # and by what factor in all, before the ray ends


@hot
def birth_or_death(configuration: Configuration, space: Space, block: Record) -> Candidate:
    """Geyer and Møller's pair."""
    width, height = block.right - block.left, block.top - block.bottom
    expected = space.intensity * width * height
    if uniform(block.stream, 0) < 0.5:
        if block.alive == 0:
            return nothing()
        return death(any_member(block), math.log(block.alive / expected), 1.0)
    length, breadth = math.inf, 1.0
    while max(length, breadth) > space.max_aspect * min(length, breadth):
        length = space.min_side + (space.max_side - space.min_side) * uniform(block.stream, 0)
        breadth = space.min_side + (space.max_side - space.min_side) * uniform(block.stream, 0)
    x = block.left + width * uniform(block.stream, 0)
    y = block.bottom + height * uniform(block.stream, 0)
    angle = math.pi * uniform(block.stream, 0)
    box = Box(x, y, math.cos(angle), math.sin(angle), length / 2, breadth / 2)
    return birth(rect_of(box), math.log(expected / (block.alive + 1)), 1.0)


@hot
def guided_birth_or_death(
    configuration: Configuration, guide: BirthMap, space: Space, block: Record
) -> Candidate:
    """A birth starts on a likely wall, and reaches uphill and to both sides to further walls.

    It draws one number more than a rectangle has: where on its first side it started. A death
    draws that place evenly, on any of the four sides.
    """
    if uniform(block.stream, 0) < 0.5:
        rect, density = _guided_rect(guide, space, block)
        return birth(rect, space.log_density - math.log((block.alive + 1) * density), density)
    if block.alive == 0:
        return nothing()
    slot = any_member(block)
    box = box_of(read_rect(configuration.slots[slot].rect), below(block.stream, 0, 4))
    density = _density(guide, space, block, box, 2 * box.half_breadth * uniform(block.stream, 0))
    if density == 0:
        return nothing()
    return death(slot, math.log(block.alive * density) - space.log_density, density)


@inlined
def _guided_rect(guide: BirthMap, space: Space, block: Record) -> tuple[Rect, float]:
    """A rectangle, and its density over that of the place which a death would draw."""
    row, column = _draw_cell(guide, block)
    # Half of a Cauchy draw, wrapped, covers the whole circle.
    angle = guide.uphill[row, column] + 2 * math.atan(
        ANGLE_SPREAD / 2 * math.tan(math.pi * (uniform(block.stream, 0) - 0.5))
    )
    ux, uy = math.cos(angle), math.sin(angle)
    x = (column + uniform(block.stream, 0)) * guide.pixel
    y = (row + uniform(block.stream, 0)) * guide.pixel
    depth, by_depth = _to_a_wall(guide, block, x, y, ux, uy, space.min_side, space.max_side, DRAW)
    x, y, reach = x + ux * depth / 2, y + uy * depth / 2, _widest(space, depth)
    left, by_left = _to_a_wall(guide, block, x, y, -uy, ux, 0.0, reach, DRAW)
    right, by_right = _to_a_wall(guide, block, x, y, uy, -ux, 0.0, reach, DRAW)
    x, y = x - uy * (left - right) / 2, y + ux * (left - right) / 2
    by_start = _start_density(guide, block, row, column, ux, uy)
    density = by_start * by_depth * by_left * by_right * 4 * (left + right)
    return rect_of(Box(x, y, ux, uy, depth / 2, (left + right) / 2)), density


@inlined
def _density(guide: BirthMap, space: Space, block: Record, box: Box, left: float) -> float:
    """That of `_guided_rect`, had it started on the box's back, `left` from its left side."""
    ux, uy, depth, breadth = box.ux, box.uy, 2 * box.half_depth, 2 * box.half_breadth
    x, y = box.x - uy * (box.half_breadth - left), box.y + ux * (box.half_breadth - left)
    x0, y0, reach = x - ux * box.half_depth, y - uy * box.half_depth, _widest(space, depth)
    row, column = math.floor(y0 / guide.pixel), math.floor(x0 / guide.pixel)
    if not (
        block.first_row <= row < block.end_row and block.first_column <= column < block.end_column
    ):
        return 0.0
    by_depth = _to_a_wall(guide, block, x0, y0, ux, uy, space.min_side, space.max_side, depth)[1]
    by_left = _to_a_wall(guide, block, x, y, -uy, ux, 0.0, reach, left)[1]
    by_right = _to_a_wall(guide, block, x, y, uy, -ux, 0.0, reach, breadth - left)[1]
    by_start = _start_density(guide, block, row, column, ux, uy)
    return by_start * by_depth * by_left * by_right * 4 * breadth


@inlined
def _widest(space: Space, depth: float) -> float:
    return min(space.max_side, depth * space.max_aspect)


@inlined
def _start_density(
    guide: BirthMap, block: Record, row: int, column: int, ux: float, uy: float
) -> float:
    """The density of a birth's first point and of its direction."""
    uphill, spread = guide.uphill[row, column], ANGLE_SPREAD / 2
    cos = ux * math.cos(uphill) + uy * math.sin(uphill)
    by_angle = spread / (math.pi * (spread**2 * (1 + cos) + 1 - cos))
    in_block = _mass(guide, block.first_row, block.end_row, block.first_column, block.end_column)
    return _mass(guide, row, row + 1, column, column + 1) * by_angle / (in_block * guide.pixel**2)


@hot
def _to_a_wall(
    guide: BirthMap,
    block: Record,
    x: float,
    y: float,
    ux: float,
    uy: float,
    nearest: float,
    farthest: float,
    distance: float,
) -> tuple[float, float]:
    """A distance along a ray, drawn if it is DRAW, and its density.

    The ray is cut into stretches. One is likelier the steeper the DEM falls there, and the fewer
    walls lie before it.
    """
    count = min(int((farthest - nearest) / (_STRETCH * guide.pixel)) + 1, MOST_STRETCHES)
    length, (rows, columns) = (farthest - nearest) / count, guide.uphill.shape
    step_x, step_y, total = ux * length / guide.pixel, uy * length / guide.pixel, 0.0
    x, y = (x + ux * nearest) / guide.pixel, (y + uy * nearest) / guide.pixel
    barred = 1.0
    for stretch in range(count):
        row = np.uintp(min(max(int(y + (stretch + 0.5) * step_y), 0), rows - 1))
        column = np.uintp(min(max(int(x + (stretch + 0.5) * step_x), 0), columns - 1))
        fall = max(-ux * guide.slopes[row, column, 0] - uy * guide.slopes[row, column, 1], 0.0)
        wall = fall * fall + _ON_THE_LEVEL
        total += wall / barred
        barred *= 1 + _STOPPING * wall
        block.stretches[stretch + 1] = total
        if barred > _BARRED:
            count = stretch + 1
            break
    if distance == DRAW:
        target, chosen = total * uniform(block.stream, 0), 0
        while block.stretches[chosen + 1] < target:
            chosen += 1
        distance = nearest + length * (chosen + uniform(block.stream, 0))
    elif 0 <= distance - nearest < count * length:
        chosen = min(int((distance - nearest) / length), count - 1)
    else:
        return distance, 0.0
    return distance, (block.stretches[chosen + 1] - block.stretches[chosen]) / (total * length)


@inlined
def _draw_cell(guide: BirthMap, block: Record) -> tuple[int, int]:
    """In proportion to the guide's weight: by halving the rows, and then the columns."""
    top, bottom, left, right = block.end_row, block.first_row, block.first_column, block.end_column
    target = uniform(block.stream, 0) * _mass(guide, bottom, top, left, right)
    while top - bottom > 1:
        middle = (top + bottom) // 2
        mass = _mass(guide, bottom, middle, left, right)
        if target < mass:
            top = middle
        else:
            bottom, target = middle, target - mass
    while right - left > 1:
        middle = (left + right) // 2
        mass = _mass(guide, bottom, top, left, middle)
        if target < mass:
            right = middle
        else:
            left, target = middle, target - mass
    return bottom, left


@inlined
def _mass(
    guide: BirthMap, first_row: int, end_row: int, first_column: int, end_column: int
) -> float:
    table = guide.cumulative
    up_to_end = table[end_row, end_column] - table[end_row, first_column]
    return up_to_end - (table[first_row, end_column] - table[first_row, first_column])
