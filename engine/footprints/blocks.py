"""The grid of blocks that lets threads share one chain.

A level visits every block once, in four rounds. The blocks of one round are a block apart, further
than two rectangles can reach, and a move keeps every centre inside its block. Each visit has its
own random stream, so the order of the visits within a round, or their overlap in time, is of no
consequence. The grid shifts from level to level.
"""

import math

import numpy as np

from engine.annealing.streams import seed_stream
from engine.footprints.configuration import (
    FREE,
    INDEX_CELL,
    MOVABLE,
    NO_BLOCK,
    UNKNOWN,
    Configuration,
)
from engine.footprints.rasters import BirthMap
from engine.footprints.rules import OVERLAP, TERMS
from engine.kernels import hot
from engine.settings.footprints import MOVES

BLOCK_CAPACITY = 4096
MOST_NEIGHBOURS = 2048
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
VISIT = np.dtype([(name, BLOCK[name]) for name in (*BLOCK.names[:9], "steps_left")])  # type: ignore[index]


def block_side(max_side: float, pixel: float) -> int:
    """The side of a block, in DEM cells."""
    return math.ceil((math.sqrt(2) * max_side + 2 * PROBE_DEPTH + INDEX_CELL) / pixel)


def plan_level(guide: BirthMap, side: int, steps: int, seed: int, level: int) -> list[np.ndarray]:
    """The visits of each round. Steps go where the guide expects walls, whatever the state."""
    random = np.random.default_rng([seed, level])
    rows, columns = (
        np.unique(np.clip(np.arange(-random.integers(side), size + side, side), 0, size))
        for size in guide.uphill.shape
    )
    visits = np.zeros((len(rows) - 1, len(columns) - 1), VISIT)
    visits["first_row"], visits["end_row"] = rows[:-1, None], rows[1:, None]
    visits["first_column"], visits["end_column"] = columns[:-1], columns[1:]
    for edge, cells in zip(("bottom", "top", "left", "right"), VISIT.names or (), strict=False):
        visits[edge] = visits[cells] * guide.pixel
    visits["number"] = np.arange(visits.size).reshape(visits.shape)
    mass = np.diff(np.diff(guide.cumulative[np.ix_(rows, columns)], axis=0), axis=1).cumsum()
    ends = np.minimum(np.floor(steps * (mass / mass[-1]) + random.random()), steps)
    visits["steps_left"] = np.diff(ends, prepend=0).reshape(visits.shape)
    rounds = (visits[row::2, column::2].ravel() for row in (0, 1) for column in (0, 1))
    return [busy for visited in rounds if len(busy := visited[visited["steps_left"] > 0])]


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
