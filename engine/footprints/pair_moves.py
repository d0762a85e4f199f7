"""The moves between a rectangle and a partner just before its front: split, merge, shared edge."""

import math

import numpy as np

from engine.annealing.streams import below, spread, uniform
from engine.footprints.blocks import PROBE_DEPTH
from engine.footprints.candidate import NO_RECT, NO_SLOT, Candidate, any_member, nothing
from engine.footprints.configuration import Configuration, Record, find_intersecting, read_rect
from engine.footprints.reshaping import largest_shared_step
from engine.footprints.rules import Space
from engine.geometry.box import Box, box_facing, box_of, rect_of, stretched, turned
from engine.geometry.overlap import intersects
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

# Cauchy scales of how a split-off piece differs from a clean cut. Long tails let any pair merge.
EDGE_JITTER = 0.15
ANGLE_JITTER = 0.01
# Most cuts take off about one house, which is how a row of gables comes apart.
HOUSE_WIDTHS = 2.5, 7.5
HOUSE_CUT_SHARE = 0.6


@hot
def split_or_merge(configuration: Configuration, space: Space, block: Record) -> Candidate:
    """A split cuts off the front and jitters that piece; a merge reaches over the partner.

    The five numbers that a split draws are differences of edge positions and of angles, so the
    Jacobian is one.
    """
    if block.alive == 0:
        return nothing()
    slot = any_member(block)
    box = box_of(read_rect(configuration.slots[slot].rect), below(block.stream, 0, 4))
    if uniform(block.stream, 0) < 0.5:
        return _split(configuration, space, block, slot, box)
    return _merge(configuration, space, block, slot, box)


@inlined
def _split(
    configuration: Configuration, space: Space, block: Record, slot: int, whole: Box
) -> Candidate:
    shortest, longest = 0.0, 2 * whole.half_depth
    if uniform(block.stream, 0) < HOUSE_CUT_SHARE and longest > HOUSE_WIDTHS[1]:
        shortest, longest = HOUSE_WIDTHS
    cut_off = shortest + (longest - shortest) * uniform(block.stream, 0)
    gap, angle = _cauchy(block.stream, EDGE_JITTER), _cauchy(block.stream, ANGLE_JITTER)
    left, right = _cauchy(block.stream, EDGE_JITTER), _cauchy(block.stream, EDGE_JITTER)
    rest = stretched(whole, 0.0, -cut_off)
    clean = stretched(whole, 2 * rest.half_depth + gap, 0.0)
    sideways = (left + right) / 2
    x, y = clean.x - sideways * whole.uy, clean.y + sideways * whole.ux
    half_breadth = whole.half_breadth + (left - right) / 2
    piece = rect_of(turned(Box(x, y, whole.ux, whole.uy, clean.half_depth, half_breadth), angle))
    if abs(angle) >= math.pi / 4 or not intersects(_probe(rest), piece):
        return nothing()
    partners = 1 + _list_partners(configuration, block, rest, slot, slot)
    density = _cut_density(whole, cut_off) * _jitter_density(gap, left, right, angle)
    log_ratio = _log_split_ratio(space, block.alive, partners, density)
    return Candidate(
        1, (slot, NO_SLOT), 2, (rect_of(rest), piece), log_ratio, density, (1, partners)
    )


@inlined
def _merge(
    configuration: Configuration, space: Space, block: Record, slot: int, rest: Box
) -> Candidate:
    partners = _list_partners(configuration, block, rest, slot, slot)
    if partners == 0:
        return nothing()
    other = block.found[below(block.stream, 0, partners)] + 0
    piece = box_facing(read_rect(configuration.slots[other].rect), rest.ux, rest.uy)
    dx, dy = piece.x - rest.x, piece.y - rest.y
    ahead, sideways = dx * rest.ux + dy * rest.uy - rest.half_depth, dy * rest.ux - dx * rest.uy
    if ahead + piece.half_depth <= 0:
        return nothing()
    whole = stretched(rest, 0.0, ahead + piece.half_depth)
    wider = piece.half_breadth - rest.half_breadth
    angle = math.asin(rest.ux * piece.uy - rest.uy * piece.ux)
    jitter = _jitter_density(ahead - piece.half_depth, sideways + wider, sideways - wider, angle)
    density = _cut_density(whole, ahead + piece.half_depth) * jitter
    log_ratio = -_log_split_ratio(space, block.alive - 1, partners, density)
    return Candidate(
        2, (slot, other), 1, (rect_of(whole), NO_RECT), log_ratio, density, (partners, 1)
    )


