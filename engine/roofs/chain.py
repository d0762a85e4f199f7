"""The Markov chain over the roofs of all parts: propose, evaluate, and only then apply."""

import math
from typing import NamedTuple

import numpy as np

from engine.annealing.streams import uniform
from engine.kernels import hot
from engine.roofs.energy import (
    COMPLEXITY,
    GUTTERS,
    MISFIT,
    RIDGES,
    SYMMETRY,
    TERMS,
    Cells,
    Weights,
    complexity,
    gutter_alignment,
    misfit,
    ridge_linking,
    symmetry,
)
from engine.roofs.forms import FREE
from engine.roofs.jump_matrix import ADAPTATION_PERIOD, adapt
from engine.roofs.moves import (
    guided_jump,
    is_allowed,
    jump,
    redraw_form,
    shift_form,
    shift_heights,
)
from engine.roofs.shape import SHAPE, Record, Shape, load, parameter_count, store

MOVES = ("height", "form", "jump", "guided_jump", "redraw", "none")
HEIGHT, FORM, JUMP, GUIDED_JUMP, REDRAW, NO_MOVE = range(len(MOVES))
OBSTACLES = (
    "",
    "the roof would leave the allowed heights or offsets",
    "this model has no form parameter",
    "no roof move is switched on",
)
_POSSIBLE, _OUT_OF_RANGE, _FORMLESS, _ALL_OFF = range(len(OBSTACLES))
_TERM_COUNT = len(TERMS)
_STEPS_A_VISIT = 8  # proposals in a row for one roof, whose cells are then in the cache

TALLY = np.dtype(
    [
        ("steps", int),
        ("energy", float, _TERM_COUNT),
        # Of the current level. The energy's moments are taken about its value at the start.
        ("verdicts", int, (len(MOVES), 2)),  # refused, accepted
        ("drift", float),
        ("drift_sum", float),
        ("drift_squares", float),
        # Of the last proposal.
        ("part", int),
        ("move", int),
        ("obstacle", int),
        ("accepted", bool),
        ("candidate", SHAPE),
        ("changes", float, _TERM_COUNT),
        ("log_ratio", float),
        ("probability", float),
    ],
    align=True,
)


class RoofProblem(NamedTuple):
    """What never changes during a run."""

    sites: np.ndarray
    cells: Cells
    free: np.ndarray  # the indices of the parts whose roofs are sought
    first_neighbour: np.ndarray  # for each part and one more, into `neighbours`
    neighbours: np.ndarray
    guides: np.ndarray  # (parts, models) best fits, for guided jumps


class State(NamedTuple):
    shapes: np.ndarray
    misfits: np.ndarray
    matrix: np.ndarray
    jump_verdicts: np.ndarray
    stream: np.ndarray
    tally: np.ndarray  # one TALLY


class Tuning(NamedTuple):
    weights: Weights
    move_shares: tuple[float, ...]  # for each move but NO_MOVE
    adaptive: bool


@hot
def _priors(
    shape: Shape, part: int, scene: RoofProblem, shapes: np.ndarray, weights: Weights
) -> tuple[float, float, float, float]:
    """Every term but the misfit that a roof takes part in, in the order of TERMS."""
    site = scene.sites[part]
    gutters = ridges = 0.0
    for link in range(scene.first_neighbour[part], scene.first_neighbour[part + 1]):
        neighbour = scene.neighbours[link]
        other = load(shapes[neighbour])
        gutters += gutter_alignment(shape.gutter - other.gutter)
        ridges += ridge_linking(shape, site, other, scene.sites[neighbour])
    return (
        weights.complexity * complexity(shape, site),
        weights.symmetry * symmetry(shape, site),
        weights.gutters * gutters,
        weights.ridges * ridges,
    )


