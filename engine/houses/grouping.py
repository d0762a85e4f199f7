"""Blocks cut into houses, from the sizes and heights of their parts and how their roofs meet."""

import heapq
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import shapely

from engine.geometry.graphs import components
from engine.geometry.overlay import joined
from engine.houses.contacts import Contact, contacts_of
from engine.houses.party_walls import cut_along, houses_in_a_row, seams_into
from engine.model.face import mean_height
from engine.model.house import new_house_id
from engine.model.part import Part, free_ids
from engine.surface.survey import Surface

SMALLEST_HOUSE = 28.0  # m²; anything smaller belongs to a neighbour
LARGEST_ANNEX, ANNEX_SHARE, ANNEX_DROP = 40.0, 0.6, 2.5  # m², of its house's area, metres lower
SHORTEST_VALLEY = 2.0  # metres
EMBRACED = 0.65  # of its rim; a part that shares more with one house is in that house
HALL_AREA, HALL_WIDTH = 150.0, 10.0  # one roof this large is no house in a row
HALL_DROP, HALL_RIM = (
    5.0,
    0.42,
)  # a neighbour that is so much lower, or shares so much, is part of it
TALLEST_HOUSE = 20.0  # metres; anything taller beside a hall is its tower
TOOTH_SHARE = 0.65  # of a bay of a sawtooth roof, under its one long slope
WEDGE = 0.62  # of its rectangle; a part that fills less is the end of a hipped roof, not a house
RIBBON_WIDTH = 2.0  # metres
HALL_SHARE = 0.75  # of a block, for all of it to be one building
SMALLEST_ROW = 130.0  # m²; a smaller block is one house
BUNGALOW_AREA, BUNGALOW_HEIGHT = 500.0, 7.0  # and so is a low one up to this size


@dataclass
class _Group:
    """Parts on their way to being a house. `height` and the flags are those of the largest."""

    members: list[int]
    area: float
    rim: float
    height: float
    largest: float
    is_hall: bool
    is_wedge: bool
    shared: dict[int, float] = field(default_factory=dict)  # metres, with each neighbour
    valleys: dict[int, float] = field(default_factory=dict)


def with_houses(
    parts: Sequence[Part],
    surface: Surface,
    cut_blocks: bool = True,
    taken: Collection[str] = (),
    cut_parts: bool = False,
) -> tuple[Part, ...]:
    """The parts, each in a house. Those that have one keep it, and given footprints are houses.

    Without `cut_blocks`, all that touches is one house. With `cut_parts` too, a part that several
    houses share is cut at their party walls. New ids avoid those in `taken`.
    """
    named = [p if p.house or not p.outline else replace(p, house=p.outline) for p in parts]
    loose = sorted((p for p in named if not p.house and p.roof), key=lambda part: part.id)
    if cut_blocks and cut_parts:
        loose, groups = _houses_between_party_walls(loose, surface, free_ids(parts))
    else:
        contacts = contacts_of(loose)
        groups = _houses_in(loose, contacts, surface) if cut_blocks else _blocks(loose, contacts)
    used, of_group = {*taken, *filter(None, (part.house for part in named))}, dict[int, str]()
    housed = {}
    for part, group in zip(loose, groups.tolist(), strict=True):
        if group not in of_group:
            of_group[group] = new_house_id(part.id, used)
        housed[part.id] = replace(part, house=of_group[group])
    return (*[housed.pop(part.id, part) for part in named], *housed.values())


