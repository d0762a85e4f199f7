"""From stored numbers to metres: the voids that a file does not declare, and its height unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.errors import MissingSettingError
from engine.files.grids.projection import FOOT, linear_unit, vertical_unit
from engine.files.grids.sheet import HUGE, Sheet

_USUAL_VOIDS = (-999999, -99999, -32768, -32767, -9999, -999, 9999, 32767, 65535, 99999)
_ISOLATED = 500  # a lowest value so far under all others is a filler
_UNITS = {
    r"m|met(er|re)s?": 1.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"us ?(survey )?(ft|foot|feet)|(ft|foot|feet) ?us": 1200 / 3937,
    r"(international )?(ft|foot|feet)": FOOT,
}
_SAMPLE_CELLS = 4_000_000
_SAMPLE_SHEETS = 9
_PATCH = 256


@dataclass(frozen=True, eq=False)
class Sample:
    values: np.ndarray  # as stored, without the declared voids
    complete: bool  # every cell was looked at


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
    return Sample(np.concatenate([piece[~np.isnan(piece)] for piece in pieces]), complete)


def _spans(count: int) -> list[range]:
    size = min(_PATCH, count)
    return [range(start, start + size) for start in {0, (count - size) // 2, count - size}]


def undeclared_voids(sample: Sample, metres: float) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """The values that stand for nodata, and a note on those that were seen.

    `metres` is the height of one stored unit.
    """
    values = sample.values[np.abs(sample.values) < HUGE]
    seen = ["huge values"] if len(values) < len(sample.values) else []
    ordinary = values[~np.isin(values, _USUAL_VOIDS)]
    voids: list[float] = []
    if len(ordinary):
        lowest = ordinary.min()
        others = ordinary[ordinary != lowest]
        if len(others) and _is_filler(lowest, others, 1 - len(others) / len(ordinary), metres):
            voids.append(float(lowest))
            ordinary = others
    # Among heights in centimetres, 9999 or -999 may be a height like its neighbours.
    low, high = (ordinary.min(), ordinary.max()) if len(ordinary) else (0, 0)
    voids += [v for v in _USUAL_VOIDS if not low - 0.1 * abs(v) <= v <= high + 0.1 * abs(v)]
    seen += [f"{void:g}" for void in voids if (values == void).any()]
    note = f"Cells with {' or '.join(seen)} are taken as nodata, which the file does not declare."
    return tuple(voids), (note,) if seen else ()


def _is_filler(lowest: float, others: np.ndarray, share: float, metres: float) -> bool:
    gap = others.min() - lowest
    if lowest == 0:
        # Heights above the ground are zero too, but over most of the area and under low roofs.
        return gap * metres > (20 if share < 0.4 else 150) and len(np.unique(others)) > 50
    return lowest < 0 and gap > max(_ISOLATED, np.ptp(others))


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
    """`z_scale` overrides the file's unit, and `fallback` stands in where it states none."""
    notes = []
    if (sheet.scale, sheet.offset) != (1, 0):
        notes.append(f"The file's scale {sheet.scale:g} and offset {sheet.offset:g} are applied.")
    unit = z_scale or stated_unit(sheet) or fallback
    if unit is None:
        if linear_unit(sheet.crs) != 1:
            name = sheet.crs.axis_info[0].unit_name if sheet.crs else ""
            cause = f"Its CRS is in {name.replace('foot', 'feet')}, and it states no height unit."
            remedy = "Give --z-scale 0.3048 for heights in feet, or --z-scale 1 for metres."
            raise MissingSettingError(sheet.name, cause, remedy, "z_scale")
        unit = 1.0
        if sheet.unit:
            notes.append(f"Its height unit, {sheet.unit!r}, is unknown; metres are assumed.")
        elif sheet.crs is None:
            notes.append("Heights are assumed to be metres; --z-scale changes it.")
    elif unit != 1:
        notes.append(f"One height unit is taken as {unit:.6g} m.")
    return Decoding(voids, sheet.scale * unit, sheet.offset * unit), tuple(notes)


def stated_unit(sheet: Sheet) -> float | None:
    """Metres per height unit, by the band or else by the CRS."""
    name = re.sub(r"[_-]", " ", sheet.unit.strip().lower())
    by_band = (metres for pattern, metres in _UNITS.items() if re.fullmatch(pattern, name))
    return next(by_band, vertical_unit(sheet.crs))
