"""The grid of blocks that lets threads share one chain.

A level visits every block once, in four rounds. The blocks of one round are a block apart, further
than two rectangles can reach, and a move keeps every centre inside its block. Each visit has its
own random stream, so the order of the visits within a round, or their overlap in time, is of no
consequence. The grid shifts from level to level.
"""

import math
from itertools import chain, pairwise

import numpy as np

from engine.annealing.streams import seed_stream
from engine.footprints.configuration import (
    FREE,
    MOVABLE,
    NO_BLOCK,
    UNKNOWN,
    Configuration,
    index_cell,
)
from engine.footprints.rasters import BirthMap
from engine.footprints.rules import OVERLAP, TERMS
from engine.kernels import hot
from engine.settings.footprints import MOVES

BLOCK_CAPACITY = 4096
MOST_NEIGHBOURS = 2048
MOST_STRETCHES = 128  # of a guided birth's ray
PROBE_DEPTH = 1.5  # how far before its front a rectangle looks for a partner

BLOCK = np.dtype(
    [
        ("first_row", np.int64),  # in DEM cells, the ends excluded
        ("end_row", np.int64),
        ("first_column", np.int64),
        ("end_column", np.int64),
        ("left", float),
        ("bottom", float),
        ("right", float),
        ("top", float),
        ("number", np.int64),  # in the whole grid
        ("stream", np.uint64, (1,)),
        ("steps_left", np.int64),
        ("alive", np.int64),  # members[:alive] hold rectangles, members[alive:dealt] are free
        ("dealt", np.int64),
        ("members", np.int32, BLOCK_CAPACITY),
        ("found", np.int32, MOST_NEIGHBOURS),
        ("stretches", float, MOST_STRETCHES + 1),  # their running weights, from zero
        ("added_terms", float, (2, OVERLAP)),
        ("changes", float, len(TERMS)),  # of the last proposal that had every term computed
        ("drift", float, len(TERMS)),  # of the energy since the visit began
        ("steps", float),
        ("drift_sum", float),
        ("drift_squares", float),
        ("proposed", np.int64, len(MOVES)),
        ("accepted", np.int64, len(MOVES)),
    ],
    align=True,
)
_PLANNED = [*BLOCK.names[:9], "steps_left"]  # type: ignore[index]


def block_side(max_side: float, pixel: float) -> int:
    """The side of a block, in DEM cells."""
    return math.ceil((math.sqrt(2) * max_side + 2 * PROBE_DEPTH + index_cell(max_side)) / pixel)


def plan_level(
    guide: BirthMap, side: int, steps: int, seed: int, level: int
) -> tuple[np.ndarray, list[int]]:
    """The blocks that a level visits, round after round, and how many each round has.

    Steps go where the guide expects walls, whatever the state.
    """
    random = np.random.default_rng([seed, level])
    rows, columns = (
        sorted({0, *range(-int(random.integers(side)) % side, size, side), size})
        for size in guide.uphill.shape
    )
    corners = guide.cumulative[np.array(rows)[:, None], columns]
    mass = (corners[1:, 1:] - corners[1:, :-1] - corners[:-1, 1:] + corners[:-1, :-1]).cumsum()
    ends = np.minimum(np.floor(steps * (mass / mass[-1]) + random.random()), steps).tolist()
    rounds: list[list[tuple]] = [[], [], [], []]
    for number, (start, end) in enumerate(pairwise([0, *ends])):
        row, column = divmod(number, len(columns) - 1)
        if end > start:
            cells = *rows[row : row + 2], *columns[column : column + 2]
            edges = (cells[index] * guide.pixel for index in (2, 0, 3, 1))
            rounds[row % 2 * 2 + column % 2].append((*cells, *edges, number, end - start))
    blocks = np.zeros(sum(map(len, rounds)), BLOCK)
    blocks[_PLANNED] = list(chain.from_iterable(rounds))
    return blocks, [len(visits) for visits in rounds if visits]


@hot
def deal(
    configuration: Configuration, blocks: np.ndarray, room: int, seed: int, level: int
) -> None:
    """Give each block of a round its stream, its rectangles, and `room` free slots for births."""
    for number in range(len(blocks)):
        seed_stream(blocks[number].stream, 0, seed, level, blocks[number].number)
    for index in range(len(configuration.slots)):
        slot = configuration.slots[index]
        slot.block, slot.pairs = NO_BLOCK, UNKNOWN
        if slot.state != MOVABLE:
            continue
        x, y = slot.rect[0], slot.rect[1]
        for number in range(len(blocks)):
            block = blocks[number]
            inside = block.left <= x < block.right and block.bottom <= y < block.top
            if inside and block.alive < BLOCK_CAPACITY:
                slot.block, slot.member = number, block.alive
                block.members[block.alive] = index
                block.alive += 1
    index = 0
    for number in range(len(blocks)):
        block = blocks[number]
        block.dealt = block.alive
        wanted = min(block.alive + room, BLOCK_CAPACITY)
        while block.dealt < wanted and index < len(configuration.slots):
            if configuration.slots[index].state == FREE:
                block.members[block.dealt] = index
                block.dealt += 1
            index += 1
