"""Charts and grids of small maps as PNG or SVG files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from engine.errors import InputError
from engine.files.atomic import replacing
from engine.teaching.charts import COLOURS, MATRIX_COLOURS, BarChart, Chart, LineChart

if TYPE_CHECKING:  # matplotlib loads on first use, since it would slow the window's start
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg")
_DPI = 150
_MAPS_A_ROW = 4


def save_charts(charts: Sequence[Chart], path: Path) -> None:
    """Two to a row. The path's suffix chooses the format."""
    columns, rows = min(len(charts), 2), math.ceil(len(charts) / 2)
    figure = _figure(7.5 if columns == 1 else 12, 4 * rows)
    for number, chart in enumerate(charts, 1):
        _draw(chart, figure.add_subplot(rows, columns, number))
    _save(figure, path)


def save_maps(maps: Sequence[tuple[str, np.ndarray]], path: Path) -> None:
    """Each map is a caption and a picture."""
    columns, rows = min(len(maps), _MAPS_A_ROW), math.ceil(len(maps) / _MAPS_A_ROW)
    figure = _figure(3.4 * columns, 4.3 * rows)
    for number, (caption, picture) in enumerate(maps, 1):
        axes = figure.add_subplot(rows, columns, number, xticks=[], yticks=[])
        axes.imshow(picture)
        axes.set_xlabel(caption, parse_math=False)
    _save(figure, path)


def _figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def _draw(chart: Chart, axes: "Axes") -> None:
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    if isinstance(chart, LineChart):
        _draw_lines(chart, axes)
        return
    numbers = np.arange(1, len(chart.values) + 1)
    if isinstance(chart, BarChart):
        axes.bar(numbers, chart.values, color=COLOURS[0])
    else:
        cells = axes.pcolormesh(numbers, numbers, chart.values, cmap=MATRIX_COLOURS, vmin=0)
        axes.figure.colorbar(cells, label="Probability")
        axes.set(yticks=numbers, aspect=1)
        axes.invert_yaxis()
    axes.set_xticks(numbers)


def _draw_lines(chart: LineChart, axes: "Axes") -> None:
    from matplotlib.ticker import EngFormatter, NullFormatter

    named = []
    for curve in chart.curves:
        (line,) = axes.plot(curve.x, curve.y, "." if curve.dots else "-", color=curve.colour)
        line.set_linewidth(3.0 if curve.bold else 1.5)
        named += [(line, curve.name)] if curve.name else []
    for mark in chart.marks:
        axes.axvline(mark.x, color="#555555", linestyle="--", linewidth=1)
        at = mark.x, 0.98, f"{mark.text} "
        axes.text(*at, transform=axes.get_xaxis_transform(), ha="right", va="top", rotation=90)
    if any(len(curve.x) for curve in chart.curves):
        axes.set_xscale("log" if chart.log_x else "linear")
        axes.set_yscale("log" if chart.log_y else "linear")
    if chart.log_x:  # powers of ten, written out between the decades, run into each other
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    if axes.get_xlim()[1] > 10_000 and not chart.log_x:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(alpha=0.25)
    if named:
        lines, names = zip(*named, strict=True)
        legend = axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)  # a run's name may hold dollar signs


def _save(figure: "Figure", path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(path, "A plot is saved as PNG or SVG.", "End the name in .png or .svg.")
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=_DPI)
