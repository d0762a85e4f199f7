"""Moves and numbers as a lecturer would write them: 1,030 and 0.0042, never 1.03e+03."""

import math

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e7
_MOST_DECADES = 1e6  # beyond this, a float's logarithm no longer fixes the leading digits


def move_in_words(move: str) -> str:
    """Such as "guided birth or death" for guided_birth_death."""
    return move.replace("_death", " or death").replace("_merge", " or merge").replace("_", " ")


def plain(value: float, digits: int = 3) -> str:
    """A number as text, with that many significant digits; a whole part is never rounded to
    tens.
    """
    if value < 0:
        return "−" + plain(-value, digits)
    if value == 0 or math.isnan(value):
        return "0" if value == 0 else "–"
    if not _SMALLEST_PLAIN <= value < _LARGEST_PLAIN:
        return _with_power_of_ten(math.log(value), digits)
    decimals = max(digits - 1 - math.floor(math.log10(value)), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def signed(value: float) -> str:
    """A change, with its sign."""
    return "0" if abs(value) < 1e-9 else "+" * (value > 0) + plain(value, 4)


def exponential(logarithm: float, digits: int = 4) -> str:
    """exp() in writing, also where a float could not hold it."""
    if math.log(_SMALLEST_PLAIN) < logarithm < math.log(_LARGEST_PLAIN):
        return plain(math.exp(logarithm), digits)
    return _with_power_of_ten(logarithm, digits)


def _with_power_of_ten(logarithm: float, digits: int) -> str:
    decades = logarithm / math.log(10)
    if not abs(decades) < _MOST_DECADES:
        return "∞" if decades > 0 else "0"
    exponent = math.floor(decades)
    leading = round(10 ** (decades - exponent), digits - 1)
    if leading >= 10:
        leading, exponent = 1.0, exponent + 1
    return f"{leading:g}×10{str(exponent).translate(_RAISED)}"
