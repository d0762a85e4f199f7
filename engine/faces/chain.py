"""The kernels that anneal the pieces' labels, and that keep the account of the shape's cost."""

import math
from typing import NamedTuple

import numpy as np

from engine.annealing.streams import below, uniform
from engine.faces.energy import Roofscape, corner_cost, edge_cost, misfit
from engine.faces.partition import OUTSIDE
from engine.faces.prior import ShapePrior
from engine.kernels import kernel

TALLY = np.dtype(
    [("energy", float, 3), ("changes", float, 3), ("verdicts", int, 2)]
    + [(name, float) for name in ("drift", "drift_sum", "drift_squares", "draw")]
    + [(name, int) for name in ("piece", "choice", "accepted")],
    align=True,
)


class Choices(NamedTuple):
    """The few labels that each piece may take, with their misfits."""

    labels: np.ndarray
    misfits: np.ndarray
    offsets: np.ndarray  # by piece
    undecided: np.ndarray  # the pieces that have more than one


class Shape(NamedTuple):
    """The label of each piece, and what follows from them."""

    labels: np.ndarray
    kinds: np.ndarray  # of each edge
    metres: np.ndarray  # that each edge counts for
    corners: np.ndarray  # that each point counts for


class Labelling(NamedTuple):
    choice: np.ndarray  # of each piece: its label's row in `Choices`
    stream: np.ndarray
    tally: np.ndarray  # one TALLY


def shape_of(scape: Roofscape, labels: np.ndarray, prior: ShapePrior) -> Shape:
    edges, points = len(scape.graph.edges), len(scape.graph.spokes)
    shape = Shape(labels.copy(), np.zeros(edges, np.int8), np.zeros(edges), np.zeros(points))
    _price_all(scape, shape, prior)
    return shape


@kernel
def _price_all(scape: Roofscape, shape: Shape, prior: ShapePrior) -> None:
    pending = new_pending(shape)
    reprice(scape, shape, np.arange(len(shape.labels)), prior.detail, pending)


@kernel
def new_pending(shape: Shape) -> np.ndarray:
    """Workspace for `reprice`: the points that wait, and a flag for each point."""
    return np.zeros((2, len(shape.corners)), np.int64)


@kernel
def reprice(
    scape: Roofscape, shape: Shape, pieces: np.ndarray, detail: float, pending: np.ndarray
) -> tuple[float, float]:
    """Bring the shape up to date after pieces took new labels: the metres and corners added."""
    edges, spokes, planes = scape.graph.edges, scape.graph.spokes, scape.planes
    rims, offsets, may_be_open = scape.graph.rims, scape.graph.rims_offsets, scape.may_be_open
    labels, kinds, metres, corners = shape
    more_metres, more_corners, count = 0.0, 0.0, 0
    for piece in pieces:
        for index in range(offsets[piece], offsets[piece + 1]):
            own = rims[index]
            kind, cost = edge_cost(edges[own], labels, planes, may_be_open)
            more_metres, metres[own] = more_metres + cost - metres[own], cost
            if kind == kinds[own]:
                continue
            kinds[own] = kind
            # A wall through either end may have become short, which its own corners pay for.
            for end in range(2):
                start = edges[own].ends[end]
                for spoke in range(1, spokes[start, 0] + 1):
                    along, point, length = spokes[start, spoke], start, 0.0
                    for _ in range(64):
                        if not pending[1, point]:
                            pending[0, count], pending[1, point], count = point, 1, count + 1
                        if along == OUTSIDE or not kinds[along]:
                            break
                        far = int(edges[along].ends[0] == point)
                        length, point = length + edges[along].length, edges[along].ends[far]
                        along = edges[along].onward[far]
                        if length >= detail:
                            break
    for index in range(count):
        point = pending[0, index]
        cost, pending[1, point] = corner_cost(edges, spokes, kinds, point, detail), 0
        more_corners, corners[point] = more_corners + cost - corners[point], cost
    return more_metres, more_corners


@kernel
def misfits_of(scape: Roofscape, pieces: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The misfit of each piece under the label beside it."""
    misfits = np.empty(len(pieces))
    for index in range(len(pieces)):
        misfits[index] = misfit(scape, pieces[index], labels[index])
    return misfits


@kernel
def advance(
    scape: Roofscape,
    choices: Choices,
    shape: Shape,
    state: Labelling,
    prior: ShapePrior,
    steps: int,
    temperature: float,
) -> None:
    """Metropolis steps. A piece is offered any other of its labels alike, so the ratio is 1."""
    tally, labels, pending = state.tally[0], shape.labels, new_pending(shape)
    moved = np.zeros(1, np.int64)
    for _ in range(steps):
        piece = moved[0] = choices.undecided[below(state.stream, 0, len(choices.undecided))]
        first, old = choices.offsets[piece], state.choice[piece]
        new = first + below(state.stream, 0, choices.offsets[piece + 1] - first - 1)
        new += new >= old
        labels[piece] = choices.labels[new]
        metres, corners = reprice(scape, shape, moved, prior.detail, pending)
        tally.changes[0] = choices.misfits[new] - choices.misfits[old]
        tally.changes[1], tally.changes[2] = prior.edge * metres, prior.corner * corners
        change = tally.changes[0] + tally.changes[1] + tally.changes[2]
        tally.piece, tally.choice, tally.draw = piece, new, uniform(state.stream, 0)
        tally.accepted = change <= 0 or tally.draw < math.exp(-change / temperature)
        tally.verdicts[tally.accepted] += 1
        if tally.accepted:
            state.choice[piece] = new
            tally.drift += change
            for term in range(3):
                tally.energy[term] += tally.changes[term]
        else:
            labels[piece] = choices.labels[old]
            reprice(scape, shape, moved, prior.detail, pending)
        tally.drift_sum += tally.drift
        tally.drift_squares += tally.drift**2
