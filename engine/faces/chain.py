"""The kernels that anneal the pieces' labels, and that then remove the faces which do not pay."""

import math
from typing import NamedTuple

import numpy as np

from engine.annealing.streams import below, uniform
from engine.faces.cells import OPEN
from engine.faces.energy import (
    FORBIDDEN,
    FaceWeights,
    Roofscape,
    corner_cost,
    edge_cost,
    misfit,
    shape_around,
)
from engine.faces.partition import OUTSIDE, Partition
from engine.kernels import hot, kernel

TALLY = np.dtype(
    [("energy", float, 3), ("changes", float, 3), ("verdicts", int, 2)]
    + [(name, float) for name in ("drift", "drift_sum", "drift_squares", "draw")]
    + [(name, int) for name in ("piece", "choice", "accepted")],
    align=True,
)
_UNQUESTIONED = 20.0  # times its cost; a larger face is not worth trying to remove
_SLIVER_AREA, _SLIVER_WIDTH, _SLIVER_COST = 1.5, 0.45, 3.0  # m², metres, m²


class Choices(NamedTuple):
    """The few labels that each piece may take, with their misfits."""

    labels: np.ndarray
    misfits: np.ndarray
    offsets: np.ndarray  # by piece
    undecided: np.ndarray  # the pieces that have more than one


class Labelling(NamedTuple):
    labels: np.ndarray  # of each piece
    choice: np.ndarray  # and that label's row in `Choices`
    stream: np.ndarray
    tally: np.ndarray  # one TALLY


@kernel
def misfits_of(scape: Roofscape, pieces: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The misfit of each piece under the label beside it."""
    misfits = np.empty(len(pieces))
    for index in range(len(pieces)):
        misfits[index] = misfit(scape, pieces[index], labels[index])
    return misfits


@kernel
def shape_of_all(scape: Roofscape, labels: np.ndarray) -> tuple[float, float]:
    """The metres of step and the corners of a whole labelling."""
    metres = corners = 0.0
    for edge in range(len(scape.graph.ends)):
        metres += edge_cost(scape, labels, edge)
    for point in range(len(scape.graph.points)):
        corners += corner_cost(scape, labels, point)
    return metres, corners


@kernel
def advance(
    scape: Roofscape,
    choices: Choices,
    state: Labelling,
    weights: FaceWeights,
    steps: int,
    temperature: float,
) -> None:
    """Metropolis steps. A piece is offered any other of its labels alike, so the ratio is 1."""
    tally, labels = state.tally[0], state.labels
    for _ in range(steps):
        piece = choices.undecided[below(state.stream, 0, len(choices.undecided))]
        first, old = choices.offsets[piece], state.choice[piece]
        new = first + below(state.stream, 0, choices.offsets[piece + 1] - first - 1)
        new += new >= old
        metres = corners = 0.0
        for sign, choice in (-1.0, old), (1.0, new):
            labels[piece] = choices.labels[choice]
            some_metres, some_corners = shape_around(scape, labels, piece)
            metres, corners = metres + sign * some_metres, corners + sign * some_corners
        tally.changes[0] = choices.misfits[new] - choices.misfits[old]
        tally.changes[1], tally.changes[2] = weights.edge * metres, weights.corner * corners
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
        tally.drift_sum += tally.drift
        tally.drift_squares += tally.drift**2


@kernel
def faces_of(graph: Partition, labels: np.ndarray) -> np.ndarray:
    """For each piece, the number of its face: all that hangs together under one label."""
    faces, stack = np.full(len(labels), -1), np.full(len(labels), -1)
    count = 0
    for seed in range(len(labels)):
        if faces[seed] >= 0:
            continue
        faces[seed], stack[0], size = count, seed, 1
        while size:
            size -= 1
            piece = stack[size]
            for index in range(graph.edges_offsets[piece], graph.edges_offsets[piece + 1]):
                other = _across(graph, graph.edges[index], piece)
                if other != OUTSIDE and faces[other] < 0 and labels[other] == labels[seed]:
                    faces[other], stack[size] = count, other
                    size += 1
        count += 1
    return faces


@hot
def _across(graph: Partition, edge: int, piece: int) -> int:
    """The piece on an edge's other side, or OUTSIDE if that is in no plot or in another."""
    other = graph.sides[edge, 0] + graph.sides[edge, 1] - piece
    return OUTSIDE if other == OUTSIDE or graph.plot[other] != graph.plot[piece] else other


@kernel
def absorb_faces(
    scape: Roofscape,
    labels: np.ndarray,
    members: np.ndarray,
    offsets: np.ndarray,
    areas: np.ndarray,
    weights: FaceWeights,
) -> int:
    """Give each face to a neighbour if it saves less than a face costs. Returns how many went.

    `members` and `offsets` list the pieces of each face, the smallest face first. A face that
    has grown is left for the next call.
    """
    graph, absorbed = scape.graph, 0
    grown = np.zeros(len(labels), np.bool_)
    tried = np.full(len(scape.planes) + 1, -1)
    for face in range(len(offsets) - 1):
        pieces = members[offsets[face] : offsets[face + 1]]
        own, area, rim, is_stale = labels[pieces[0]], 0.0, 0.0, False
        for piece in pieces:
            area, is_stale = area + areas[piece], is_stale or bool(grown[piece])
            for edge in graph.edges[graph.edges_offsets[piece] : graph.edges_offsets[piece + 1]]:
                other = _across(graph, edge, piece)
                if other == OUTSIDE or labels[other] != own:
                    rim += graph.lengths[edge]
        if is_stale or area > _UNQUESTIONED * (weights.face + weights.edge * rim):
            continue
        is_sliver = area < _SLIVER_AREA or 2 * area < _SLIVER_WIDTH * rim
        lowest, host = weights.face + is_sliver * (_SLIVER_COST + area), OUTSIDE
        tried[own + 1], own_misfit = face, 0.0
        for piece in pieces:
            own_misfit += misfit(scape, piece, own)
        for piece in pieces:
            for edge in graph.edges[graph.edges_offsets[piece] : graph.edges_offsets[piece + 1]]:
                other = _across(graph, edge, piece)
                if other == OUTSIDE:
                    continue
                label = labels[other]
                if tried[label + 1] == face:
                    continue
                tried[label + 1] = face
                worse = -own_misfit
                for member in pieces:
                    worse += misfit(scape, member, label)
                if worse > lowest + weights.edge * rim + weights.corner * (8 + rim):
                    continue
                change = worse + _reshaped(scape, labels, pieces, label, weights)
                for member in pieces:
                    labels[member] = own
                if change < lowest and change < FORBIDDEN / 2:
                    lowest, host = change, other
        if host != OUTSIDE:
            absorbed += 1
            for piece in pieces:
                labels[piece] = labels[host]
                for edge in graph.edges[
                    graph.edges_offsets[piece] : graph.edges_offsets[piece + 1]
                ]:
                    other = _across(graph, edge, piece)
                    if other != OUTSIDE and labels[other] == labels[host] != OPEN:
                        grown[other] = True
    return absorbed


@hot
def _reshaped(
    scape: Roofscape, labels: np.ndarray, pieces: np.ndarray, label: int, weights: FaceWeights
) -> float:
    """Give pieces a label, and return the change in the cost of edges and corners."""
    change = 0.0
    for piece in pieces:
        for sign, each in (-1.0, labels[piece]), (1.0, label):
            labels[piece] = each
            metres, corners = shape_around(scape, labels, piece)
            change += sign * (weights.edge * metres + weights.corner * corners)
    return change
