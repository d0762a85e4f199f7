"""Charts as plain data, which the window draws live and `chart_files` writes as PNG or SVG."""

from dataclasses import dataclass

import numpy as np

from engine.surface.dem import Bounds
from engine.teaching.roof_pictures import pictures_at

GREY = "#8a8f98"
# Okabe and Ito's colours, and three more, that show on a light and on a dark ground.
COLOURS = (
    *("#2f8fdd", "#e69f00", "#009e73", "#d55e00", "#cc79a7"),
    *(GREY, "#7e62d9", "#a3a510", "#38c2cf"),
)
MATRIX_COLOURS = "viridis"
PICTURE_EDGE = "#20242a"


def colour_of(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


@dataclass(frozen=True, eq=False)
class Curve:
    name: str  # one with no name stays out of the legend
    x: np.ndarray
    y: np.ndarray
    colour: str = COLOURS[0]
    dots: bool = False
    bold: bool = False
    bars: bool = False  # at evenly spaced x


@dataclass(frozen=True)
class ChartMark:
    """A vertical line."""

    x: float
    text: str = ""


@dataclass(frozen=True, eq=False)
class LineChart:
    x_label: str
    y_label: str
    curves: tuple[Curve, ...]
    marks: tuple[ChartMark, ...] = ()
    log_x: bool = False
    log_y: bool = False
    title: str = ""
    y_range: tuple[float, float] | None = None  # where the curves may leave the plot


@dataclass(frozen=True, eq=False)
class BarChart:
    """A bar for each roof model, from M1."""

    x_label: str
    y_label: str
    values: np.ndarray

    def pictures(self) -> list[tuple[np.ndarray, str]]:
        """The models' coloured faces, under their bars."""
        height = 0.13 * (self.values.max() or 1.0)
        return pictures_at(
            {m + 1: (m + 1, -0.6 * height) for m in range(len(self.values))}, -height
        )


@dataclass(frozen=True, eq=False)
class MatrixChart:
    """A probability for each pair of roof models, from M1."""

    x_label: str
    y_label: str
    values: np.ndarray

    def pictures(self) -> list[tuple[np.ndarray, str]]:
        """The models' coloured faces, before each row and after each column."""
        models = range(1, len(self.values) + 1)
        beside, under = {m: (-0.1, m) for m in models}, {m: (m, len(models) + 1.1) for m in models}
        return pictures_at(beside) + pictures_at(under)


@dataclass(frozen=True, eq=False)
class FieldChart:
    """Values from 0 to 1 as colours, with curves over them. Row 0 is the lowest."""

    title: str
    x_label: str
    y_label: str
    values: np.ndarray
    bounds: Bounds
    curves: tuple[Curve, ...] = ()
    is_map: bool = False  # grey, and with one scale on both axes

    @property
    def colours(self) -> str:
        return "gray" if self.is_map else MATRIX_COLOURS


Chart = LineChart | BarChart | MatrixChart | FieldChart
