"""ESRI ASCII grids. GDAL's reader is not used: it takes any word that is no number for 0."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from rasterio.transform import Affine

from engine.errors import InputError
from engine.files.grids.scratch import Scratch
from engine.files.grids.sheet import HUGE, Sheet
from engine.files.grids.sidecars import crs_beside
from engine.files.text import number, open_text, plain
from engine.progress import Progress

_HEADER_LINE = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|dx|dy|nodata(?:_value)?)\s+(\S+)\s*$",
    re.IGNORECASE,
)
_VALUES_A_STRIP = 500_000
_REMEDY = "Mend the file, or export it again."


def is_esri_ascii(start: str) -> bool:
    return re.search(r"^\s*ncols\s", plain(start), re.IGNORECASE | re.MULTILINE) is not None


def esri_sheet(path: Path, name: str, scratch: Scratch, progress: Progress) -> Sheet:
    with open_text(path) as file:
        numbered = ((at, plain(line)) for at, line in enumerate(file, 1))
        lines = ((at, line) for at, line in numbered if line.strip()[:1] not in ("", "#"))
        header, first_row = _read_header(lines, name)
        shape, transform = _grid(header, name)
        if 2 * shape[0] * shape[1] > path.stat().st_size:
            raise _miscounted(name, shape, "fewer")
        strips = _strips(itertools.chain(first_row, lines), shape, name, progress)
        raster = scratch.raster(name, shape, transform, strips)
    nodata = header.get("nodata_value", header.get("nodata"))
    return Sheet(name, raster, shape, transform, crs_beside(path), nodata=nodata)


def _read_header(
    lines: Iterator[tuple[int, str]], name: str
) -> tuple[dict[str, float], list[tuple[int, str]]]:
    header: dict[str, float] = {}
    for at, line in lines:
        if match := _HEADER_LINE.match(line):
            header[match[1].lower().replace("centre", "center")] = _number_at(match[2], at, name)
        elif header:
            return header, [(at, line)]
    return header, []


def _grid(header: dict[str, float], name: str) -> tuple[tuple[int, int], Affine]:
    def entry(*keys: str, least: float = -math.inf) -> float:
        value = next((header[key] for key in keys if key in header), math.nan)
        if not least < value < math.inf:
            raise InputError(name, f"Its header has no usable {keys[0]}.", _REMEDY)
        return value

    rows, columns = int(entry("nrows", least=0.99)), int(entry("ncols", least=0.99))
    dx, dy = entry("cellsize", "dx", least=0), entry("cellsize", "dy", least=0)
    left = entry("xllcorner", "xllcenter") - (0 if "xllcorner" in header else dx / 2)
    bottom = entry("yllcorner", "yllcenter") - (0 if "yllcorner" in header else dy / 2)
    return (rows, columns), Affine(dx, 0, left, 0, -dy, bottom + rows * dy)


def _strips(
    lines: Iterable[tuple[int, str]], shape: tuple[int, int], name: str, progress: Progress
) -> Iterator[np.ndarray]:
    """Whole rows, however the values are wrapped into lines."""
    total, columns = shape[0] * shape[1], shape[1]
    waiting: list[np.ndarray] = []
    count = given = 0
    for at, line in lines:
        waiting.append(_values(line.split(), at, name))
        count += len(waiting[-1])
        if count > total:
            raise _miscounted(name, shape, "more")
        if count - given >= max(_VALUES_A_STRIP, columns) or count == total:
            values = np.concatenate(waiting).clip(-2 * HUGE, 2 * HUGE).astype(np.float32)
            whole = len(values) // columns * columns
            yield values[:whole].reshape(-1, columns)
            waiting, given = [values[whole:]], given + whole
            progress("reading", given / total)
    if count < total:
        raise _miscounted(name, shape, "fewer")


def _values(words: list[str], at: int, name: str) -> np.ndarray:
    try:
        return np.array(words, float)
    except ValueError:
        return np.array([_number_at(word, at, name) for word in words])


def _number_at(word: str, at: int, name: str) -> float:
    try:
        return number(word)
    except ValueError:
        raise InputError(name, f"On line {at}, {word[:30]!r} is not a number.", _REMEDY) from None


def _miscounted(name: str, shape: tuple[int, int], relation: str) -> InputError:
    cause = f"It holds {relation} values than the {shape[1]} x {shape[0]} that its header states"
    ending = ", so it is cut short." if relation == "fewer" else "."
    return InputError(name, cause + ending, _REMEDY)
