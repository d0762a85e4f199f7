"""Charts and grids of small maps as PNG or SVG files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from engine.errors import InputError
from engine.files.atomic import replacing
from engine.teaching.charts import (
    COLOURS,
    MATRIX_COLOURS,
    PICTURE_EDGE,
    BarChart,
    Chart,
    Curve,
    FieldChart,
    LineChart,
    MatrixChart,
)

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
    """Save small maps as one figure. Each map is a caption and a picture."""
    columns, rows = min(len(maps), _MAPS_A_ROW), math.ceil(len(maps) / _MAPS_A_ROW)
    figure = _figure(3.4 * columns, 4.3 * rows)
    for number, (caption, picture) in enumerate(maps, 1):
        axes = figure.add_subplot(rows, columns, number, xticks=[], yticks=[])
        axes.imshow(picture)
        axes.set_xlabel(caption, parse_math=False)
    _save(figure, path)


def _figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def _draw(chart: Chart, axes: Axes) -> None:
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    if isinstance(chart, LineChart):
        _draw_lines(chart, axes)
    elif isinstance(chart, FieldChart):
        _draw_field(chart, axes)
    else:
        _draw_models(chart, axes)


def _draw_models(chart: BarChart | MatrixChart, axes: Axes) -> None:
    numbers = np.arange(1, len(chart.values) + 1)
    if isinstance(chart, BarChart):
        axes.bar(numbers, chart.values, color=COLOURS[0])
    else:
        cells = axes.pcolormesh(numbers, numbers, chart.values, cmap=MATRIX_COLOURS, vmin=0)
        axes.figure.colorbar(cells, label="Probability")
        axes.set(yticks=numbers, aspect=1)
        axes.invert_yaxis()
    for ring, colour in chart.pictures():
        axes.fill(*ring.T, facecolor=colour, edgecolor=PICTURE_EDGE, linewidth=0.5)
    axes.set_xticks(numbers)


def _draw_field(chart: FieldChart, axes: Axes) -> None:
    left, bottom, right, top = chart.bounds
    axes.imshow(
        chart.values,
        chart.colours,
        vmin=0,
        vmax=1,
        origin="lower",
        extent=(left, right, bottom, top),
    )
    axes.set(title=chart.title, aspect=1 if chart.is_map else "auto")
    for curve in chart.curves:
        _draw_curve(curve, axes)


def _draw_curve(curve: Curve, axes: Axes) -> object:
    """Returns what stands for it in a legend."""
    if curve.bars:
        return axes.bar(curve.x, curve.y, 0.85 * (curve.x[1] - curve.x[0]), color=curve.colour)
    style = ("o" if curve.bold else ".") if curve.dots else "-"
    return axes.plot(curve.x, curve.y, style, color=curve.colour, lw=3 if curve.bold else 1.5)[0]


def _draw_lines(chart: LineChart, axes: Axes) -> None:
    from matplotlib.ticker import EngFormatter, NullFormatter

    named = []
    for curve in chart.curves:
        line = _draw_curve(curve, axes)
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
    axes.set_title(chart.title)
    if chart.y_range:
        axes.set_ylim(chart.y_range)
    axes.grid(alpha=0.25)
    if named:
        lines, names = zip(*named, strict=True)
        legend = axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)  # a run's name may hold dollar signs


def _save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(path, "A plot is saved as PNG or SVG.", "End the name in .png or .svg.")
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=_DPI)
