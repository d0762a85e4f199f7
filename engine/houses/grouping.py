"""Blocks cut into houses, from the sizes and heights of their parts and how their roofs meet."""

import heapq
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from engine.geometry.graphs import components
from engine.houses.contacts import Contact, contacts_of
from engine.houses.terraces import are_of_one_row
from engine.model.face import mean_height
from engine.model.house import new_house_id
from engine.model.part import Part
from engine.surface.survey import Surface

SMALLEST_HOUSE = 25.0  # m²; anything smaller belongs to a neighbour
LARGEST_ANNEX, ANNEX_SHARE, ANNEX_DROP = 45.0, 0.6, 2.5  # m², of its house's area, metres lower
SHORTEST_VALLEY = 2.0  # metres
EMBRACED = 0.5  # of its rim; a part that shares more with one house is in that house
HALL_AREA, HALL_WIDTH = 150.0, 10.0  # one roof this large is no house in a row
HALL_SHARE = 0.5  # of a block, for all of it to be one building
SMALLEST_ROW = 130.0  # m²; a smaller block is one house
BUNGALOW_AREA, BUNGALOW_HEIGHT = 500.0, 7.0  # and so is a low one up to this size


@dataclass
class _Group:
    """Parts on their way to being a house. `height` and `is_hall` are those of the largest."""

    members: list[int]
    area: float
    rim: float
    height: float
    largest: float
    is_hall: bool
    shared: dict[int, float] = field(default_factory=dict)  # metres, with each neighbour
    valleys: dict[int, float] = field(default_factory=dict)


def with_houses(
    parts: Sequence[Part],
    surface: Surface,
    cut_blocks: bool = True,
    taken: Collection[str] = (),
) -> tuple[Part, ...]:
    """The parts, each in a house. Those that have one keep it, and given footprints are houses.

    Without `cut_blocks`, all that touches is one house. New ids avoid those in `taken`.
    """
    names = {part.id: name for part in parts if (name := part.house or part.outline)}
    loose = sorted((p for p in parts if p.id not in names and p.roof), key=lambda part: part.id)
    contacts = contacts_of(loose)
    if cut_blocks:
        contacts = [c for c in contacts if not are_of_one_row(loose[c.one], loose[c.other])]
    ends = np.array([contact[:2] for contact in contacts], int).reshape(-1, 2)
    groups = components(ends[:, 0], ends[:, 1], len(loose)) if loose else np.zeros(0, int)
    if cut_blocks and contacts:
        groups = _houses_in(groups, loose, contacts, surface)
    used, of_group = {*taken, *names.values()}, dict[int, str]()
    for part, group in zip(loose, groups.tolist(), strict=True):
        if group not in of_group:
            of_group[group] = new_house_id(part.id, used)
        names[part.id] = of_group[group]
    return tuple(
        part if part.house == names.get(part.id) else replace(part, house=names[part.id])
        for part in parts
    )


def _houses_in(
    blocks: np.ndarray, parts: Sequence[Part], contacts: Sequence[Contact], surface: Surface
) -> np.ndarray:
    """From the smallest up, each group joins the neighbour that it is a wing or an annex of."""
    groups = {index: _group_of(index, part, surface) for index, part in enumerate(parts)}
    for one, other, length, valley in contacts:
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
            if is_undivided[index] or _belongs(group, other, groups[other], block_areas[index])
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
    is_hall = polygon.area > HALL_AREA and part.rect.width > HALL_WIDTH
    return _Group([index], polygon.area, polygon.length, height, polygon.area, is_hall)


def _belongs(group: _Group, index: int, host: _Group, block_area: float) -> bool:
    shared, valley = group.shared[index], group.valleys[index]
    is_annex = group.area < min(LARGEST_ANNEX, ANNEX_SHARE * host.area)
    return (
        group.area < SMALLEST_HOUSE
        or (is_annex and host.height - group.height > ANNEX_DROP)
        or valley > max(SHORTEST_VALLEY, shared / 3)
        or host.is_hall
        or shared > EMBRACED * group.rim
        or (block_area < BUNGALOW_AREA and max(group.height, host.height) < BUNGALOW_HEIGHT)
    )


def _join(groups: dict[int, _Group], index: int, host_index: int) -> None:
    group, host = groups.pop(index), groups[host_index]
    if group.largest > host.largest:
        host.height, host.largest, host.is_hall = group.height, group.largest, group.is_hall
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
