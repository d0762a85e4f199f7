"""The charts of a run: from the trace of one stage, and from the roof sampler's measurement."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import ndimage

from engine.annealing.driver import Snapshot
from engine.annealing.sampler import Measurement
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

STAGES = ("footprints", "roofs")
Rows = Sequence[TraceRow]
_SETTLING_LEVELS = 8  # after the start or a change, the energy drifts more than it fluctuates
_SMOOTHING_LEVELS = 9
_GENTLE_CHANGES = {"", "hold", "release"}


def stage_rows(trace: Iterable[TraceRow], stage: str, live: Snapshot | None = None) -> Rows:
    """With `live`, the level in progress is the last row."""
    rows = [row for row in trace if row.stage == stage]
    if live and live.stage == stage and (not rows or live.iteration > rows[-1].iteration):
        now = live.measurement
        moment = live.iteration, live.temperature, now.terms, now.count
        rows.append(TraceRow(stage, *moment, change=live.change))
    return rows


def change_marks(rows: Rows) -> tuple[ChartMark, ...]:
    return tuple(ChartMark(row.iteration, row.change) for row in rows if row.change)


def critical_temperature(rows: Rows) -> float | None:
    """Where the heat capacity, variance / T², peaks. None until the run has cooled for a while.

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
    return settled[int(smooth.argmax())].temperature


def energy_chart(rows: Rows) -> LineChart:
    return _against_proposals(rows, "Energy", {"": [row.energy for row in rows]})


def temperature_chart(rows: Rows) -> LineChart:
    temperatures = {"": [row.temperature for row in rows]}
    return _against_proposals(rows, "Temperature", temperatures, log_y=True)


def terms_chart(rows: Rows) -> LineChart:
    terms = {name: [row.terms[name] for row in rows] for name in rows[0].terms}
    return _against_proposals(rows, "Energy", {"total": [row.energy for row in rows]} | terms)


def count_chart(rows: Rows) -> LineChart:
    return _against_proposals(rows, "Rectangles", {"": [row.count for row in rows]})


def acceptance_chart(rows: Rows) -> LineChart:
    """A move's curve has a gap while it is switched off."""
    moves = dict.fromkeys(move for row in rows for move in row.acceptance)
    rates = {
        _move_in_words(move): [100 * row.acceptance.get(move, np.nan) for row in rows]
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


def _move_in_words(move: str) -> str:
    return move.replace("_death", "/death").replace("_merge", "/merge").replace("_", " ")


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
    marks = () if critical is None else (ChartMark(critical, f"critical: {critical:.3g}"),)
    x_label = f"{rows[0].stage.capitalize()}: temperature"
    return LineChart(x_label, label, curves, marks, log_x=True, log_y=True)
