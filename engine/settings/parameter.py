"""How a parameter is declared and checked. Flags, forms and docs derive from the declaration."""

import math
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from engine.errors import InputError


@dataclass(frozen=True)
class Parameter:
    """A default of None stands for "follows from the data", which `help` explains."""

    default: Any
    kind: type  # bool, int, float, str, or tuple for any number of the choices
    label: str
    help: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    basic: bool = False  # shown before the folded settings
    live: bool = False  # may change in mid-run

    def checked(self, name: str, value: Any) -> Any:
        """The value as this parameter's kind, or an `InputError` that says what is allowed."""
        if value is None and self.default is None:
            return None
        wanted = Real if self.kind is float else Integral
        if self.kind in (int, float) and isinstance(value, wanted) and not isinstance(value, bool):
            value = float(value) if self.kind is float else round(value)  # from numpy too
        if self.kind is tuple and isinstance(value, list):
            value = tuple(value)
        if not self._allows(value):
            raise InputError(name, f"{value!r} is not allowed.", f"Give {self.allowed}.")
        return value

    def _allows(self, value: Any) -> bool:
        if not isinstance(value, self.kind) or isinstance(value, bool) != (self.kind is bool):
            return False
        if isinstance(value, tuple):
            return all(item in self.choices for item in value)
        if isinstance(value, int | float):
            return math.isfinite(value) and self.low <= value <= self.high
        return not self.choices or value in self.choices

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        if self.choices:
            return f"{'any' if self.kind is tuple else 'one'} of {', '.join(self.choices)}"
        if self.kind in (bool, str):
            return "true or false" if self.kind is bool else "text"
        number = "a whole number" if self.kind is int else "a number"
        if math.isinf(self.high):
            return number if math.isinf(self.low) else f"{number} of at least {self.low:.12g}"
        return f"{number} from {self.low:.12g} to {self.high:.12g}"


def parameter(default: Any, kind: type, label: str, help: str, **details: Any) -> Any:
    """Declare a field of a settings group; `details` are the other fields of `Parameter`."""
    declaration = Parameter(default, kind, label, help, **details)
    return field(default=default, metadata={"parameter": declaration})
