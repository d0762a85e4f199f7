"""Labelled pieces put together as faces, and faces as the sections of a roof."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import shapely

from engine.faces.cells import OPEN
from engine.faces.descent import faces_of
from engine.faces.energy import MEETING, Roofscape
from engine.faces.partition import GRID, OUTSIDE, Partition
from engine.geometry.graphs import components
from engine.geometry.overlay import polygons_of

_CRACK = 2e-3  # metres
_SHORTEST_RIDGE, _SHORTEST_JOIN = 1.0, 0.2  # metres
_SMALLEST_SECTION = 9.0  # m²; a smaller one is a detail of its neighbour
_LARGEST_DORMER = 0.4  # of its host's area
_SURROUNDED = 0.55  # of a dormer's rim

_Borders = dict[int, dict[int, float]]


def sections_of(scape: Roofscape, labels: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """For each piece, the number of its section: faces joined by ridges, with their dormers."""
    graph, faces = scape.graph, faces_of(scape.graph, labels)
    edges = np.flatnonzero(graph.inner)
    edges = edges[(labels[graph.edges["sides"][edges]] != OPEN).all(axis=1)]
    ridges = _borders(graph, faces, edges[_are_ridges(scape, labels, edges)])
    links = [(a, b) for a in ridges for b, length in ridges[a].items() if length >= _SHORTEST_RIDGE]
    one, other = np.reshape(links, (-1, 2)).astype(int).T
    sections = components(one, other, faces.max() + 1)[faces]
    beside = np.append(sections, OUTSIDE)[graph.edges["sides"]]
    on_rim = beside[:, 0] != beside[:, 1]
    rims = np.bincount(beside[on_rim].ravel() + 1, graph.edges["length"][on_rim].repeat(2))[1:]
    return _hosts(_borders(graph, sections, edges), np.bincount(sections, areas), rims)[sections]


def _are_ridges(scape: Roofscape, labels: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Which edges have planes that meet along them and fall away to both sides."""
    left, right = scape.planes[labels[scape.graph.edges["sides"][edges]], :3].swapaxes(0, 1)
    apart, ends = left - right, np.dstack([scape.graph.edges[axis][edges] for axis in "xy"])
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
    """The polygon of pieces that hang together, with every point of their rim."""
    whole = pieces[0] if len(pieces) == 1 else shapely.coverage_union_all(pieces)
    return polygons_of(whole if whole.is_valid else shapely.union_all(pieces))[0]


def straightened(polygon: shapely.Geometry) -> shapely.Geometry:
    """Without the points that lie on a straight edge."""
    return polygon.simplify(3 * GRID)


def with_corners_moved(
    polygon: shapely.Polygon, moved: Mapping[complex, complex]
) -> list[shapely.Polygon]:
    """With those of its points that `moved` names. It may vanish, or be pinched in two."""
    rings = []
    for ring in shapely.get_rings(polygon):
        points = (shapely.get_coordinates(ring)[:-1] @ (1, 1j)).tolist()
        corners = np.array([moved[point] for point in points if point in moved])
        rings.append(np.column_stack([corners.real, corners.imag]))
    if len(rings[0]) < 3:
        return []
    shifted = shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) > 2])
    shifted = shapely.make_valid(shifted, method="structure", keep_collapsed=False)
    # Corners that have met may leave a spike with no width.
    body = shifted.buffer(-_CRACK, join_style="mitre", mitre_limit=50)
    body = body.buffer(_CRACK, join_style="mitre", mitre_limit=50)
    is_spiked = abs(body.length - shifted.length) > 20 * _CRACK
    return polygons_of(straightened(body if is_spiked else shifted), _CRACK)


def _borders(graph: Partition, groups: np.ndarray, edges: np.ndarray) -> _Borders:
    """The length of those edges that each group of pieces shares with each other one."""
    borders: _Borders = defaultdict(dict)
    edges = edges[np.not_equal(*groups[graph.edges["sides"][edges]].T)]
    pairs, lengths = (
        groups[graph.edges["sides"][edges]].tolist(),
        graph.edges["length"][edges].tolist(),
    )
    for (one, other), length in zip(pairs, lengths, strict=True):
        borders[one][other] = borders[other][one] = borders[one].get(other, 0.0) + length
    return borders
