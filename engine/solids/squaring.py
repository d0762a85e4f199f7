"""Neighbouring parts that are nearly parallel, made exactly so."""

import cmath
import math
from dataclasses import replace

from engine.solids.draft import Draft

NEIGHBOURS_WITHIN = 1.5  # metres
GREATEST_TURN = math.radians(8)
GREATEST_SWING = 1.0  # of a corner, in pixels
ALLOWANCE = 0.05  # for each metre of the part's rim


def square_up(draft: Draft, key: int) -> None:
    """Turn a part parallel or square to a larger neighbour, whose direction is the surer."""
    part = draft.parts[key]
    rect = part.rect
    leeway = min(GREATEST_TURN, 2 * GREATEST_SWING * draft.surface.dem.pixel / rect.length)
    turns = {
        round(math.remainder(draft.parts[other].rect.angle - rect.angle, math.pi / 2), 10)
        for other in draft.hosts(key, NEIGHBOURS_WITHIN)
    }
    headings = [
        complex(rect.vx, rect.vy) * cmath.rect(1, turn)
        for turn in sorted(turns)
        if abs(turn) < leeway
    ]
    changes = [[replace(part, rect=rect._replace(vx=v.real, vy=v.imag))] for v in headings]
    draft.improve(changes, ALLOWANCE * 2 * (rect.length + rect.width))
