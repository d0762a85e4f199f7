"""The networks' verdict on a DEM of any size and cell, and the way back to the DEM's own grid."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import ndimage

from engine.parallel import in_threads
from engine.progress import Progress, no_progress
from engine.surface import network
from engine.surface.dem import Dem
from engine.surface.features import filled_heights, network_inputs, thinning
from engine.surface.geometric import with_exact_shapes
from engine.surface.lorries import with_lorries_doubted
from engine.surface.surroundings import context_features, shape_features, table

_BLOCK = 1024  # cells a side that are judged at a time
LOWEST_ROOF = 0.6  # metres above the ground
_BARE = -6.0  # log odds of a cell that is not judged


@dataclass(frozen=True, eq=False)
class ShapeEvidence:
    """What the DEM's shape says, on every `step`th cell of it."""

    step: int
    pixel: float  # of these arrays
    height: np.ndarray  # above the ground, with no NaN
    ground: np.ndarray
    known: np.ndarray
    log_odds: np.ndarray  # that a cell is building
    traits: np.ndarray  # (rows / 2, columns / 2, n): what the perceptron saw in every second cell

    @classmethod
    def of(
        cls, dem: Dem, ground: np.ndarray, progress: Progress = no_progress, cores: int = 1
    ) -> ShapeEvidence:
        step = min(thinning(dem.pixel), *dem.heights.shape)
        heights, ground, pixel = thinned(dem.heights, step), thinned(ground, step), dem.pixel * step
        rows, columns = heights.shape
        evidence = cls(
            step,
            pixel,
            filled_heights(heights - ground, pixel),
            ground,
            np.isfinite(heights),
            np.empty((rows, columns), np.float32),
            np.empty(((rows + 1) // 2, (columns + 1) // 2, network.TRAITS), np.float16),
        )
        evidence._judge(range(rows), range(columns), progress, cores)
        return evidence

    def on_ground(self, ground: np.ndarray) -> ShapeEvidence:
        """The same over another ground. Only where that differs is the network asked again."""
        ground = thinned(ground, self.step)
        rows, columns = np.nonzero(np.abs(ground - self.ground) > 0.5)
        if not len(rows):
            return self
        evidence = replace(
            self,
            height=np.where(self.known, self.height + self.ground - ground, self.height),
            ground=ground,
            log_odds=self.log_odds.copy(),
            traits=self.traits.copy(),
        )
        down, across = (
            range(
                max(at.min() // network.COARSEST - 1, 0) * network.COARSEST, min(at.max() + 16, n)
            )
            for at, n in zip((rows, columns), ground.shape, strict=True)
        )
        evidence._judge(down, across)
        return evidence

    def _judge(
        self, rows: range, columns: range, progress: Progress = no_progress, cores: int = 1
    ) -> None:
        """Fill in those cells, block by block, each with a margin round it."""
        corners = list(product(rows[::_BLOCK], columns[::_BLOCK]))
        for done, (row, column) in enumerate(corners):
            progress("evidence", done / len(corners))
            row_end, column_end = min(row + _BLOCK, rows.stop), min(column + _BLOCK, columns.stop)
            low, left = max(row - network.REACH, 0), max(column - network.REACH, 0)
            seen = np.s_[low : row_end + network.REACH, left : column_end + network.REACH]
            layers = self.height[seen], self.ground[seen], self.known[seen]
            log_odds, traits = _verdict(*layers, self.pixel, cores)
            for whole, part, n in (self.log_odds, log_odds, 1), (self.traits, traits, 2):
                core = whole[row // n : -(-row_end // n), column // n : -(-column_end // n)]
                part = part[(row - low) // n :, (column - left) // n :]
                core[:] = part[: core.shape[0], : core.shape[1]]


def candidates(height: np.ndarray) -> np.ndarray:
    """The cells worth judging: the raised ones, and the gaps between them."""
    return ndimage.grey_closing(height, 5) > LOWEST_ROOF


def _verdict(
    height: np.ndarray, ground: np.ndarray, known: np.ndarray, pixel: float, cores: int
) -> tuple[np.ndarray, np.ndarray]:
    """The log odds of every cell, and the traits of every second one."""
    weights, cells = network.shipped_weights(), candidates(height)
    log_odds = np.full(height.shape, _BARE, np.float32)
    traits = np.zeros((*height[::2, ::2].shape, network.TRAITS), np.float16)
    if cells.any():
        inputs = network_inputs(height, ground, known, pixel)
        kinds = (
            lambda: shape_features(height, inputs, pixel),
            lambda: context_features(network.u_net(inputs, weights, cores), height, pixel),
        )
        features = np.vstack(in_threads(lambda kind: table(kind(), cells), kinds, cores))
        log_odds[cells], hidden = network.perceptron(features, weights, cores)
        rows, columns = np.nonzero(cells)
        traits[cells[::2, ::2]] = hidden[(rows | columns) % 2 == 0]
    log_odds = with_lorries_doubted(log_odds, height, pixel)
    return with_exact_shapes(log_odds, height, pixel, cores), traits


def thinned(layer: np.ndarray, step: int) -> np.ndarray:
    """The middle cell of each block."""
    return layer[step // 2 :: step, step // 2 :: step]
