"""A footprint move's ratio, taken apart for a reader. The kernels compute it in one piece.

A block's rectangles are read as a list. Under the reference law its length n is Poisson, with mean
λA for a block of area A, and each rectangle is uniform over A and over the volume M of the allowed
angles and sizes. A new rectangle takes any of the n + 1 places in the list.
"""

import math
from collections.abc import Sequence

from engine.annealing.factors import (
    FORWARD,
    REVERSE,
    SAME_REFERENCE,
    UNIT_JACOBIAN,
    Factor,
    Term,
    density_of,
    one_in,
    step_density,
    symmetric,
)
from engine.annealing.wording import plain
from engine.footprints.candidate import Candidate
from engine.footprints.reshaping import LARGEST_STEP, largest_edge_step, largest_shared_step
from engine.footprints.rules import Space
from engine.geometry.rectangle import Rect

COUNT, RECTANGLE = "Reference count", "Reference shape"


def ratio_factors(
    move: str,
    candidate: Candidate,
    removed: Sequence[Rect],
    space: Space,
    count: int,
    area: float,
    smallest_step: float,
) -> tuple[Factor, ...]:
    """The factors of a candidate's Green ratio.

    `count` is that of the block before the move, and `area` the block's, in m².
    """
    grows = candidate.additions > candidate.removals
    fewer = count if grows else count - 1
    if move == "birth_death":
        return birth_death_factors(space, fewer, area, grows)
    if move == "guided_birth_death":
        return birth_death_factors(space, fewer, area, grows, candidate.density)
    if move == "split_merge":
        side, rest = one_in(4, "side"), one_in(fewer + 1, "rectangle")
        split = one_in(2, "split"), one_in(fewer, "rectangle"), side, one_in(fewer + 1, "place")
        merge = one_in(2, "merge"), rest, side, one_in(max(candidate.partners), "partner")
        cut = density_of("for this cut", candidate.density)
        return _jump_factors(space, fewer, area, grows, (*split, cut), merge)
    old, new, which = removed[0], candidate.added[0], one_in(count, "rectangle")
    if move == "shared_edge":
        pushed = 2 * math.dist(old[:2], new[:2])
        largest = largest_shared_step(smallest_step, space.max_side)
        common = which, one_in(4, "side"), step_density(pushed, smallest_step, largest)
        there, back = ((*common, one_in(partners, "partner")) for partners in candidate.partners)
        return SAME_REFERENCE, Factor.of(REVERSE, *back), Factor.of(FORWARD, *there), UNIT_JACOBIAN
    return symmetric(which, *_reshaping_terms(move, old, new, space, smallest_step))


def birth_death_factors(
    space: Space, fewer: int, area: float, is_birth: bool, guided_density: float | None = None
) -> tuple[Factor, ...]:
    """Between `fewer` rectangles and one more. A blind birth draws from the reference law."""
    drawn = density_of("for a blind draw", 1 / (area * _mark_volume(space)))
    if guided_density is not None:
        drawn = density_of("for this guided draw", guided_density)
    birth = one_in(2, "birth"), one_in(fewer + 1, "place"), drawn
    death = one_in(2, "death"), one_in(fewer + 1, "rectangle")
    return _jump_factors(space, fewer, area, is_birth, birth, death)


def _jump_factors(
    space: Space, fewer: int, area: float, grows: bool, up: Sequence[Term], down: Sequence[Term]
) -> tuple[Factor, ...]:
    """`up` is the density of the move that adds a rectangle, and `down` that of its reverse."""
    marks = _mark_volume(space)
    mean = f"{plain(space.intensity, 4)} × {plain(area, 4)} m²"
    volume = f"{plain(area, 4)} m² × {plain(marks, 4)}"
    by_count, by_rectangle = space.intensity * area / (fewer + 1), 1 / (area * marks)
    if grows:
        count = Term(by_count, f"λA / (n + 1) = {mean} / ({fewer:,} + 1)")
        rectangle = Term(by_rectangle, f"1 / (A × shapes) = 1 / ({volume})")
    else:
        count = Term(1 / by_count, f"n / λA = {fewer + 1:,} / ({mean})")
        rectangle = Term(1 / by_rectangle, f"A × shapes = {volume}")
    return (
        Factor.of(COUNT, count),
        Factor.of(RECTANGLE, rectangle),
        Factor.of(REVERSE, *(down if grows else up)),
        Factor.of(FORWARD, *(up if grows else down)),
        UNIT_JACOBIAN,
    )


def _mark_volume(space: Space) -> float:
    """Of the allowed angles, lengths and widths."""
    return space.intensity / math.exp(space.log_density)


def _reshaping_terms(
    move: str, old: Rect, new: Rect, space: Space, smallest: float
) -> tuple[Term, ...]:
    """What a move of `reshaping` chose and drew, read back from the two rectangles."""
    shift, largest = math.dist(old[:2], new[:2]), LARGEST_STEP * smallest
    if move == "edge":
        largest = largest_edge_step(smallest, space.max_side)
        return one_in(4, "side"), step_density(2 * shift, smallest, largest)
    if move == "corner":
        swing = step_density(math.dist(old[2:4], new[2:4]), smallest / 2, largest / 2)
        return Term(1 / (4 * math.pi), "1/4 corner × 1/π direction"), swing
    if move == "translate":
        return Term(1 / math.pi, "1/π direction"), step_density(shift, smallest, largest)
    if move == "rotate":
        turn = abs(math.remainder(new.angle - old.angle, math.tau))
        return (step_density(turn * old.length / 2, smallest, largest),)
    growth = abs(new.length + new.width - old.length - old.width) / 2
    return one_in(2, "axis"), step_density(growth, smallest, largest)
