"""The charts of a run: from the trace of one stage, and from the roof sampler's measurement."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from engine.annealing.driver import Snapshot
from engine.annealing.sampler import Measurement
from engine.annealing.wording import move_in_words, plain
from engine.model.trace import TraceRow
from engine.teaching.charts import (
    GREY,
    BarChart,
    Chart,
    ChartMark,
    Curve,
    LineChart,
    MatrixChart,
    colour_of,
)

STAGES = ("footprints", "roofs", "faces")
Rows = Sequence[TraceRow]
_SETTLING_LEVELS = 8  # after the start or a change, the energy drifts more than it fluctuates
_SMOOTHING_LEVELS = 9
_PEAK_WIDTH = 2.5  # as a factor in the temperature, either way
_LEAST_PROMINENCE = math.log(2.5)
_DRAGGED = ("warmed", "cooled")
_GENTLE_CHANGES = {"", "hold", "release"}


def stage_rows(trace: Iterable[TraceRow], stage: str, live: Snapshot | None = None) -> Rows:
    """The rows of the trace that belong to a stage.

    With `live`, the level in progress is the last row.
    """
    rows = [row for row in trace if row.stage == stage]
    if live and live.stage == stage and (not rows or live.iteration > rows[-1].iteration):
        now = live.measurement
        moment = live.iteration, live.temperature, now.terms, now.count
        rows.append(TraceRow(stage, *moment, change=live.change))
    return rows


def change_marks(rows: Rows) -> tuple[ChartMark, ...]:
    """One drag of a slider spans several levels, and gets one mark."""
    marks, last_change = [], ""
    for row in rows:
        if row.change and (row.change != last_change or row.change not in _DRAGGED):
            marks.append(ChartMark(row.iteration, row.change))
        last_change = row.change
    return tuple(marks)


def range_despite_reheat(
    rows: Rows, series: Iterable[Sequence[float]]
) -> tuple[float, float] | None:
    """The values to show if a melted town would flatten the rest of a plot; else None.

    The levels before the first warming, and those that are back under their highest energy, get at
    least half of the height.
    """
    warmed = (n for n, (a, b) in enumerate(pairwise(rows), 1) if b.temperature > a.temperature)
    before = rows[: next(warmed, len(rows))]
    highest = max((row.energy for row in before), default=0.0)
    values = np.array(list(series), float)
    usual = values[:, [row.energy <= highest for row in rows]]
    if not usual.size or not (room := np.ptp(usual) / 2):
        return None
    low, high = max(values.min(), usual.min() - room), min(values.max(), usual.max() + room)
    if (low, high) == (values.min(), values.max()):
        return None
    return float(low - room / 10), float(high + room / 10)


def critical_temperature(rows: Rows) -> float | None:
    """Where the heat capacity, variance / T², peaks. None unless it clearly falls on both sides.

    Lafarge (3.2.3) detects it by the energy's large variations. The variance alone would not do,
    since it grows with the temperature even where nothing is being decided.
    """
    settled, _ = _settled_and_not(rows)
    if len({row.temperature for row in settled}) < _SMOOTHING_LEVELS:
        return None
    settled.sort(key=lambda row: row.temperature)
    capacity = np.log([row.variance / row.temperature**2 for row in settled])
    # The median first, so that one level with a single great leap is not taken for the peak.
    smooth = ndimage.median_filter(capacity, _SMOOTHING_LEVELS, mode="mirror")
    smooth = ndimage.uniform_filter1d(smooth, _SMOOTHING_LEVELS, mode="mirror")
    peak = settled[int(smooth.argmax())].temperature
    warmth = np.array([row.temperature for row in settled]) / peak
    flanks = capacity[warmth < 1 / _PEAK_WIDTH], capacity[warmth > _PEAK_WIDTH]
    if min(map(len, flanks)) < _SMOOTHING_LEVELS:
        return None
    scatter = 1.48 * np.median(np.abs(capacity - smooth))  # a robust standard deviation
    prominence = smooth.max() - max(np.median(flank) for flank in flanks)
    return peak if prominence > max(_LEAST_PROMINENCE, 1.5 * scatter) else None


def energy_chart(rows: Rows) -> LineChart:
    return _despite_reheat(rows, "Energy", {"": [row.energy for row in rows]})


def temperature_chart(rows: Rows) -> LineChart:
    temperatures = {"": [row.temperature for row in rows]}
    return _against_proposals(rows, "Temperature", temperatures, log_y=True)


def terms_chart(rows: Rows) -> LineChart:
    terms = {name: [row.terms[name] for row in rows] for name in rows[0].terms}
    return _despite_reheat(rows, "Energy", {"total": [row.energy for row in rows]} | terms)


def count_chart(rows: Rows) -> LineChart:
    counted = "Faces" if rows[0].stage == "faces" else "Rectangles"
    return _despite_reheat(rows, counted, {"": [row.count for row in rows]})


def acceptance_chart(rows: Rows) -> LineChart:
    """A move's curve has a gap while it is switched off."""
    moves = dict.fromkeys(move for row in rows for move in row.acceptance)
    rates = {
        move_in_words(move): [100 * row.acceptance.get(move, np.nan) for row in rows]
        for move in moves
    }
    return _against_proposals(rows, "Accepted, %", rates)


