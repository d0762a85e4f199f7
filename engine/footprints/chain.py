"""The reversible-jump loop (Tournaire's algorithm 1): propose, evaluate, and only then apply."""

import math
from typing import NamedTuple

import numpy as np

from engine.annealing.streams import uniform
from engine.footprints.candidate import Candidate, nothing
from engine.footprints.configuration import (
    FREE,
    MOVABLE,
    UNKNOWN,
    Configuration,
    Record,
    add_to_index,
    find_intersecting,
    has_room,
    read_rect,
    remove_from_index,
    write_rect,
)
from engine.footprints.energy import misfit_energy, outline_energy, pair_energy
from engine.footprints.moves import choose_move, is_allowed, propose
from engine.footprints.rasters import BirthMap, EnergyRasters
from engine.footprints.reshaping import smallest_step_at
from engine.footprints.rules import OVERLAP, FootprintWeights, Space
from engine.geometry.rectangle import Rect
from engine.kernels import hot, inlined

ACCEPTED, REFUSED, NOTHING_TO_DO, OUT_OF_BOUNDS, TOO_CROWDED = range(5)


class Problem(NamedTuple):
    rasters: EnergyRasters
    guide: BirthMap
    weights: FootprintWeights
    space: Space
    move_thresholds: np.ndarray
    wall_energy: float  # what misplacing a typical wall costs


class Outcome(NamedTuple):
    move: int
    candidate: Candidate
    verdict: int


@hot
def visit(
    problem: Problem,
    configuration: Configuration,
    blocks: np.ndarray,
    number: int,
    steps: int,
    temperature: float,
    every_term: bool,
    scratch: np.ndarray,
) -> Outcome:
    """Make proposals in one block, and return the last. Computing every term changes no verdict."""
    block = blocks[number]
    outcome = Outcome(0, nothing(), NOTHING_TO_DO)
    smallest_step = smallest_step_at(temperature, problem.wall_energy, problem.guide.pixel)
    for _ in range(steps):
        move = choose_move(problem.move_thresholds, block)
        candidate = propose(move, configuration, problem.guide, problem.space, block, smallest_step)
        verdict = _obstacle(problem.space, configuration, block, candidate)
        if verdict == ACCEPTED:
            # Drawing the threshold first lets most proposals fail on their cheap terms.
            affordable = temperature * (candidate.log_ratio - math.log(uniform(block.stream, 0)))
            give_up = math.inf if every_term else affordable
            if (
                _energy_change(problem, configuration, block, candidate, give_up, scratch)
                < affordable
            ):
                apply(configuration, block, number, candidate)
                block.accepted[move] += 1
            else:
                verdict = REFUSED
        block.proposed[move] += 1
        drift = 0.0
        for term in range(OVERLAP + 1):
            drift += block.drift[term]
        block.drift_sum += drift
        block.drift_squares += drift**2
        outcome = Outcome(move, candidate, verdict)
    block.steps += steps
    block.steps_left -= steps
    return outcome


@inlined
def _obstacle(
    space: Space, configuration: Configuration, block: Record, candidate: Candidate
) -> int:
    """ACCEPTED when there is none."""
    if candidate.additions + candidate.removals == 0:
        return NOTHING_TO_DO
    if block.alive + candidate.additions - candidate.removals > block.dealt:
        return TOO_CROWDED
    for i in range(candidate.additions):
        if not is_allowed(space, block, candidate.added[i]):
            return OUT_OF_BOUNDS
        if not has_room(configuration, candidate.added[i]):
            return TOO_CROWDED
    return ACCEPTED


@inlined
def _energy_change(
    problem: Problem,
    configuration: Configuration,
    block: Record,
    candidate: Candidate,
    give_up: float,
    scratch: np.ndarray,
) -> float:
    """The change in energy, by term in `block.changes`; or a lower bound that reaches `give_up`."""
    rasters, weights, added = problem.rasters, problem.weights, candidate.added
    pairs = -_released_pairs(weights, configuration, block, candidate)
    own = 0.0
    for i in range(candidate.removals):
        for term in range(OVERLAP):
            own -= configuration.slots[candidate.removed[i]].terms[term]
    for i in range(candidate.additions):
        own += outline_energy(rasters, weights, added[i], block.added_terms[i], scratch)
    for i in range(candidate.additions):
        if own + pairs >= give_up:
            return own + pairs
        pairs += _pairs_with(weights, configuration, block.found, added[i], candidate.removed)
    if candidate.additions == 2:
        pairs += pair_energy(weights, added[0], added[1])
    for i in range(candidate.additions):
        if own + pairs >= give_up:
            return own + pairs
        own += misfit_energy(rasters, weights, added[i], block.added_terms[i], scratch)

    block.changes[OVERLAP] = pairs
    for term in range(OVERLAP):
        block.changes[term] = 0.0
        for i in range(candidate.additions):
            block.changes[term] += block.added_terms[i, term]
        for i in range(candidate.removals):
            block.changes[term] -= configuration.slots[candidate.removed[i]].terms[term]
    return own + pairs


