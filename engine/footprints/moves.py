"""Choose a move and propose it. A new move is named in MOVES, given a share, and called here."""

import math

import numpy as np

from engine.annealing.streams import uniform
from engine.footprints.births import birth_or_death, guided_birth_or_death
from engine.footprints.candidate import Candidate, any_member, nothing, reshaped
from engine.footprints.configuration import Configuration, Record, read_rect
from engine.footprints.pair_moves import is_in_block, move_shared_edge, split_or_merge
from engine.footprints.rasters import BirthMap
from engine.footprints.reshaping import dilate, move_edge, rotate, swing_about_corner, translate
from engine.footprints.rules import Space
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined
from engine.settings.footprints import MOVES

BIRTH_DEATH = MOVES.index("birth_death")
GUIDED_BIRTH_DEATH = MOVES.index("guided_birth_death")
SPLIT_MERGE = MOVES.index("split_merge")
SHARED_EDGE = MOVES.index("shared_edge")
EDGE = MOVES.index("edge")
CORNER = MOVES.index("corner")
TRANSLATE = MOVES.index("translate")
ROTATE = MOVES.index("rotate")


@inlined
def choose_move(thresholds: np.ndarray, block: Record) -> int:
    draw = uniform(block.stream, 0)
    move = 0
    while draw >= thresholds[move]:
        move += 1
    return move


@hot
def propose(
    move: int,
    configuration: Configuration,
    guide: BirthMap,
    space: Space,
    block: Record,
    smallest_step: float,
) -> Candidate:
    if move == BIRTH_DEATH:
        return birth_or_death(configuration, space, block)
    if move == GUIDED_BIRTH_DEATH:
        return guided_birth_or_death(configuration, guide, space, block)
    if move == SPLIT_MERGE:
        return split_or_merge(configuration, space, block)
    if move == SHARED_EDGE:
        return move_shared_edge(configuration, space, block, smallest_step)
    if block.alive == 0:
        return nothing()
    slot = any_member(block)
    rect = read_rect(configuration.slots[slot].rect)
    if move == EDGE:
        rect = move_edge(rect, block.stream, smallest_step, space.max_side)
    elif move == CORNER:
        rect = swing_about_corner(rect, block.stream, smallest_step)
    elif move == TRANSLATE:
        rect = translate(rect, block.stream, smallest_step)
    elif move == ROTATE:
        rect = rotate(rect, block.stream, smallest_step)
    else:
        rect = dilate(rect, block.stream, smallest_step)
    return reshaped(slot, rect)


@inlined
def is_allowed(space: Space, block: Record, rect: Rect) -> bool:
    length = 2 * math.sqrt(rect.vx**2 + rect.vy**2)
    return (
        length <= space.max_side
        and length * rect.ratio >= space.min_side
        and rect.ratio * space.max_aspect >= 1
        and is_in_block(block, rect.x, rect.y)
    )
