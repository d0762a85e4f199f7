"""Neighbouring rectangles that are nearly parallel, made exactly so."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.solids.blocks import areas_of, near_pairs

NEIGHBOURS_WITHIN = 1.5  # metres
GREATEST_TURN = math.radians(8)
GREATEST_SWING = 0.5  # of a corner, in pixels


def skew(angle: float, other: float) -> float:
    """The least turn that makes the first angle parallel or square to the other."""
    return math.remainder(other - angle, math.pi / 2)


def turned(rect: Rect, turn: float) -> Rect:
    v = complex(rect.vx, rect.vy) * cmath.rect(1, turn)
    return rect._replace(vx=v.real, vy=v.imag)


def squared_up(parts: Sequence[Part], pixel: float) -> tuple[Part, ...]:
    """Neighbours take one direction, the closest pairs first, as long as no corner swings far.

    A part that has a roof does not turn, and others turn to it.
    """
    rects = [part.rect for part in parts]
    angles = [rect.angle for rect in rects]
    # A long wall tells its direction better than a short one.
    weights = [rect.length**3 for rect in rects]
    leeway = [
        1e-9 if part.roof else min(GREATEST_TURN, 2 * GREATEST_SWING * pixel / part.rect.length)
        for part in parts
    ]
    groups = [[index] for index in range(len(parts))]
    turns = [0.0] * len(parts)
    pairs = near_pairs(areas_of(parts), NEIGHBOURS_WITHIN).tolist()
    for one, other in sorted(pairs, key=lambda pair: abs(skew(*(angles[i] for i in pair)))):
        if groups[one] is groups[other]:
            continue
        group = groups[one] + groups[other]
        apart = {index: skew(angles[one], angles[index]) for index in group}
        low = max(apart[index] - leeway[index] for index in group)
        high = min(apart[index] + leeway[index] for index in group)
        if low <= high:
            mean = sum(apart[i] * weights[i] for i in group) / sum(weights[i] for i in group)
            for index in group:
                groups[index], turns[index] = group, min(max(mean, low), high) - apart[index]
    return tuple(
        part if part.roof or not turn else replace(part, rect=turned(part.rect, turn))
        for part, turn in zip(parts, turns, strict=True)
    )