@inlined
def _released_pairs(
    weights: FootprintWeights, configuration: Configuration, block: Record, candidate: Candidate
) -> float:
    """The pair energy that goes with the removed rectangles."""
    total = 0.0
    for i in range(candidate.removals):
        index = candidate.removed[i]
        slot = configuration.slots[index]
        if slot.pairs == UNKNOWN:
            rect = read_rect(slot.rect)
            slot.pairs = _pairs_with(weights, configuration, block.found, rect, (index, index))
        total += slot.pairs
    if candidate.removals == 2:
        first = read_rect(configuration.slots[candidate.removed[0]].rect)
        total -= pair_energy(
            weights, first, read_rect(configuration.slots[candidate.removed[1]].rect)
        )
    return total


@hot
def _pairs_with(
    weights: FootprintWeights,
    configuration: Configuration,
    found: np.ndarray,
    rect: Rect,
    ignored: tuple[int, int],
) -> float:
    total = 0.0
    if weights.overlap > 0:
        for i in range(find_intersecting(configuration, rect, found)):
            if found[i] != ignored[0] and found[i] != ignored[1]:
                total += pair_energy(weights, rect, read_rect(configuration.slots[found[i]].rect))
    return total


@hot
def apply(configuration: Configuration, block: Record, number: int, candidate: Candidate) -> None:
    """Carry out the candidate that was evaluated last. A changed rectangle keeps its slot."""
    for i in range(candidate.removals - 1, -1, -1):
        index = candidate.removed[i]
        slot = configuration.slots[index]
        remove_from_index(configuration, index)
        _forget_pairs_around(configuration, block, number, read_rect(slot.rect))
        block.alive -= 1
        last = block.members[block.alive]
        block.members[slot.member], block.members[block.alive] = last, index
        configuration.slots[last].member = slot.member
        slot.state = FREE
    for i in range(candidate.additions):
        index = block.members[block.alive] + 0
        slot = configuration.slots[index]
        write_rect(slot.rect, candidate.added[i])
        for term in range(OVERLAP):
            slot.terms[term] = block.added_terms[i, term]
        slot.state, slot.block, slot.member, slot.pairs = MOVABLE, number, block.alive, UNKNOWN
        block.alive += 1
        _forget_pairs_around(configuration, block, number, candidate.added[i])
        add_to_index(configuration, index)
    for term in range(OVERLAP + 1):
        block.drift[term] += block.changes[term]


@hot
def _forget_pairs_around(
    configuration: Configuration, block: Record, number: int, rect: Rect
) -> None:
    """Only a block's own members have a cached pair energy, so no other thread writes here."""
    for i in range(find_intersecting(configuration, rect, block.found)):
        neighbour = configuration.slots[block.found[i]]
        if neighbour.block == number:
            neighbour.pairs = UNKNOWN


@hot
def recompute_energy(
    problem: Problem,
    configuration: Configuration,
    totals: np.ndarray,
    block: Record,
    scratch: np.ndarray,
) -> None:
    """Evaluate every rectangle afresh, adding each term to `totals`. The block is workspace."""
    rasters, weights, terms = problem.rasters, problem.weights, block.added_terms[0]
    for index in range(len(configuration.slots)):
        slot = configuration.slots[index]
        if slot.state == FREE:
            continue
        rect = read_rect(slot.rect)
        outline_energy(rasters, weights, rect, terms, scratch)
        misfit_energy(rasters, weights, rect, terms, scratch)
        for term in range(OVERLAP):
            slot.terms[term] = terms[term]
            totals[term] += terms[term]
        slot.pairs = UNKNOWN
        totals[OVERLAP] += (
            _pairs_with(weights, configuration, block.found, rect, (index, index)) / 2
        )
