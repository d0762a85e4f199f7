"""A chain small enough to see whole: one house, and one rectangle with two free walls.

The walls stand on a lattice, so the Boltzmann law is a finite sum and is known exactly.
"""

import math
from collections import deque
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage, special

from engine.annealing.wording import plain
from engine.geometry.rectangle import Rect
from engine.model.inputs import Inputs
from engine.model.part import Part
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.survey import Surface
from engine.teaching.charts import COLOURS, Chart, Curve, FieldChart, LineChart
from engine.teaching.why_rectangle import RectangleEnergy

_PIXEL, _SPACING = 0.5, 0.5  # metres: of the DEM, and of the lattice
_SOUTH, _NORTH = 4.0, 12.0
_ANNEX, _HOUSE, _EAST_END = 9.0, 14.0, 26.0  # where each begins
_ANNEX_HEIGHT, _HOUSE_HEIGHT = 2.5, 7.0
WEST_WALLS = np.arange(4.0, 18.0 + _SPACING, _SPACING)
EAST_WALLS = np.arange(21.0, 31.0 + _SPACING, _SPACING)
_STEPS = (-3, -2, -1, 1, 2, 3)  # on the lattice
_PATH_SHOWN = 120  # positions
_PATH_COLOUR, _WEST, _EAST = "#ff5a3c", "West wall, m", "East wall, m"


@dataclass(frozen=True, eq=False)
class Landscape:
    dem: Dem
    energies: np.ndarray  # Tournaire's, by east wall and west wall

    def boltzmann_law(self, temperature: float) -> np.ndarray:
        return special.softmax(-self.energies / temperature)


@cache
def house_with_annex() -> Landscape:
    """The DEM of the smallest lesson.

    Its energy has two hollows: the house with its annex, and a shallower one without.
    """
    x, y = np.meshgrid(*((np.arange(cells) + 0.5) * _PIXEL for cells in (70, 32)))
    built = (y > _SOUTH) & (y < _NORTH) & (x > _ANNEX) & (x < _EAST_END)
    sharp = built * np.where(x > _HOUSE, _HOUSE_HEIGHT, _ANNEX_HEIGHT)
    heights = ndimage.gaussian_filter(sharp, 1.0).astype(np.float32)
    dem = Dem(heights, _PIXEL)
    surface = Surface(dem, heights, np.zeros_like(heights), built.astype(np.float32), 0.0)
    whole = Part(1, _between(_ANNEX, _EAST_END))
    energy = RectangleEnergy(whole, [whole], Inputs(dem), surface, Settings(energy="flux"))
    energies = [
        [sum(energy.terms(_between(west, east)).values()) for west in WEST_WALLS.tolist()]
        for east in EAST_WALLS.tolist()
    ]
    return Landscape(dem, np.array(energies))


class OneRectangle:
    """Metropolis's chain: move one wall by a small, symmetric step, and count where it stands."""

    length = 400_000
    temperatures = (0.1, 100.0)

    def __init__(self, seed: int = 0, temperature: float = 2.4) -> None:
        self.landscape = house_with_annex()
        self._random = np.random.default_rng(seed)
        self.temperature = temperature
        self.restart()

    def restart(self) -> None:
        """Start again from the far corner of the plane, at the same temperature."""
        self.position = len(EAST_WALLS) - 3, len(WEST_WALLS) - 3
        self._path = deque([self.position], _PATH_SHOWN)
        self.set_temperature(self.temperature)

    def set_temperature(self, temperature: float) -> None:
        """Change the temperature.

        Another temperature has another law, so the count starts again.
        """
        self.temperature = temperature
        self.visits = np.zeros(self.landscape.energies.shape, int)
        self.steps = self._accepted = 0

    def advance(self, steps: int) -> None:
        energies, (east, west) = self.landscape.energies.tolist(), self.position
        visited = []
        for which, size, draw in self._random.random((steps, 3)).tolist():
            step = _STEPS[int(size * len(_STEPS))]
            row, column = (east + step, west) if which < 0.5 else (east, west + step)
            if 0 <= row < len(EAST_WALLS) and 0 <= column < len(WEST_WALLS):
                change = energies[row][column] - energies[east][west]
                if change <= 0 or draw < math.exp(-change / self.temperature):
                    east, west = row, column
                    self._path.append((east, west))
                    self._accepted += 1
            visited.append((east, west))  # a refusal is a visit too
        np.add.at(self.visits, tuple(np.array(visited, int).reshape(-1, 2).T), 1)
        self.position = east, west
        self.steps += steps

    @property
    def shares(self) -> np.ndarray:
        return self.visits / max(self.steps, 1)

    @property
    def distance_from_law(self) -> float:
        """The total variation distance: the share of the visits that lie in the wrong place."""
        law = self.landscape.boltzmann_law(self.temperature)
        return float(np.abs(self.shares - law).sum() / 2)

    def summary(self) -> str:
        if not self.steps:
            return f"T = {plain(self.temperature)}. No proposal yet."
        return (
            f"T = {plain(self.temperature)}. Proposals: {self.steps:,}, of which "
            f"{100 * self._accepted / self.steps:.0f} % accepted. "
            f"Visits and law differ by {100 * self.distance_from_law:.0f} %."
        )

    def charts(self) -> tuple[Chart, ...]:
        dem, law = self.landscape.dem, self.landscape.boltzmann_law(self.temperature)
        rows, columns = np.transpose(self._path)
        wests, easts = WEST_WALLS[columns], EAST_WALLS[rows]
        x, y = _between(wests[-1], easts[-1]).corners()[[0, 1, 2, 3, 0]].T
        outline = Curve("", x, y, _PATH_COLOUR, bold=True)
        path = Curve("", wests, easts, _PATH_COLOUR)
        here = Curve("", wests[-1:], easts[-1:], "#ffffff", dots=True, bold=True)
        half = _SPACING / 2
        lattice = (
            WEST_WALLS[0] - half,
            EAST_WALLS[0] - half,
            WEST_WALLS[-1] + half,
            EAST_WALLS[-1] + half,
        )
        # Roots, so that rare states still show, and on one scale for both.
        visits, exact = np.sqrt([self.shares, law]) / np.sqrt(law.max())
        energies = self.landscape.energies
        by_west_wall = (
            Curve("visits", WEST_WALLS, 100 * self.shares.sum(axis=0), COLOURS[0], bars=True),
            Curve("exact law", WEST_WALLS, 100 * law.sum(axis=0), COLOURS[1], bold=True),
        )
        from_above = 0.15 + 0.7 * dem.heights / dem.heights.max()
        depth = (energies - energies.min()) / np.ptp(energies)
        return (
            FieldChart("A house and its annex", "", "", from_above, dem.bounds, (outline,), True),
            FieldChart(
                "Energy (dark is low) and the path", _WEST, _EAST, depth, lattice, (path, here)
            ),
            FieldChart("Visits", _WEST, _EAST, visits, lattice),
            FieldChart("Exact law, exp(−E / T) / Z", _WEST, _EAST, exact, lattice),
            LineChart(_WEST, "%", by_west_wall, title="The west wall alone"),
        )


def _between(west: float, east: float) -> Rect:
    return Rect.from_sides(
        (west + east) / 2, (_SOUTH + _NORTH) / 2, east - west, _NORTH - _SOUTH, 0
    )