def _houses_between_party_walls(
    parts: Sequence[Part], surface: Surface, new_ids: Iterator[int]
) -> tuple[list[Part], np.ndarray]:
    """Rows are cut first, and then the low parts that run along several of the houses found."""
    rows = [houses_in_a_row(part, surface) for part in parts]
    pieces, origins = _flattened(rows)
    contacts = contacts_of(pieces, lambda one, other: origins[one] != origins[other])
    houses = _houses_in(pieces, contacts, surface)
    annexes = _cut_annexes(pieces, contacts, houses, surface)
    if any(len(each) > 1 for each in annexes):
        finer, whole = _flattened(annexes)
        is_new = np.bincount(whole)[whole] > 1
        place = np.searchsorted(whole, np.arange(len(pieces))).tolist()
        contacts = [c._replace(one=place[c.one], other=place[c.other]) for c in contacts]
        contacts = [c for c in contacts if not (is_new[c.one] or is_new[c.other])]
        contacts += contacts_of(
            finer, lambda a, b: (is_new[a] or is_new[b]) and origins[whole[a]] != origins[whole[b]]
        )
        pieces, origins, houses = (
            finer,
            origins[whole],
            _houses_in(finer, contacts, surface, is_new),
        )
    numbered, groups = [], []
    for index, part in enumerate(parts):
        own = np.flatnonzero(origins == index)
        if len(set(houses[own].tolist())) == 1:
            numbered.append(part)
            groups.append(houses[own[0]])
        else:
            ids = chain([part.id], new_ids)
            numbered += [replace(pieces[n], id=next(ids)) for n in own]
            groups += houses[own].tolist()
    order = np.argsort([part.id for part in numbered], kind="stable")
    return [numbered[n] for n in order], np.array(groups, int)[order]


def _flattened(cuts: Sequence[Sequence[Part]]) -> tuple[list[Part], np.ndarray]:
    """All the pieces, and the index of the part that each was cut from."""
    return list(chain(*cuts)), np.arange(len(cuts)).repeat([len(each) for each in cuts])


def _cut_annexes(
    parts: Sequence[Part], contacts: Sequence[Contact], houses: np.ndarray, surface: Surface
) -> list[list[Part]]:
    """Each low or narrow part, cut where a wall between two higher houses runs into it."""
    heights = [_group_of(index, part, surface).height for index, part in enumerate(parts)]
    higher: list[dict[int, list[int]]] = [{} for _ in parts]
    for one, other, *_ in contacts:
        for own, beside in (one, other), (other, one):
            is_ribbon = 2 * parts[own].polygon.area < RIBBON_WIDTH * parts[own].polygon.length
            is_lower = (
                heights[beside] - heights[own] > ANNEX_DROP and parts[own].polygon.area < HALL_AREA
            )
            if is_lower or (is_ribbon and parts[beside].polygon.area > SMALLEST_HOUSE):
                higher[own].setdefault(houses[beside], []).append(beside)
    cuts = []
    for part, by_house in zip(parts, higher, strict=True):
        bodies = (
            [joined([parts[n].polygon for n in own]) for own in by_house.values()]
            if len(by_house) > 1
            else []
        )
        cuts.append(cut_along(part, seams_into(part, bodies)))
    return cuts


def _blocks(parts: Sequence[Part], contacts: Sequence[Contact]) -> np.ndarray:
    ends = np.array([contact[:2] for contact in contacts], int).reshape(-1, 2)
    return components(ends[:, 0], ends[:, 1], len(parts))


def _houses_in(
    parts: Sequence[Part],
    contacts: Sequence[Contact],
    surface: Surface,
    is_annex: np.ndarray | None = None,
) -> np.ndarray:
    """From the smallest up, each group joins the neighbour that it is a wing or an annex of."""
    blocks = _blocks(parts, contacts)
    if not contacts:
        return blocks
    groups = {index: _group_of(index, part, surface) for index, part in enumerate(parts)}
    for one, other, length, valley in contacts:
        valley = length if _are_teeth(parts[one], parts[other]) else valley
        groups[one].shared[other] = groups[other].shared[one] = length
        groups[one].valleys[other] = groups[other].valleys[one] = valley
    areas = np.array([group.area for group in groups.values()])
    block_areas = np.bincount(blocks, areas)[blocks]
    in_halls = np.bincount(blocks, areas * [group.is_hall for group in groups.values()])[blocks]
    is_undivided = (block_areas < SMALLEST_ROW) | (in_halls > HALL_SHARE * block_areas)
    queue = [(group.area, index) for index, group in groups.items()]
    heapq.heapify(queue)
    while queue:
        area, index = heapq.heappop(queue)
        if index not in groups or groups[index].area != area:
            continue
        group = groups[index]
        hosts = [
            other
            for other in group.shared
            if is_undivided[index]
            or _belongs(group, other, groups[other], block_areas[index])
            or (
                is_annex is not None
                and is_annex[group.members].all()
                and not is_annex[groups[other].members].all()
            )
        ]
        if hosts:
            host = max(hosts, key=lambda other: group.shared[other] + group.valleys[other])
            _join(groups, index, host)
            heapq.heappush(queue, (groups[host].area, host))
    houses = np.zeros(len(parts), int)
    for index, group in groups.items():
        houses[group.members] = index
    return houses


