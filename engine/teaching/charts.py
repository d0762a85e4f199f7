"""Charts as plain data, which the window draws live and `chart_files` writes as PNG or SVG."""

from dataclasses import dataclass

import numpy as np

GREY = "#8a8f98"
# Okabe and Ito's colours, and three more, that show on a light and on a dark ground.
COLOURS = (
    *("#2f8fdd", "#e69f00", "#009e73", "#d55e00", "#cc79a7"),
    *(GREY, "#7e62d9", "#a3a510", "#38c2cf"),
)
MATRIX_COLOURS = "viridis"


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


@dataclass(frozen=True, eq=False)
class BarChart:
    """The bars are numbered from 1."""

    x_label: str
    y_label: str
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class MatrixChart:
    """Rows and columns are numbered from 1, and the values are probabilities."""

    x_label: str
    y_label: str
    values: np.ndarray


Chart = LineChart | BarChart | MatrixChart
