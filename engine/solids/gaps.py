"""Walls of neighbouring parts: flush where they nearly are, and with no gap between them."""

import math
from collections.abc import Iterator

from engine.model.part import Part
from engine.solids.draft import Change, Draft
from engine.solids.sides import Side, moved, side_towards, sides_of

WIDEST_GAP = 2.0  # metres; one this wide closes only if the DEM is high in it
HAIRLINE = 0.35
SHORTEST_CONTACT = 0.5
FACING = math.cos(math.radians(25))
PARALLEL = 1e-6
CLOSED = 1e-4
FLUSH_WITHIN = 0.3
# What a repair may cost, for each metre of wall.
GAP_ALLOWANCE = 0.15
HAIRLINE_ALLOWANCE = 1.0
FLUSH_ALLOWANCE = 0.05


def make_flush(draft: Draft, key: int) -> None:
    """Line up the walls of a part with those of larger, parallel neighbours."""
    done: list[complex] = []
    for other in draft.hosts(key, HAIRLINE):
        for wall in sides_of(draft.parts[other].rect):
            part = draft.parts[key]
            side = side_towards(part.rect, wall.outward)
            step = side.local(wall.middle).real
            is_free = all(abs(side.outward - outward) > 1 for outward in done)
            if is_free and abs(side.outward - wall.outward) < PARALLEL and abs(step) < FLUSH_WITHIN:
                change = [moved(part, {side.number: step})]
                if draft.improve([change], FLUSH_ALLOWANCE * side.length):
                    done.append(side.outward)


def close_gaps(draft: Draft, key: int) -> None:
    """Close the gaps around a part, by moving its side, its neighbour's, or both."""
    area = draft.areas[key]
    for other in sorted(
        draft.hosts(key, WIDEST_GAP), key=lambda other: area.distance(draft.areas[other])
    ):
        part, neighbour = draft.parts[key], draft.parts[other]
        for side in sides_of(part.rect):
            facing = side_towards(neighbour.rect, -side.outward)
            width, contact = _gap(side, facing)
            if CLOSED < width <= WIDEST_GAP and contact >= SHORTEST_CONTACT:
                rate = HAIRLINE_ALLOWANCE if width <= HAIRLINE else GAP_ALLOWANCE
                draft.improve(_bridges(part, side, neighbour, facing, width), rate * contact)
                break


def _gap(side: Side, facing: Side) -> tuple[float, float]:
    """How far two sides are apart at most, and the length along which they face each other."""
    if -(facing.outward * side.outward.conjugate()).real < FACING:
        return 0.0, 0.0
    half = 0.5j * facing.length * facing.outward
    first, last = side.local(facing.middle + half), side.local(facing.middle - half)
    low, high = max(first.imag, -side.length / 2), min(last.imag, side.length / 2)
    slant = (last.real - first.real) / (last.imag - first.imag)
    return max(first.real + slant * (end - first.imag) for end in (low, high)), high - low


def _bridges(
    part: Part, side: Side, neighbour: Part, facing: Side, width: float
) -> Iterator[Change]:
    yield [moved(neighbour, {facing.number: width})]
    yield [moved(part, {side.number: width})]
    if width > HAIRLINE:
        yield [moved(part, {side.number: width / 2}), moved(neighbour, {facing.number: width / 2})]