@inlined
def _log_split_ratio(space: Space, before: int, partners: int, density: float) -> float:
    """For a block of `before` rectangles; the merge back has `partners` to choose from."""
    choices = before / ((before + 1) * partners)
    return space.log_density + math.log(choices / density)


@inlined
def _cut_density(whole: Box, cut_off: float) -> float:
    depth, (narrowest, widest) = 2 * whole.half_depth, HOUSE_WIDTHS
    if depth <= widest:
        return 1 / depth
    of_a_house = 1 / (widest - narrowest) if narrowest <= cut_off <= widest else 0.0
    return HOUSE_CUT_SHARE * of_a_house + (1 - HOUSE_CUT_SHARE) / depth


@hot
def move_shared_edge(
    configuration: Configuration, space: Space, block: Record, smallest: float
) -> Candidate:
    """Push a rectangle's front and its partner's back by the same step."""
    if block.alive == 0:
        return nothing()
    slot = any_member(block)
    box = box_of(read_rect(configuration.slots[slot].rect), below(block.stream, 0, 4))
    partners = _list_partners(configuration, block, box, slot, slot)
    if partners == 0:
        return nothing()
    other = block.found[below(block.stream, 0, partners)] + 0
    partner = box_facing(read_rect(configuration.slots[other].rect), box.ux, box.uy)
    step = spread(block.stream, 0, smallest, largest_shared_step(smallest, space.max_side))
    pushed, yielded = stretched(box, 0.0, step), rect_of(stretched(partner, step, 0.0))
    if not (is_in_block(block, pushed.x, pushed.y) and intersects(_probe(pushed), yielded)):
        return nothing()
    if not 0 < 2 * pushed.half_depth <= space.max_side:
        return nothing()  # before its probe reads cells that another thread may write
    partners_after = 1 + _list_partners(configuration, block, pushed, slot, other)
    log_ratio = math.log(partners / partners_after)
    added = rect_of(pushed), yielded
    return Candidate(2, (slot, other), 2, added, log_ratio, 1.0, (partners, partners_after))


@inlined
def is_in_block(block: Record, x: float, y: float) -> bool:
    return block.left <= x < block.right and block.bottom <= y < block.top


@inlined
def _probe(box: Box) -> Rect:
    """A strip before the middle of the front."""
    strip = stretched(box, 2 * box.half_depth, PROBE_DEPTH)
    return rect_of(Box(strip.x, strip.y, box.ux, box.uy, strip.half_depth, box.half_breadth / 2))


@hot
def _list_partners(
    configuration: Configuration, block: Record, box: Box, own: int, ignored: int
) -> int:
    """Put the block's other members that meet the probe in `block.found`, and count them."""
    count = 0
    for i in range(find_intersecting(configuration, _probe(box), block.found)):
        slot = block.found[i]
        same_block = configuration.slots[slot].block == configuration.slots[own].block
        if same_block and slot != own and slot != ignored:
            block.found[count] = slot
            count += 1
    return count


@inlined
def _cauchy(stream: np.ndarray, scale: float) -> float:
    return scale * math.tan(math.pi * (uniform(stream, 0) - 0.5))


@inlined
def _jitter_density(gap: float, left: float, right: float, angle: float) -> float:
    density = ANGLE_JITTER / (math.pi * (ANGLE_JITTER**2 + angle**2))
    for offset in (gap, left, right):
        density *= EDGE_JITTER / (math.pi * (EDGE_JITTER**2 + offset**2))
    return density
