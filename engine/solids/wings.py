"""Roofs that run into each other: valleys at L, T and U junctions, and ridges that meet."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from engine.model.part import Part
from engine.model.roof import LEAST_OFFSET, LEAST_RISE, Roof
from engine.solids.draft import Change, Draft
from engine.solids.sides import Side, moved, offsets_of, side_towards, sides_of

REACH = 1.5  # metres between parts that may be joined
SHARPEST_JUNCTION = math.sin(math.radians(35))
SAME_RIDGE = 0.5  # ridges closer than this in height may be levelled
ALLOWANCE = 0.03  # what a clean junction may cost, for each m² of the smaller part
MEETING_WORTH = 0.04  # and further, for ridges that meet


class Ridge(NamedTuple):
    roof: Roof
    ends: tuple[Side, ...]
    eaves: tuple[Side, ...]
    point: complex

    @property
    def heading(self) -> complex:
        return self.ends[1].outward


def ridge_of(part: Part) -> Ridge | None:
    """The level line where two opposite slopes meet, if the roof has one."""
    roof, sides = part.roof, sides_of(part.rect)
    if not isinstance(roof, Roof) or roof.ridge - roof.gutter < LEAST_RISE:
        return None
    offsets = offsets_of(roof)
    for eaves, ends in (sides[:2], sides[2:]), (sides[2:], sides[:2]):
        near, far = (offsets[side.number] for side in eaves)
        if min(near, far) >= LEAST_OFFSET and near + far > ends[0].length - LEAST_OFFSET:
            return Ridge(roof, ends, eaves, eaves[0].middle - near * eaves[0].outward)
    return None


def join_wing(draft: Draft, key: int, settled: set[int]) -> None:
    """Run each end of a part's ridge on to the ridge of the roof that it points at.

    `settled` holds the parts whose ridge meets another already, and must keep its height.
    """
    ridge = ridge_of(draft.parts[key])
    for heading in [end.outward for end in ridge.ends] if ridge else ():
        for other in draft.neighbours(key, REACH):
            wing, host = draft.parts[key], draft.parts[other]
            apart = list(_junctions(wing, heading, host))
            level = [c for change in apart for c in _levelled(change, host, settled)]
            area = min(wing.rect.area, host.rect.area)
            cost, change = draft.cheapest(apart)
            level_cost, level_change = draft.cheapest(level)
            if level_cost <= min(cost + MEETING_WORTH * area, ALLOWANCE * area):
                draft.apply(level_change)
                settled.update((key, other))
                break
            if cost <= ALLOWANCE * area:
                draft.apply(change)
                break


def _junctions(wing: Part, heading: complex, host: Part) -> Iterator[Change]:
    """The ways to join one end of a wing to a host; the wing comes first in each."""
    own, other = ridge_of(wing), ridge_of(host)
    if not own or not other or abs((heading / other.heading).imag) < SHARPEST_JUNCTION:
        return
    run = ((other.point - own.point) / other.heading).imag / (heading / other.heading).imag
    meeting = own.point + run * heading
    end = side_towards(wing.rect, heading)
    step = end.local(meeting).real
    # The host's end that is nearer to the junction; at a corner it is level with the wing's eaves.
    corner = max(other.ends, key=lambda side: side.local(meeting).real)
    beyond = corner.local(meeting).real
    if run <= 0 or not -REACH < step < corner.length + REACH or beyond > end.length / 2 + REACH:
        return
    longer = moved(wing, {end.number: step}, {end.number: 0.0})
    if beyond <= 0:
        yield [longer]
    eaves = side_towards(wing.rect, corner.outward)
    hip = -eaves.local(meeting).real / (corner.outward / eaves.outward).real
    far_hip = offsets_of(other.roof)[corner.number ^ 1]
    if beyond + hip > -REACH and hip + far_hip < other.eaves[0].length + beyond + hip:
        for offset in 0.0, hip:
            yield [longer, moved(host, {corner.number: beyond + hip}, {corner.number: offset})]


def _levelled(change: Change, host: Part, settled: set[int]) -> Iterator[Change]:
    """The junction with both ridges at one height, by changing either."""
    pair = (*change, host)[:2]
    for index, (part, other) in enumerate((pair, pair[::-1])):
        if not (isinstance(part.roof, Roof) and other.roof):
            continue
        ridge = other.roof.ridge
        leeway = 1e-9 if part.id in settled else SAME_RIDGE
        if abs(part.roof.ridge - ridge) < leeway and ridge - part.roof.gutter >= LEAST_RISE:
            level = replace(part, roof=replace(part.roof, ridge=ridge))
            yield [*change[:index], level, *change[index + 1 :]]
