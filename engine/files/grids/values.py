"""From stored numbers to metres: the voids that a file does not declare, and its height unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.errors import MissingSettingError
from engine.files.grids.projection import linear_unit
from engine.files.grids.sheet import HUGE, Sheet
from engine.files.grids.units import chosen_unit

_USUAL_VOIDS = (-999999, -99999, -32768, -32767, -9999, -999, 9999, 32767, 65535, 99999)
_ISOLATED = 500  # a lowest value so far under all others is a filler
_SAMPLE_CELLS = 4_000_000
_SAMPLE_SHEETS = 9
_PATCH = 256


@dataclass(frozen=True, eq=False)
class Sample:
    """Some of the cells of a set of sheets, as stored."""

    pieces: tuple[np.ndarray, ...]  # rectangles of cells, NaN for the declared voids
    complete: bool  # every cell was looked at

    @cached_property
    def values(self) -> np.ndarray:
        """The sampled values: those that are not declared void."""
        return np.concatenate([piece[~np.isnan(piece)] for piece in self.pieces])


def sample_of(sheets: Sequence[Sheet]) -> Sample:
    """Small rasters whole; of large ones, patches at the corners, the edges and the middle."""
    chosen = sheets[:: math.ceil(len(sheets) / _SAMPLE_SHEETS)]
    complete = len(chosen) == len(sheets)
    pieces = []
    for sheet in chosen:
        rows, columns = sheet.shape
        if rows * columns * len(chosen) <= _SAMPLE_CELLS:
            pieces.append(sheet.read(range(rows), range(columns), sheet.shape))
            continue
        complete = False
        pieces += [
            sheet.read(r, c, (len(r), len(c))) for r in _spans(rows) for c in _spans(columns)
        ]
    return Sample(tuple(pieces), complete)


def _spans(count: int) -> list[range]:
    size = min(_PATCH, count)
    return [range(start, start + size) for start in {0, (count - size) // 2, count - size}]


def undeclared_voids(sample: Sample) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """The values other than 0 that stand for nodata, and a note on those that were seen."""
    values = sample.values[np.abs(sample.values) < HUGE]
    seen = ["huge values"] if len(values) < len(sample.values) else []
    ordinary = values[~np.isin(values, _USUAL_VOIDS)]
    voids: list[float] = []
    if len(ordinary):
        lowest = ordinary.min()
        others = ordinary[ordinary != lowest]
        if len(others) and lowest < 0 and others.min() - lowest > max(_ISOLATED, np.ptp(others)):
            voids.append(float(lowest))
            ordinary = others
    # Among heights in centimetres, 9999 or -999 may be a height like its neighbours.
    low, high = (ordinary.min(), ordinary.max()) if len(ordinary) else (0, 0)
    voids += [v for v in _USUAL_VOIDS if not low - 0.1 * abs(v) <= v <= high + 0.1 * abs(v)]
    seen += [f"{void:g}" for void in voids if (values == void).any()]
    note = f"Cells with {' or '.join(seen)} are taken as nodata, which the file does not declare."
    return tuple(voids), (note,) if seen else ()


@dataclass(frozen=True)
class Decoding:
    """Turns what `Sheet.read` returns into metres, with NaN for every void."""

    voids: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, stored: np.ndarray) -> np.ndarray:
        stored[(np.abs(stored) >= HUGE) | np.isin(stored, np.array(self.voids, np.float32))] = (
            np.nan
        )
        if (self.scale, self.offset) == (1, 0):
            return stored
        return (stored.astype(float) * self.scale + self.offset).astype(np.float32)


def height_decoding(
    sheet: Sheet, voids: tuple[float, ...], z_scale: float | None, fallback: float | None = None
) -> tuple[Decoding, tuple[str, ...]]:
    """How a file's stored numbers become metres.

    `z_scale` overrides the file's unit, and `fallback` stands in where it states none.
    """
    notes = []
    if (sheet.scale, sheet.offset) != (1, 0):
        notes.append(f"The file's scale {sheet.scale:g} and offset {sheet.offset:g} are applied.")
    stated, disagreement = chosen_unit(sheet.height_units)
    unit = z_scale or stated or fallback
    notes += () if z_scale else disagreement
    if unit is None:
        if linear_unit(sheet.crs) != 1:
            name = sheet.crs.axis_info[0].unit_name if sheet.crs else ""
            cause = f"Its CRS is in {name.replace('foot', 'feet')}, and it states no height unit."
            remedy = "Give --z-scale 0.3048 for heights in feet, or --z-scale 1 for metres."
            raise MissingSettingError(sheet.name, cause, remedy, "z_scale")
        unit = 1.0
        if sheet.units:
            name = sheet.units[0].name
            notes.append(f"Its height unit, {name!r}, is unknown; metres are assumed.")
        elif sheet.crs is None:
            notes.append("Heights are assumed to be metres; --z-scale changes it.")
    elif unit != 1:
        notes.append(f"One height unit is taken as {unit:.6g} m.")
    return Decoding(voids, sheet.scale * unit, sheet.offset * unit), tuple(notes)
