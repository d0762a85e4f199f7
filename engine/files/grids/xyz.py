"""Tables of x, y and z, with any header, separator and decimal mark."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from engine.errors import InputError
from engine.files.grids.gridding import Cloud
from engine.files.grids.sidecars import crs_beside
from engine.files.grids.units import unit_named
from engine.files.text import number, open_text, plain
from engine.progress import Progress

_AXIS_NAMES = (
    r"x|e|east(ing)?|lon|long|lng|longitude|rechtswert",
    r"y|n|north(ing)?|lat|latitude|hochwert",
    r"z|h|height|elev(ation)?|alt(itude)?|dsm|dem|value|hoogte|h(ö|oe|\ufffd)he",
)
_UNIT_IN_NAME = re.compile(r"[^a-z](m|cm|mm|ft|feet|metres|meters)\W*$")
_COMMENT_MARKS = ("#", "//", "%")
_MOST_LINES_BEFORE_A_HEIGHT = 50_000  # a grid may begin with rows of voids
_LINES_A_CHUNK = 200_000


@dataclass(frozen=True)
class _Table:
    first_line: int  # of numbers, from 0
    separator: str | None  # None for any white space
    columns: tuple[int, ...] = (0, 1, 2)
    width: int = 3

    def fields(self, line: str) -> list[str]:
        if self.separator is None:
            return [word.strip('"') for word in line.split()]
        return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])


def is_xyz(start: str) -> bool:
    return _find_table(plain(start).splitlines()) is not None


def xyz_cloud(path: Path, name: str, progress: Progress) -> Cloud:
    with open_text(path) as file:
        start = [plain(line) for line in itertools.islice(file, _MOST_LINES_BEFORE_A_HEIGHT)]
    table = _find_table(start)
    if table is None:
        remedy = "Give three numbers a line, with no thousands separators."
        raise InputError(name, "It has no lines of x, y and z.", remedy)
    labels = _labels(start[: table.first_line], table)
    columns = _named_columns(labels)
    notes = []
    if columns is None:
        columns = 0, 1, 2
        if labels or table.width > 3:
            notes.append("The first three columns are taken as x, y and z.")
    unit = _UNIT_IN_NAME.search(labels[columns[2]]) if labels else None
    table = replace(table, columns=columns)
    chunks = _chunks(path, name, table, progress)
    most_points = path.stat().st_size // 12
    units = unit_named("its header", unit[1] if unit else None)
    return Cloud(name, chunks, most_points, crs_beside(path), units, tuple(notes))


def _find_table(lines: list[str]) -> _Table | None:
    """From the first line with three numbers. Commas come last, as they may be decimal marks."""
    for at, line in enumerate(lines):
        if _is_blank(line):
            continue
        for separator in ";", "\t", "|", None, ",":
            try:
                fields = _Table(at, separator).fields(line)
            except csv.Error:
                return None
            if separator is None and any(field.endswith(",") for field in fields):
                continue
            if sum(map(_is_number, fields)) >= 3:
                return _with_lines_above(_Table(at, separator, width=len(fields)), lines)
    return None


def _with_lines_above(table: _Table, lines: list[str]) -> _Table:
    """Lines that lack just one number are voids or faults in the table, and no header."""
    first = table.first_line
    for at in reversed(range(first)):
        if not _is_blank(lines[at]):
            fields = table.fields(lines[at])
            if len(fields) != table.width or sum(map(_is_number, fields)) < 2:
                break
            first = at
    return replace(table, first_line=first)


def _is_number(word: str) -> bool:
    try:
        return bool(np.isfinite(number(word)))
    except ValueError:
        return False


def _is_blank(line: str) -> bool:
    return not line.strip(' \t\n,;|"') or line.lstrip().startswith(_COMMENT_MARKS)


def _labels(lines_above: list[str], table: _Table) -> list[str]:
    """The names of the columns, if the last line above the numbers has one for each."""
    line = next((line for line in reversed(lines_above) if line.strip(' \t\n,;|"')), "")
    line = line.lower().lstrip("#/% ").rstrip("\n")
    for labels in table.fields(line), re.split(r"[\s,;]+", re.sub(r"\s+(?=[(\[])", "", line)):
        if len(labels) == table.width:
            return [label.strip() for label in labels]
    return []


def _named_columns(labels: list[str]) -> tuple[int, ...] | None:
    def column(names: str) -> int | None:
        pattern = re.compile(rf"(point_|coord_)?({names})(\b|_)")
        return next((index for index, label in enumerate(labels) if pattern.match(label)), None)

    x, y, z = map(column, _AXIS_NAMES)
    if x is None or y is None:
        return None
    if z is None:
        z = next((index for index in range(max(x, y) + 1, len(labels))), None)
    return None if z is None else (x, y, z)


def _chunks(path: Path, name: str, table: _Table, progress: Progress) -> Iterator[np.ndarray]:
    size, done = path.stat().st_size, 0
    with open_text(path) as file:
        lines = itertools.islice(file, table.first_line, None)
        at = table.first_line + 1
        while chunk := list(itertools.islice(lines, _LINES_A_CHUNK)):
            yield _parse(chunk, at, table, name)
            at += len(chunk)
            done += sum(map(len, chunk))
            progress("reading", min(done / size, 1))


def _parse(lines: list[str], first: int, table: _Table, name: str) -> np.ndarray:
    """At numpy's pace where every line is tidy, and else line by line."""
    tidy = lines if table.separator == "," else [line.replace(",", ".") for line in lines]
    try:
        if not _is_blank(lines[0]):
            return np.loadtxt(tidy, delimiter=table.separator, ndmin=2)[:, table.columns]
    except ValueError, IndexError:
        pass
    points = []
    for at, line in enumerate(map(plain, lines), first):
        if _is_blank(line):
            continue
        try:
            fields = table.fields(line)
            if any(field.strip() for field in fields[table.width :]):
                raise ValueError("more values than the first line has")
            points.append([number(fields[column]) for column in table.columns])
        except ValueError, IndexError, csv.Error:
            cause = f"Line {at}, {line.strip()[:60]!r}, is not x, y and z like those before it."
            raise InputError(name, cause, "Mend or remove that line.") from None
    return np.array(points).reshape(-1, 3)
