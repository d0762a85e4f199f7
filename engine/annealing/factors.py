"""The factors of a move's ratio (Green, 1995), each with the sum that gives it.

The chance of choosing this kind of move is the same in both directions, and is left out.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from engine.annealing.wording import plain

REFERENCE, JACOBIAN = "Reference law", "Jacobian"
REVERSE, FORWARD = "Reverse density", "Forward density"


class Term(NamedTuple):
    """One number in a factor, and how it is written: such as 0.25 and "1/4 side"."""

    value: float
    text: str


@dataclass(frozen=True)
class Factor:
    name: str
    formula: str  # with this proposal's values
    log_value: float
    divides: bool = False  # as the density of the proposal itself does

    @classmethod
    def of(cls, name: str, *terms: Term) -> Factor:
        """The product of the terms."""
        log_value = sum(math.log(term.value) if term.value else -math.inf for term in terms)
        return cls(name, " × ".join(term.text for term in terms), log_value, name == FORWARD)


SAME_REFERENCE = Factor(REFERENCE, "uniform, so unchanged", 0.0)
UNIT_JACOBIAN = Factor(JACOBIAN, "the move keeps volume", 0.0)


def log_product(factors: Iterable[Factor]) -> float:
    return sum(-factor.log_value if factor.divides else factor.log_value for factor in factors)


def one_in(count: int, what: str) -> Term:
    """An even choice among so many."""
    return Term(1 / count, f"1/{count:,} {what}" if count > 1 else f"1 for the only {what}")


def density_of(what: str, value: float) -> Term:
    return Term(value, f"{plain(value, 4)} {what}")


def step_density(size: float, smallest: float, largest: float) -> Term:
    """The density, for each metre, with which `streams.spread` draws a step of this size."""
    value = 1 / (2 * size * math.log(largest / smallest))
    return density_of(f"for a step of {plain(size, 2)} m", value)


def symmetric(*terms: Term) -> tuple[Factor, ...]:
    """The factors of a move whose reverse is as likely as itself."""
    return SAME_REFERENCE, Factor.of(REVERSE, *terms), Factor.of(FORWARD, *terms), UNIT_JACOBIAN
