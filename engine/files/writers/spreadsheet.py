"""CSV files: the buildings with their reviews, and the trace of the annealing."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from engine.files.atomic import write_whole
from engine.files.writers.tables import Cell, building_table
from engine.model.project import Project
from engine.model.trace import TraceRow

_FORMULA_STARTS = ("=", "+", "-", "@")
_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel misreads every letter outside ASCII


def write_building_csv(project: Project, path: Path) -> None:
    """The record of the review, so it lists rejected buildings too."""
    buildings = project.result.buildings
    table = building_table(project, buildings)
    for row, building in zip(table.rows, buildings, strict=True):
        inside = building.footprint.point_on_surface().coords[0]
        row["x"], row["y"] = project.result.frame.to_world(inside).round(3).tolist()
    text = _csv([*table.columns, "x", "y"], table.rows)
    write_whole(path, text if text.isascii() else _BYTE_ORDER_MARK + text)


def write_trace(trace: Sequence[TraceRow], path: Path) -> None:
    """A term that a stage lacks is left empty."""
    terms = dict.fromkeys(term for row in trace for term in row.terms)
    columns = ["stage", "iteration", "temperature", "energy", *terms, "count"]
    rows: list[dict[str, Cell]] = [
        {
            "stage": row.stage,
            "iteration": row.iteration,
            "temperature": row.temperature,
            "energy": row.energy,
            **row.terms,
            "count": row.count,
        }
        for row in trace
    ]
    write_whole(path, _csv(columns, rows))


def _csv(columns: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _inert(cell: Cell) -> Cell:
    """A leading apostrophe keeps a spreadsheet from taking text for a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell
