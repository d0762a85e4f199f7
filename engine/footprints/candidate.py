"""What a move proposes: up to two rectangles out, up to two in, and its Green ratio."""

from typing import NamedTuple

from engine.annealing.streams import below
from engine.footprints.configuration import Record
from engine.geometry.rectangle import Rect
from engine.kernels import inlined

NO_SLOT = -1
NO_PARTNERS = (1, 1)
NO_RECT = Rect(0.0, 0.0, 1.0, 0.0, 1.0)


class Candidate(NamedTuple):
    """A proposed change. Its log ratio holds the reference law, the densities and the Jacobian.

    The last two fields say what went into the ratio, for `ratio_factors` to show.
    """

    removals: int
    removed: tuple[int, int]  # slots
    additions: int
    added: tuple[Rect, Rect]
    log_ratio: float
    density: float  # of what a guided birth or a split draws, also when this move reverses it
    partners: tuple[int, int]  # to choose from: in this move, and in its reverse


@inlined
def nothing() -> Candidate:
    """The empty candidate, for a move with nothing to act on, or whose reverse could not be
    proposed.
    """
    return Candidate(0, (NO_SLOT, NO_SLOT), 0, (NO_RECT, NO_RECT), 0.0, 1.0, NO_PARTNERS)


@inlined
def birth(rect: Rect, log_ratio: float, density: float) -> Candidate:
    return Candidate(0, (NO_SLOT, NO_SLOT), 1, (rect, NO_RECT), log_ratio, density, NO_PARTNERS)


@inlined
def death(slot: int, log_ratio: float, density: float) -> Candidate:
    return Candidate(1, (slot, NO_SLOT), 0, (NO_RECT, NO_RECT), log_ratio, density, NO_PARTNERS)


@inlined
def reshaped(slot: int, rect: Rect) -> Candidate:
    """One rectangle in the place of another, for a symmetric step, whose ratio is one."""
    return Candidate(1, (slot, NO_SLOT), 1, (rect, NO_RECT), 0.0, 1.0, NO_PARTNERS)


@inlined
def any_member(block: Record) -> int:
    """The slot of a rectangle drawn evenly from a block that has some."""
    return block.members[below(block.stream, 0, block.alive)] + 0  # widened to int64
