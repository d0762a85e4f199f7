"""Areas of a DEM that no step interrupts, such as a flat roof, a harbour or a net of streets."""

from functools import cached_property

import numpy as np
from scipy import ndimage

GENTLE_SLOPE = 0.22
WALL = 2.0  # metres
SMALLEST_HALL = 600.0  # m², as the next two
SMALLEST_WATER = 400.0
SMALLEST_LAND = 5000.0
_WAYS = (0, 1), (0, -1), (1, 0), (-1, 0)
_ACROSS_A_WALL = 3  # cells, since image matching smears a wall


class Stretches:
    """The stretches of a coarse grid, each judged by what lies beyond its border.

    The methods give a mask of cells.
    """

    def __init__(self, heights: np.ndarray, cell: float) -> None:
        rows, columns = heights.shape
        linked = np.zeros((2 * rows - 1, 2 * columns - 1), bool)  # cells, and the links between
        linked[::2, ::2] = True
        linked[1::2, ::2] = np.abs(np.diff(heights, axis=0)) < GENTLE_SLOPE * cell
        linked[::2, 1::2] = np.abs(np.diff(heights, axis=1)) < GENTLE_SLOPE * cell
        self._labels = ndimage.label(linked)[0][::2, ::2]
        self._heights, self._cell = heights, cell
        self.areas = self._total(np.ones(heights.shape)) * cell**2  # m² of each cell's stretch

    def mostly(self, cells: np.ndarray) -> np.ndarray:
        """The stretches of which more than half is in `cells`."""
        return self._total(np.where(cells, 1, -1)) > 0

    def under(self, cells: np.ndarray) -> np.ndarray:
        """The stretches that hold a quarter or more of some patch of `cells`."""
        patches, count = ndimage.label(cells)
        pairs, shared = np.unique([patches[cells], self._labels[cells]], axis=1, return_counts=True)
        sizes = np.bincount(patches[cells], minlength=count + 1)
        return np.isin(self._labels, pairs[1, 4 * shared >= sizes[pairs[0]]])

    def walled(self) -> np.ndarray:
        """The stretches with more walls going down than up, as a roof has."""
        up, down, _ = self._borders
        return down > up

    def halls(self) -> np.ndarray:
        """Large stretches whose border is mostly a wall going down."""
        up, down, rest = self._borders
        return (self.areas > SMALLEST_HALL) & (down > up + rest) & ~self._shores[1]

    def land(self) -> np.ndarray:
        """Very large stretches with few walls going down, and the banks of water."""
        up, down, rest = self._borders
        return ((self.areas > SMALLEST_LAND) & (down < up / 2 + rest / 4)) | self._shores[1]

    def water(self) -> np.ndarray:
        """Empty stretches under a bank, which would else make a building of a quay."""
        return self._shores[0]

    def _total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._labels.ravel(), values.ravel())[self._labels]

    @cached_property
    def _borders(self) -> np.ndarray:
        """For each cell, how much of its stretch's border goes up, goes down, and does neither."""
        counts = np.zeros((3, *self._labels.shape))
        for way in _WAYS:
            leaves = _beyond(self._labels, way, 1, 0) != self._labels
            # A pit or a chimney is no border: the same stretch goes on behind it.
            leaves &= _beyond(self._labels, way, _ACROSS_A_WALL, 0) != self._labels
            steps = [
                _beyond(self._heights, way, reach, np.nan) - self._heights
                for reach in range(1, _ACROSS_A_WALL + 1)
            ]
            down = np.fmin.reduce(steps) < -WALL
            up = (np.fmax.reduce(steps) > WALL) & ~down
            counts += leaves & np.array([up, down, ~up & ~down])
        return np.array([self._total(count) for count in counts])

    @cached_property
    def _shores(self) -> tuple[np.ndarray, np.ndarray]:
        """The water, and its banks.

        A bank reaches the DEM's edge. It is told from a hall that the edge cuts by the water
        having been flattened, or by the houses on it.
        """
        water, banks = np.zeros((2, *self._labels.shape), bool)
        up, down, _ = self._borders
        level = self.mostly(ndimage.morphological_gradient(np.nan_to_num(self._heights), 3) == 0)
        inland = ndimage.binary_erosion(np.isfinite(self._heights))
        wide = self.areas > SMALLEST_WATER
        can_be_bank = wide & ~level & (self._total(~inland) * self._cell > 40)
        can_be_water = wide & (up > 4 * down)
        boxes = ndimage.find_objects(self._labels)
        for label in np.unique(self._labels[can_be_water]):
            box = tuple(slice(max(span.start - 2, 0), span.stop + 2) for span in boxes[label - 1])
            labels, heights = self._labels[box], self._heights[box]
            own = labels == label
            shore = ndimage.binary_dilation(own, iterations=2) & ~ndimage.binary_dilation(own)
            shore &= np.isfinite(heights)
            # A level of zero may be the ground of heights above ground.
            flattened = level[box][own].all() and heights[own].any()
            bank = shore & can_be_bank[box] & (flattened | (up[box] > 0.25 * down[box]))
            if bank.sum() > 0.7 * shore.sum():
                water[box] |= own
                banks |= np.isin(self._labels, labels[bank])
        return water, banks


def _beyond(values: np.ndarray, way: tuple[int, int], reach: int, outside: float) -> np.ndarray:
    """The value so many cells away in that direction."""
    row, column = (reach + reach * step for step in way)
    padded = np.pad(values, reach, constant_values=outside)
    return padded[row : row + values.shape[0], column : column + values.shape[1]]