def variance_chart(rows: Rows) -> LineChart:
    return _against_temperature(rows, "Variance", lambda row: row.variance)


def capacity_chart(rows: Rows) -> LineChart:
    return _against_temperature(
        rows, "Variance / T²", lambda row: row.variance / row.temperature**2
    )


def roof_model_charts(measurement: Measurement) -> tuple[Chart, ...]:
    """The jump matrix and the models' shares; none unless roofs are annealed with jumps."""
    details = measurement.details
    if "jump_matrix" not in details:
        return ()
    return (
        MatrixChart("Jump to model", "From model", details["jump_matrix"]),
        BarChart("Model", "Roofs, %", 100 * details["model_shares"]),
    )


def _despite_reheat(rows: Rows, label: str, series: dict[str, list]) -> LineChart:
    """The highest value is told in words where it lies off the plot."""
    chart, shown = (
        _against_proposals(rows, label, series),
        range_despite_reheat(rows, series.values()),
    )
    values = chart.curves[0].y
    if shown is None or values.max() <= shown[1]:
        return replace(chart, y_range=shown)
    peak = ChartMark(rows[int(values.argmax())].iteration, f"↑ {plain(values.max())}")
    return replace(chart, y_range=shown, marks=(*chart.marks, peak))


def _against_proposals(
    rows: Rows, label: str, series: dict[str, list], log_y: bool = False
) -> LineChart:
    proposals = np.array([row.iteration for row in rows], float)
    curves = tuple(
        Curve(name, proposals, np.array(values, float), colour_of(index), bold=name == "total")
        for index, (name, values) in enumerate(series.items())
    )
    x_label = f"{rows[0].stage.capitalize()}: proposals"
    return LineChart(x_label, label, curves, change_marks(rows), log_y=log_y)


def _settled_and_not(rows: Rows) -> tuple[list[TraceRow], list[TraceRow]]:
    """Both without the levels in which nothing moved."""
    settled: list[TraceRow] = []
    settling: list[TraceRow] = []
    upset = 0
    for level, row in enumerate(rows):
        upset = level if set(row.change.split(", ")) - _GENTLE_CHANGES else upset
        if row.variance > 0:
            (settled if level >= upset + _SETTLING_LEVELS else settling).append(row)
    return settled, settling


def _against_temperature(rows: Rows, label: str, value: Callable[[TraceRow], float]) -> LineChart:
    def dots(name: str, levels: Rows, colour: str) -> Curve:
        x, y = np.reshape([(row.temperature, value(row)) for row in levels], (-1, 2)).T
        return Curve(name, x, y, colour, dots=True)

    settled, settling = _settled_and_not(rows)
    curves = dots("settled", settled, colour_of(0)), dots("settling", settling, GREY)
    critical = critical_temperature(rows)
    marks = () if critical is None else (ChartMark(critical, f"critical: {plain(critical, 2)}"),)
    x_label = f"{rows[0].stage.capitalize()}: temperature"
    return LineChart(x_label, label, curves, marks, log_x=True, log_y=True)