@hot
def recompute_energy(scene: RoofProblem, state: State, weights: Weights) -> None:
    """Compute the energy from nothing. Each pair of neighbours counts once."""
    energy = state.tally[0].energy
    for term in range(_TERM_COUNT):
        energy[term] = 0.0
    for part in range(len(state.shapes)):
        _, _, gutters, ridges = _priors(
            load(state.shapes[part]), part, scene, state.shapes, weights
        )
        energy[GUTTERS] += gutters / 2
        energy[RIDGES] += ridges / 2
    for part in scene.free:
        shape, site = load(state.shapes[part]), scene.sites[part]
        state.misfits[part] = misfit(shape, site, scene.cells)
        energy[MISFIT] += state.misfits[part]
        energy[COMPLEXITY] += weights.complexity * complexity(shape, site)
        energy[SYMMETRY] += weights.symmetry * symmetry(shape, site)


@hot
def _propose(tally: Record, scene: RoofProblem, state: State, tuning: Tuning) -> None:
    """Choose a move for `tally.part`, and note the candidate."""
    move, left = NO_MOVE, uniform(state.stream, 0)
    for index in range(NO_MOVE):
        if left > 0 and tuning.move_shares[index] > 0:
            move, left = index, left - tuning.move_shares[index]
    old, site = load(state.shapes[tally.part]), scene.sites[tally.part]
    new, log_ratio, obstacle = old, 0.0, _POSSIBLE
    if move == HEIGHT:
        new = shift_heights(old, site, state.stream)
    elif move == FORM and (old.model == FREE or parameter_count(old.model) > 2):
        new = shift_form(old, site, state.stream)
    elif move == JUMP:
        new, log_ratio = jump(old, site, state.matrix, state.stream)
    elif move == GUIDED_JUMP:
        new, log_ratio = guided_jump(old, site, scene.guides[tally.part], state.stream)
    elif move == REDRAW:
        new = redraw_form(old, site, state.stream)
    else:
        obstacle = _FORMLESS if move == FORM else _ALL_OFF
    if obstacle == _POSSIBLE and not is_allowed(new, site):
        obstacle = _OUT_OF_RANGE
    tally.move, tally.obstacle, tally.log_ratio = move, obstacle, log_ratio
    store(tally.candidate, new)


@hot
def _judge(
    tally: Record, scene: RoofProblem, state: State, weights: Weights, temperature: float
) -> None:
    """Evaluate the candidate, and apply it if it is accepted."""
    part = tally.part
    old, new = load(state.shapes[part]), load(tally.candidate)
    new_misfit = misfit(new, scene.sites[part], scene.cells)
    before = (state.misfits[part], *_priors(old, part, scene, state.shapes, weights))
    after = (new_misfit, *_priors(new, part, scene, state.shapes, weights))
    change = 0.0
    for term in range(_TERM_COUNT):
        tally.changes[term] = after[term] - before[term]
        change += tally.changes[term]
    tally.probability = math.exp(min(0.0, tally.log_ratio - change / temperature))
    tally.accepted = uniform(state.stream, 0) < tally.probability
    if tally.accepted:
        store(state.shapes[part], new)
        state.misfits[part] = new_misfit
        tally.drift += change
        for term in range(_TERM_COUNT):
            tally.energy[term] += tally.changes[term]


@hot
def advance(
    scene: RoofProblem, state: State, tuning: Tuning, steps: int, temperature: float
) -> None:
    """Visit the free roofs in turn. The tally keeps the numbers of the last proposal."""
    tally = state.tally[0]
    for _ in range(steps):
        tally.part = scene.free[tally.steps // _STEPS_A_VISIT % len(scene.free)]
        model = state.shapes[tally.part].model
        tally.accepted, tally.probability = False, 0.0
        _propose(tally, scene, state, tuning)
        if tally.obstacle == _POSSIBLE:
            _judge(tally, scene, state, tuning.weights, temperature)

        tally.steps += 1
        tally.verdicts[tally.move, int(tally.accepted)] += 1
        tally.drift_sum += tally.drift
        tally.drift_squares += tally.drift**2
        if tuning.adaptive and tally.move == JUMP:
            state.jump_verdicts[model - 1, tally.candidate.model - 1, int(tally.accepted)] += 1
        if tuning.adaptive and tally.steps % ADAPTATION_PERIOD == 0:
            adapt(state.matrix, state.jump_verdicts)
