"""Birth and death: from the reference law, or guided by the walls that the DEM shows."""

import math

from engine.annealing.streams import uniform
from engine.footprints.candidate import Candidate, any_member, birth, death, nothing
from engine.footprints.configuration import Configuration, Record, read_rect
from engine.footprints.rasters import BirthMap
from engine.footprints.rules import Space
from engine.geometry.box import Box, box_of, rect_of
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

ANGLE_SPREAD = 0.04  # radians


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
    """A birth stands with the middle of one side on a likely wall, and reaches uphill from it."""
    if uniform(block.stream, 0) < 0.5:
        if block.alive == 0:
            return nothing()
        slot = any_member(block)
        density = _density(guide, space, block, read_rect(configuration.slots[slot].rect))
        if density == 0:
            return nothing()
        return death(slot, math.log(block.alive * density) - space.log_density, density)
    rect = guided_rect(guide, space, block)
    density = max(_density(guide, space, block, rect), 1e-300)
    return birth(rect, space.log_density - math.log((block.alive + 1) * density), density)


@inlined
def guided_rect(guide: BirthMap, space: Space, block: Record) -> Rect:
    row, column = _draw_cell(guide, block)
    # Half of a Cauchy draw, wrapped, covers the whole circle.
    angle = guide.uphill[row, column] + 2 * math.atan(
        ANGLE_SPREAD / 2 * math.tan(math.pi * (uniform(block.stream, 0) - 0.5))
    )
    ux, uy = math.cos(angle), math.sin(angle)
    # On a logarithmic scale, the depth is triangular and the breadth uniform over what is allowed.
    share = (uniform(block.stream, 0) + uniform(block.stream, 0)) / 2
    half_depth = space.min_side * (space.max_side / space.min_side) ** share / 2
    narrowest, widest = _breadths(space, 2 * half_depth)
    half_breadth = narrowest * (widest / narrowest) ** uniform(block.stream, 0) / 2
    x = (column + uniform(block.stream, 0)) * guide.pixel + half_depth * ux
    y = (row + uniform(block.stream, 0)) * guide.pixel + half_depth * uy
    return rect_of(Box(x, y, ux, uy, half_depth, half_breadth))


@hot
def _density(guide: BirthMap, space: Space, block: Record, rect: Rect) -> float:
    """That of `guided_rect`, which may have started from any of the four sides."""
    total = 0.0
    for side in range(4):
        box = box_of(rect, side)
        row = math.floor((box.y - box.half_depth * box.uy) / guide.pixel)
        column = math.floor((box.x - box.half_depth * box.ux) / guide.pixel)
        if (
            block.first_row <= row < block.end_row
            and block.first_column <= column < block.end_column
        ):
            uphill = guide.uphill[row, column]
            cos = box.ux * math.cos(uphill) + box.uy * math.sin(uphill)
            spread = ANGLE_SPREAD / 2
            by_angle = spread / (math.pi * (spread**2 * (1 + cos) + 1 - cos))
            by_size = _size_density(space, 2 * box.half_depth, 2 * box.half_breadth)
            total += _mass(guide, row, row + 1, column, column + 1) * by_angle * by_size
    in_block = _mass(guide, block.first_row, block.end_row, block.first_column, block.end_column)
    return total / (in_block * guide.pixel**2)


@inlined
def _breadths(space: Space, depth: float) -> tuple[float, float]:
    narrowest = max(space.min_side, depth / space.max_aspect)
    return narrowest, min(space.max_side, depth * space.max_aspect)


@inlined
def _size_density(space: Space, depth: float, breadth: float) -> float:
    scales = math.log(space.max_side / space.min_side)
    share = math.log(depth / space.min_side) / scales
    narrowest, widest = _breadths(space, depth)
    triangle = 4 * max(min(share, 1 - share), 0.0)
    return triangle / (depth * scales * breadth * math.log(widest / narrowest))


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
