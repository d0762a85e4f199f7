"""Units of length as files state them, and the choice among statements that disagree."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import pyproj

_METRES_BY_NAME = {
    r"m|met(er|re)s?": 1.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"us ?(survey )?(ft|foot|feet)|(ft|foot|feet) ?us": 1200 / 3937,
    r"(international )?(ft|foot|feet)": 0.3048,
}


class StatedUnit(NamedTuple):
    source: str  # where the file says so, as the subject of a sentence: "its band"
    name: str
    metres: float | None  # None for a name that is not known

    def agrees_with(self, other: StatedUnit) -> bool:
        """The feet of different surveys count as one."""
        return math.isclose(self.metres or 0, other.metres or 0, rel_tol=1e-4)


def unit_named(source: str, name: str | None) -> tuple[StatedUnit, ...]:
    """One statement, or none if the name is empty."""
    words = re.sub(r"[_-]", " ", (name or "").strip().lower())
    known = (metres for pattern, metres in _METRES_BY_NAME.items() if re.fullmatch(pattern, words))
    return (StatedUnit(source, (name or "").strip(), next(known, None)),) if words else ()


def unit_of_vertical_crs(crs: pyproj.CRS | None) -> tuple[StatedUnit, ...]:
    """One statement, or none if the CRS has no height axis."""
    return tuple(
        StatedUnit("its vertical CRS", axis.unit_name, axis.unit_conversion_factor)
        for axis in (crs.axis_info if crs else [])
        if axis.direction == "up"
    )


def chosen_unit(statements: Iterable[StatedUnit]) -> tuple[float | None, tuple[str, ...]]:
    """Metres per unit by the first statement that is understood, and a note if another differs."""
    known = [statement for statement in statements if statement.metres]
    if not known:
        return None, ()
    taken = known[0]
    other = next((statement for statement in known if not statement.agrees_with(taken)), None)
    if other is None:
        return taken.metres, ()
    note = (
        f"The file states two height units: {taken.source} says {taken.name}, and {other.source} "
        f"says {other.name}. The first is taken; --z-scale {other.metres:.6g} takes the second."
    )
    return taken.metres, (note,)
