"""After the annealing: whole groups of pieces change their label, wherever that lowers the energy.

A jog, a notch or a needless face is many pieces, none of which gains by changing alone. Each round
cuts the faces along some of the lines, picked at random, and offers each group to its neighbours.
"""

import numpy as np

from engine.faces.cells import OPEN
from engine.faces.chain import Shape, new_pending, reprice, shape_of
from engine.faces.energy import CREASE, FORBIDDEN, NO_EDGE, Roofscape, misfit
from engine.faces.partition import OUTSIDE, Partition, grouped
from engine.faces.prior import ShapePrior
from engine.geometry.graphs import components
from engine.kernels import kernel

# Of the lines that carry an edge, and of the others: the share along which a round cuts.
_CUTS = ((0.0, 0.0), (1.0, 0.0), (0.5, 0.0), (0.7, 0.3), (0.25, 0.0), (1.0, 0.5))
_SWEEPS = 3
_IMPLIED = 0.4  # of a face's cost, for one that hangs on a ridge and so mostly mirrors another
_REMEMBERED = 8  # misfits of each piece
_UNQUESTIONED = 10.0  # times what its shape costs; a larger group is not worth trying
_SLIVER_AREA, _SLIVER_WIDTH, _SLIVER_COST = 1.5, 0.6, 3.0  # in the prior's details; m²


def descend(
    scape: Roofscape, labels: np.ndarray, areas: np.ndarray, prior: ShapePrior, seed: int
) -> np.ndarray:
    """The labels after all rounds. A face that goes whole also saves the cost of a face."""
    graph, shape, random = scape.graph, shape_of(scape, labels, prior), np.random.default_rng(seed)
    line, known = graph.edges["line"], np.full((len(labels), _REMEMBERED, 2), np.nan)
    for of_used, of_others in (*_CUTS * _SWEEPS, *_CUTS[:1] * 3):
        is_used = np.bincount(line, shape.kinds != NO_EDGE) > 0
        is_cut = random.random(len(is_used)) < np.where(is_used, of_used, of_others)
        groups = faces_of(graph, shape.labels, is_cut[line])
        rank = np.argsort(np.argsort(np.bincount(groups, areas), kind="stable"))
        members, offsets = grouped(np.arange(len(labels)), rank[groups], len(rank))
        _offer_groups(scape, shape, members, offsets, rank[groups], areas, known, prior)
    return shape.labels


def faces_of(graph: Partition, labels: np.ndarray, is_cut: np.ndarray | bool = False) -> np.ndarray:
    """For each piece, the number of its face: all that hangs together under one label."""
    one, other = graph.edges["sides"][graph.inner & ~np.asarray(is_cut)].T
    is_same = labels[one] == labels[other]
    return components(one[is_same], other[is_same], len(labels))


@kernel
def _offer_groups(
    scape: Roofscape,
    shape: Shape,
    members: np.ndarray,
    offsets: np.ndarray,
    groups: np.ndarray,
    areas: np.ndarray,
    known: np.ndarray,
    prior: ShapePrior,
) -> None:
    """`members` and `offsets` list each group's pieces, and `groups` names each piece's group."""
    graph, labels, pending = scape.graph, shape.labels, new_pending(shape)
    edges, rims, rims_offsets = graph.edges, graph.rims, graph.rims_offsets
    offers, offered = np.empty(len(scape.planes) + 1, np.int64), np.full(len(scape.planes) + 1, -1)
    for group in range(len(offsets) - 1):
        pieces = members[offsets[group] : offsets[group + 1]]
        own, count, is_whole = labels[pieces[0]], 0, True
        area = rim = creased = at_stake = 0.0
        for piece in pieces:
            area += areas[piece]
            for index in range(rims_offsets[piece], rims_offsets[piece + 1]):
                edge = edges[rims[index]]
                other = edge.sides[0] + edge.sides[1] - piece
                is_inner = other != OUTSIDE and not edge.parts_plots
                if is_inner and groups[other] == group:
                    continue
                rim += edge.length
                creased += edge.length * (shape.kinds[rims[index]] == CREASE)
                at_stake += prior.edge * shape.metres[rims[index]]
                at_stake += prior.corner * (
                    shape.corners[edge.ends[0]] + shape.corners[edge.ends[1]]
                )
                label = labels[other] if is_inner else OPEN if scape.may_be_open else own
                if label == own:
                    is_whole = is_whole and not is_inner
                elif offered[label + 1] != group:
                    offers[count], offered[label + 1], count = label, group, count + 1
        saving = 0.0
        if is_whole:
            is_sliver = area < _SLIVER_AREA * prior.detail**2
            is_sliver = is_sliver or 2 * area < _SLIVER_WIDTH * prior.detail * rim
            saving = prior.face * (_IMPLIED if creased > rim / 5 else 1.0)
            saving += is_sliver * min(prior.strength, 1.0) * (_SLIVER_COST + area)
        if not count or area > _UNQUESTIONED * (saving + at_stake):
            continue
        own_misfit, best, lowest = _misfit_of(scape, pieces, own, known, np.inf), own, saving - 1e-6
        for label in offers[:count]:
            most = own_misfit + lowest + at_stake
            change = _misfit_of(scape, pieces, label, known, most) - own_misfit
            if change > min(lowest + at_stake, FORBIDDEN / 2):
                continue
            for each in label, own:
                for piece in pieces:
                    labels[piece] = each
                metres, corners = reprice(scape, shape, pieces, prior.detail, pending)
                change += (each == label) * (prior.edge * metres + prior.corner * corners)
            if change < lowest:
                best, lowest = label, change
        if best != own:
            for piece in pieces:
                labels[piece] = best
            reprice(scape, shape, pieces, prior.detail, pending)


@kernel
def _misfit_of(
    scape: Roofscape, pieces: np.ndarray, label: int, known: np.ndarray, most: float
) -> float:
    """That of all the pieces, or anything over `most`. `known` keeps labels and their misfits."""
    total, slot = 0.0, label % _REMEMBERED
    for piece in pieces:
        if known[piece, slot, 0] != label:
            known[piece, slot, 0], known[piece, slot, 1] = label, misfit(scape, piece, label)
        total += known[piece, slot, 1]
        if total > most:
            break
    return total
