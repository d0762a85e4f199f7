"""Labelled pieces put together as faces, and faces as the sections of a roof."""

from collections import defaultdict

import numpy as np
import shapely

from engine.faces.cells import OPEN
from engine.faces.chain import absorb_faces, faces_of
from engine.faces.energy import MEETING, FaceWeights, Roofscape
from engine.faces.partition import GRID, OUTSIDE, Partition, grouped
from engine.geometry.graphs import components
from engine.geometry.overlay import polygons_of

_MOST_ROUNDS = 8
_SHORTEST_RIDGE, _SHORTEST_JOIN = 1.0, 0.2  # metres
_SMALLEST_SECTION = 9.0  # m²; a smaller one is a detail of its neighbour
_LARGEST_DORMER = 0.4  # of its host's area
_SURROUNDED = 0.55  # of a dormer's rim

_Borders = dict[int, dict[int, float]]


def without_needless_faces(
    scape: Roofscape, labels: np.ndarray, areas: np.ndarray, weights: FaceWeights
) -> np.ndarray:
    """The labels after each face that does not pay for itself has gone to a neighbour."""
    labels = labels.copy()
    for _ in range(_MOST_ROUNDS):
        faces = faces_of(scape.graph, labels)
        rank = np.argsort(np.argsort(np.bincount(faces, areas), kind="stable"))
        members, offsets = grouped(np.arange(len(labels)), rank[faces], len(rank))
        if not absorb_faces(scape, labels, members, offsets, areas, weights):
            break
    return labels


def sections_of(scape: Roofscape, labels: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """For each piece, the number of its section: faces joined by ridges, with their dormers."""
    graph, faces = scape.graph, faces_of(scape.graph, labels)
    edges = np.flatnonzero(_inner_edges(graph))
    edges = edges[(labels[graph.sides[edges]] != OPEN).all(axis=1)]
    ridges = _borders(graph, faces, edges[_are_ridges(scape, labels, edges)])
    links = [(a, b) for a in ridges for b, length in ridges[a].items() if length >= _SHORTEST_RIDGE]
    one, other = np.reshape(links, (-1, 2)).astype(int).T
    sections = components(one, other, faces.max() + 1)[faces]
    beside = np.append(sections, OUTSIDE)[graph.sides]
    on_rim = beside[:, 0] != beside[:, 1]
    rims = np.bincount(beside[on_rim].ravel() + 1, graph.lengths[on_rim].repeat(2))[1:]
    return _hosts(_borders(graph, sections, edges), np.bincount(sections, areas), rims)[sections]


def _are_ridges(scape: Roofscape, labels: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Which edges have planes that meet along them and fall away to both sides."""
    left, right = scape.planes[labels[scape.graph.sides[edges]]].swapaxes(0, 1)
    apart, ends = left - right, scape.graph.points[scape.graph.ends[edges]]
    steps = np.abs(apart[:, :1] + (ends * apart[:, None, 1:]).sum(axis=2)).max(axis=1)
    east, north = (ends[:, 1] - ends[:, 0]).T
    # Left of a ridge, the left plane is the lower.
    return (steps < MEETING) & (apart[:, 2] * east - apart[:, 1] * north < 0)


def _hosts(borders: _Borders, sizes: np.ndarray, rims: np.ndarray) -> np.ndarray:
    """For each section, the one that it is a dormer or a detail of, or else itself."""
    hosts = np.arange(len(sizes))
    for section in np.argsort(sizes, kind="stable").tolist():
        if not borders[section]:
            continue
        host, length = max(borders[section].items(), key=lambda border: border[1])
        is_surrounded = length > _SURROUNDED * rims[section]
        is_dormer = is_surrounded and sizes[section] < _LARGEST_DORMER * sizes[host]
        if length > _SHORTEST_JOIN and (is_dormer or sizes[section] < _SMALLEST_SECTION):
            hosts[hosts == section] = host
            sizes[host] += sizes[section]
            rims[host] += rims[section] - 2 * length
            for other, shared in borders.pop(section).items():
                del borders[other][section]
                if other != host:
                    total = borders[host].get(other, 0) + shared
                    borders[host][other] = borders[other][host] = total
    return hosts


def united(pieces: np.ndarray) -> shapely.Polygon:
    """The polygon of pieces that hang together, without the corners that lie on a straight edge."""
    whole = pieces[0] if len(pieces) == 1 else shapely.coverage_union_all(pieces)
    if not whole.is_valid:
        whole = shapely.union_all(pieces)
    return polygons_of(whole.simplify(3 * GRID))[0]


def _inner_edges(graph: Partition) -> np.ndarray:
    """Which edges have pieces of one plot on both sides."""
    one, other = graph.sides.T
    return (one != OUTSIDE) & (other != OUTSIDE) & (graph.plot[one] == graph.plot[other])


def _borders(graph: Partition, groups: np.ndarray, edges: np.ndarray) -> _Borders:
    """The length of those edges that each group of pieces shares with each other one."""
    borders: _Borders = defaultdict(dict)
    edges = edges[np.not_equal(*groups[graph.sides[edges]].T)]
    pairs, lengths = groups[graph.sides[edges]].tolist(), graph.lengths[edges].tolist()
    for (one, other), length in zip(pairs, lengths, strict=True):
        borders[one][other] = borders[other][one] = borders[one].get(other, 0.0) + length
    return borders
