"""How the DEM and the buildings are shown, and the colours in use.

Categories take Okabe and Ito's colours, and scales vary in lightness, for colour-blind eyes.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, to_rgb

RECTANGLE = "#f57600"
RIDGE = "#9c4300"
SELECTION = "#00c3ff"
LOCKED = "#ffffff"
MARK = "#f0e442"
OUTLINE = "#e98fc4"
REFERENCE = "#2a1a6e"
WALL = "#fffdf8"
NODATA = "#9a8797"  # on the map and in 3D; no scale and no class has it
LIGHT_CASING, DARK_CASING = "#ffffff", "#1f2630"  # under lines that must show on any ground
UNKNOWN = "#8a8f98"
STATUSES = {"open": "#c9ccd2", "accepted": "#2f8fdd", "rejected": "#d55e00"}
MARK_COLOURS = {"building": "#00c48f", "not_building": "#ff5a36", "ground": "#a9793f"}

COLOUR_MAPS: dict[str, str | tuple[str, ...]] = {
    "Daylight": ("#84b9ae", "#b7d6c2", "#e4e6d2", "#f8f1e4"),
    "Slate": ("#4d5c75", "#7f93a8", "#b1bdc6", "#e3e0d6"),
    "Grey": ("#6a6a6a", "#ffffff"),
    "Earth": ("#4f7468", "#a5b182", "#e2cb98", "#fff8ee"),
    "Viridis": "viridis",
    "Cividis": "cividis",
    "Magma": "magma",
}
COLOURINGS = ("Roof type", "Height", "Error", "Review", "Orthophoto")


@dataclass(frozen=True)
class DisplayOptions:
    colour_map: str = "Daylight"
    heights: tuple[float, float] | None = None  # the colour map's ends; None follows the DEM
    azimuth: float = 315.0
    altitude: float = 45.0
    multidirectional: bool = False  # light from four sides about the azimuth
    contour_interval: float | None = None  # metres; None follows the DEM
    colouring: str = "Roof type"
    exaggeration: float = 1.0
    dem_points: bool = False  # around the selected roof
    dem_surface: bool = False  # in 3D, also once there are roofs
    selection_alone: bool = False  # in 3D


@dataclass(frozen=True)
class Scale:
    """Colours for numbers. `colours` is a matplotlib colour map's name, or evenly spaced stops."""

    title: str
    colours: str | tuple[str, ...]
    low: float
    high: float

    @property
    def end_labels(self) -> list[str]:
        digits = 0 if self.high - self.low >= 20 else 1 if self.high - self.low >= 1 else 2
        return [f"{end:z.{digits}f}".replace("-", "−") for end in (self.low, self.high)]

    def rgba(self, values: np.ndarray) -> np.ndarray:
        """uint8, and clear where a value is NaN."""
        shares = (values - self.low) / max(self.high - self.low, 1e-9)
        picture = _table(self.colours)[(np.nan_to_num(shares).clip(0, 1) * 255).astype(np.uint8)]
        picture[np.isnan(values)] = 0
        return picture


@dataclass(frozen=True)
class Swatches:
    """Colours for categories, as (name, colour)."""

    entries: tuple[tuple[str, str], ...]


Legend = Scale | Swatches


@cache
def rgb(colour: str) -> tuple[int, ...]:
    return tuple(round(255 * share) for share in to_rgb(colour))


@cache
def _table(colours: str | tuple[str, ...]) -> np.ndarray:
    named = isinstance(colours, str)
    ramp = colormaps[str(colours)] if named else LinearSegmentedColormap.from_list("", colours)
    return ramp(np.linspace(0, 1, 256), bytes=True)
