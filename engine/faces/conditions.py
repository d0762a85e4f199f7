"""Linear conditions on many unknowns, of which each may move only so far."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

_EXACT = 2e-3  # metres


@dataclass(frozen=True)
class Condition:
    """The sum of each term times its unknown is `value`."""

    terms: Mapping[int, float]
    value: float

    def __sub__(self, other: Condition) -> Condition:
        keys = self.terms.keys() | other.terms.keys()
        terms = {key: self.terms.get(key, 0) - other.terms.get(key, 0) for key in keys}
        return Condition(terms, self.value - other.value)


class Conditions:
    """Keeps the least squares solution, in leeways, of all the conditions that it has accepted."""

    def __init__(self, leeways: Mapping[int, float]) -> None:
        self._leeways = leeways
        self._starts: dict[int, float] = {}
        self._values: dict[int, float] = {}
        self._linked: dict[int, tuple[Condition, ...]] = {}  # all that bears on each unknown

    def start_from(self, values: Mapping[int, float]) -> None:
        """Before any condition is added: where the unknowns would rather be than at 0."""
        self._starts = {key: value for key, value in values.items() if self._leeways[key]}
        self._values = dict(self._starts)

    def value(self, unknown: int) -> float:
        return self._values.get(unknown, 0.0)

    def total(self, terms: Mapping[int, float]) -> float:
        return sum(term * self.value(unknown) for unknown, term in terms.items())

    def add(self, new: Sequence[Condition], stretch: float = 1.0) -> bool:
        """Accept all or none: only if they hold with no unknown beyond `stretch` times its leeway.

        With an infinite stretch they are always accepted.
        """
        touched = {key for each in new for key in self._free_in(each)}
        if not touched:
            return all(abs(self.total(each.terms) - each.value) < _EXACT for each in new)
        groups = {id(group): group for key in sorted(touched) if (group := self._linked.get(key))}
        rows = (*(each for group in groups.values() for each in group), *new)
        keys = sorted({key for each in rows for key in self._free_in(each)})
        leeways = np.array([self._leeways[key] for key in keys])
        starts = np.array([self._starts.get(key, 0.0) for key in keys])
        terms = np.array([[each.terms.get(key, 0.0) for key in keys] for each in rows])
        wanted = [each.value for each in rows] - terms @ starts
        shares = np.linalg.lstsq(terms * leeways, wanted, rcond=1e-3)[0]
        misses = terms @ (shares * leeways) - wanted
        so_far = np.abs([self.value(key) for key in keys] - starts) / leeways
        if math.isinf(stretch):  # as well as they can hold, so that they do not bar all later ones
            rows = tuple(
                Condition(r.terms, r.value + miss) for r, miss in zip(rows, misses, strict=True)
            )
        elif (
            np.abs(misses).max() > _EXACT
            or (np.abs(shares) > np.maximum(so_far + 0.1, stretch)).any()
        ):
            return False
        self._values.update(zip(keys, (starts + shares * leeways).tolist(), strict=True))
        self._linked |= dict.fromkeys(keys, rows)
        return True

    def _free_in(self, condition: Condition) -> list[int]:
        return [k for k, term in condition.terms.items() if abs(term) > 1e-6 and self._leeways[k]]