def _group_of(index: int, part: Part, surface: Surface) -> _Group:
    assert part.roof is not None
    polygon = part.polygon
    ground = surface.ground[surface.dem.nearest_cells(*shapely.get_coordinates(polygon).T)].mean()
    height = mean_height(part.faces) - float(ground) if part.faces else 0.0
    is_wedge = polygon.convex_hull.area < WEDGE * polygon.oriented_envelope.area
    is_hall = polygon.area > HALL_AREA and part.rect.width > HALL_WIDTH
    return _Group([index], polygon.area, polygon.length, height, polygon.area, is_hall, is_wedge)


def _belongs(group: _Group, index: int, host: _Group, block_area: float) -> bool:
    shared, valley = group.shared[index], group.valleys[index]
    is_annex = group.area < min(LARGEST_ANNEX, ANNEX_SHARE * host.area)
    return (
        group.area < SMALLEST_HOUSE
        or (group.is_wedge and group.area < SMALLEST_ROW)
        or (is_annex and host.height - group.height > ANNEX_DROP)
        or valley > max(SHORTEST_VALLEY, shared / 3)
        or (host.is_hall and not _stands_alone(group, host, shared))
        or shared > EMBRACED * group.rim
        or (block_area < BUNGALOW_AREA and max(group.height, host.height) < BUNGALOW_HEIGHT)
    )


def _stands_alone(group: _Group, hall: _Group, shared: float) -> bool:
    """Whether a neighbour of a large roof is a house of its own: tall, and mostly clear of that."""
    is_tall = group.height > max(BUNGALOW_HEIGHT, hall.height - HALL_DROP)
    return (
        is_tall
        and group.height < TALLEST_HOUSE
        and not group.is_hall
        and shared < HALL_RIM * group.rim
    )


def _are_teeth(one: Part, other: Part) -> bool:
    """Whether two parts are bays of a sawtooth roof: each mostly one slope, and both the same."""
    ours, theirs = (max(part.faces, key=lambda face: face.polygon.area) for part in (one, other))
    if (
        min(ours.polygon.area / one.polygon.area, theirs.polygon.area / other.polygon.area)
        < TOOTH_SHARE
    ):
        return False
    slope = math.hypot(*ours.plane[1:])
    is_alike = slope > 0.1 and math.dist(ours.plane[1:], theirs.plane[1:]) < 0.2 * slope
    middle = theirs.polygon.centroid.coords[0]
    step = ours.heights(*middle) - theirs.heights(*middle)
    return is_alike and abs(mean_height([ours]) - mean_height([theirs])) < 0.5 < abs(step)


def _join(groups: dict[int, _Group], index: int, host_index: int) -> None:
    group, host = groups.pop(index), groups[host_index]
    if group.largest > host.largest:
        host.height, host.largest, host.is_hall = group.height, group.largest, group.is_hall
        host.is_wedge = group.is_wedge
    host.members += group.members
    host.area += group.area
    host.rim += group.rim - 2 * group.shared[host_index]
    for other, length in group.shared.items():
        neighbour = groups[other]
        del neighbour.shared[index], neighbour.valleys[index]
        if other != host_index:
            host.shared[other] = neighbour.shared[host_index] = host.shared.get(other, 0) + length
            valley = host.valleys.get(other, 0) + group.valleys[other]
            host.valleys[other] = neighbour.valleys[host_index] = valley
