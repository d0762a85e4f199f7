"""The borders between labelled cells, as ordered rings of the cells' sides."""

from typing import NamedTuple

import numpy as np

from engine.faces.cells import OPEN, CellGrid
from engine.kernels import kernel


class Borders(NamedTuple):
    """One row for each side of a cell on a border, ring after ring, with `own` on the left."""

    points: np.ndarray  # (n, 2), the sides' middles
    own: np.ndarray
    other: np.ndarray
    ring: np.ndarray


def trace_borders(grid: CellGrid, labels: np.ndarray, regions: np.ndarray) -> Borders:
    """The rings round each region but `OPEN`, with the labels on either side."""
    regions, labels = (np.pad(each, 1, constant_values=OPEN) for each in (regions, labels))
    most = 2 * ((regions[1:] != regions[:-1]).sum() + (regions[:, 1:] != regions[:, :-1]).sum())
    sides = np.empty((most, 5), np.int32)
    count = _trace(regions.astype(np.int32), np.zeros(regions.shape, np.uint8), sides)
    row, column, beyond_row, beyond_column, ring = sides[:count].T
    x = grid.x[0] + ((column + beyond_column) / 2 - 1) * grid.pixel
    y = grid.y[0] + ((row + beyond_row) / 2 - 1) * grid.pixel
    own, other = labels[row, column], labels[beyond_row, beyond_column]
    return Borders(np.column_stack([x, y]), own, other, ring)


def runs_of(borders: Borders, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the chosen sides in order, and the (n + 1) offsets of their unbroken runs."""
    starts = np.flatnonzero(np.diff(borders.ring, prepend=-1))
    lengths = np.diff(starts, append=len(chosen))
    place = np.arange(len(chosen)) - starts[borders.ring]
    # A ring is turned to begin at a side that is not chosen, so that no run is cut in two.
    first_gap = np.minimum.reduceat(np.where(chosen, lengths[borders.ring], place), starts)
    order = starts[borders.ring] + (place + first_gap[borders.ring]) % lengths[borders.ring]
    kept = chosen[order]
    begins = kept & ((place == 0) | ~np.roll(kept, 1))
    return order[kept], np.append(np.flatnonzero(begins[kept]), kept.sum())


@kernel
def _trace(regions: np.ndarray, seen: np.ndarray, sides: np.ndarray) -> int:
    """Follow each region's rim counter-clockwise. Side 0 is a cell's south, 1 its east."""
    norths, easts = (-1, 0, 1, 0), (0, 1, 0, -1)
    count = ring = 0
    for first_row in range(1, regions.shape[0] - 1):
        for first_column in range(1, regions.shape[1] - 1):
            region = regions[first_row, first_column]
            for first_side in range(4 if region != OPEN else 0):
                row, column, side = first_row, first_column, first_side
                if regions[row + norths[side], column + easts[side]] == region:
                    continue
                before = count
                while not seen[row, column] & (1 << side):
                    seen[row, column] |= 1 << side
                    north, east, onward = norths[side], easts[side], (side + 1) % 4
                    for field, value in enumerate((row, column, row + north, column + east, ring)):
                        sides[count, field] = value
                    count += 1
                    r, c = row + norths[onward], column + easts[onward]
                    if regions[r, c] != region:
                        side = onward
                    elif regions[r + north, c + east] != region:
                        row, column = r, c
                    else:
                        row, column, side = r + north, c + east, (side + 3) % 4
                ring += count > before
    return count
