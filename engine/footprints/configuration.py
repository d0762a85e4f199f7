"""The rectangles of the moment, with their cached energies and a grid index over them."""

from typing import Any, NamedTuple

import numpy as np

from engine.footprints.rules import OVERLAP
from engine.geometry.box import half_extents
from engine.geometry.overlap import intersects
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

CELL_CAPACITY = 63
FREE, MOVABLE, KEPT = range(3)
NO_BLOCK = -1
UNKNOWN = -1.0

SLOT = np.dtype(
    [
        ("rect", float, 5),
        ("terms", float, OVERLAP),
        ("pairs", float),  # the energy shared with its neighbours, or UNKNOWN
        ("state", np.int32),
        ("block", np.int32),  # the active block that may move it, or NO_BLOCK
        ("member", np.int32),  # its place among that block's members
        ("first_row", np.int32),  # the index cells that list it start here
        ("first_column", np.int32),
    ],
    align=True,
)
CELL = np.dtype([("listed", np.int32), ("slots", np.int32, CELL_CAPACITY)], align=True)
Record = Any  # an element of a record array, whose fields numba gives as attributes


class Configuration(NamedTuple):
    slots: np.ndarray
    cells: np.ndarray  # each lists the slots whose bounding box touches it
    cells_a_metre: float


def index_cell(max_side: float) -> float:
    """The side of a cell of the index, in metres: a large rectangle spans only a few."""
    return max(max_side / 6, 12.0)


def empty_configuration(
    width: float, height: float, max_side: float, capacity: int
) -> Configuration:
    side = index_cell(max_side)
    shape = int(height / side) + 1, int(width / side) + 1
    return Configuration(np.zeros(capacity, SLOT), np.zeros(shape, CELL), 1 / side)


@inlined
def read_rect(values: np.ndarray) -> Rect:
    return Rect(values[0], values[1], values[2], values[3], values[4])


@inlined
def write_rect(values: np.ndarray, rect: Rect) -> None:
    values[0], values[1], values[2], values[3], values[4] = rect


@inlined
def _cells_under(configuration: Configuration, rect: Rect) -> tuple[int, int, int, int]:
    """First and last row, first and last column."""
    reach_x, reach_y = half_extents(rect)
    last_row, last_column = configuration.cells.shape[0] - 1, configuration.cells.shape[1] - 1
    scale = configuration.cells_a_metre
    return (
        min(max(int((rect.y - reach_y) * scale), 0), last_row),
        min(max(int((rect.y + reach_y) * scale), 0), last_row),
        min(max(int((rect.x - reach_x) * scale), 0), last_column),
        min(max(int((rect.x + reach_x) * scale), 0), last_column),
    )


@hot
def find_intersecting(configuration: Configuration, rect: Rect, found: np.ndarray) -> int:
    """List the slots that meet a rectangle, as many as fit, and return their number."""
    first_row, last_row, first_column, last_column = _cells_under(configuration, rect)
    count = 0
    for row in range(first_row, last_row + 1):
        for column in range(first_column, last_column + 1):
            cell = configuration.cells[row, column]
            for i in range(cell.listed):
                other = configuration.slots[cell.slots[i]]
                # A pair shares many cells, and is counted in the first alone.
                if (
                    row == max(first_row, other.first_row)
                    and column == max(first_column, other.first_column)
                    and intersects(rect, read_rect(other.rect))
                    and count < len(found)
                ):
                    found[count] = cell.slots[i]
                    count += 1
    return count


@hot
def has_room(configuration: Configuration, rect: Rect) -> bool:
    """Whether the index can list two more rectangles wherever this one lies."""
    first_row, last_row, first_column, last_column = _cells_under(configuration, rect)
    for row in range(first_row, last_row + 1):
        for column in range(first_column, last_column + 1):
            if configuration.cells[row, column].listed > CELL_CAPACITY - 2:
                return False
    return True


@hot
def add_to_index(configuration: Configuration, index: int) -> None:
    slot = configuration.slots[index]
    first_row, last_row, first_column, last_column = _cells_under(
        configuration, read_rect(slot.rect)
    )
    slot.first_row, slot.first_column = first_row, first_column
    for row in range(first_row, last_row + 1):
        for column in range(first_column, last_column + 1):
            cell = configuration.cells[row, column]
            if cell.listed < CELL_CAPACITY:
                cell.slots[cell.listed] = index
                cell.listed += 1


@hot
def remove_from_index(configuration: Configuration, index: int) -> None:
    rect = read_rect(configuration.slots[index].rect)
    first_row, last_row, first_column, last_column = _cells_under(configuration, rect)
    for row in range(first_row, last_row + 1):
        for column in range(first_column, last_column + 1):
            cell = configuration.cells[row, column]
            for i in range(cell.listed):
                if cell.slots[i] == index:
                    cell.listed -= 1
                    cell.slots[i] = cell.slots[cell.listed]
                    break


@hot
def rebuild_index(configuration: Configuration) -> None:
    """List every rectangle in the grid index again, in slot order, so that sums over neighbours do
    not depend on how the state was reached.
    """
    for row in range(configuration.cells.shape[0]):
        for column in range(configuration.cells.shape[1]):
            configuration.cells[row, column].listed = 0
    for index in range(len(configuration.slots)):
        if configuration.slots[index].state != FREE:
            add_to_index(configuration, index)
