"""Many six-parameter roofs as arrays at once, fast enough to follow a run."""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter

import numpy as np

from engine.geometry.rectangle import corners_of
from engine.model.part import Part
from engine.model.roof import FreeRoof, Roof

_SHAPE = attrgetter(*(f"roof.{name}" for name in ("gutter", "ridge", "a", "b", "c", "d")))


def corners_of_parts(parts: Sequence[Part]) -> np.ndarray:
    """(n, 4, 2). numpy reads one flat stream several times faster than a list of named tuples."""
    return corners_of(np.fromiter(chain.from_iterable(part.rect for part in parts), float))


def rings_of_parts(parts: Sequence[Part]) -> np.ndarray:
    """(n, 5, 2): closed, for drawing."""
    return corners_of_parts(parts)[:, [0, 1, 2, 3, 0]]


def eaves_and_tops(parts: Sequence[Part]) -> tuple[np.ndarray, np.ndarray]:
    """Two (n, 4, 3) rings for parts that have a `Roof`, corner for corner.

    The top is a rectangle, which a ridge narrows to a line. Four slopes join it to the eaves.
    """
    corners = corners_of_parts(parts)
    numbers = np.fromiter(chain.from_iterable(map(_SHAPE, parts)), float).reshape(-1, 6)
    gutter, ridge, a, b, c, d = numbers.T[:, :, None]
    along, across = corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0]
    length, width = (np.linalg.norm(side, axis=1, keepdims=True) for side in (along, across))
    # Slopes that would cross meet under the stated ridge.
    reach = 1 / np.maximum(1, np.maximum((a + b) / width, (c + d) / length))
    s = np.hstack([c, -d, -d, c]) * reach / length
    t = np.hstack([a, a, -b, -b]) * reach / width
    tops = corners + s[..., None] * along[:, None] + t[..., None] * across[:, None]
    summit = gutter + reach * np.maximum(ridge - gutter, 0)
    return np.dstack([corners, gutter.repeat(4, 1)]), np.dstack([tops, summit.repeat(4, 1)])


def roof_lines(parts: Sequence[Part]) -> np.ndarray:
    """The ridges and hips from above, as (n, 2, 2) segments."""
    pitched = [p for p in parts if isinstance(p.roof, Roof) and p.roof.ridge > p.roof.gutter]
    eaves, tops = (ring[..., :2] for ring in eaves_and_tops(pitched))
    (dx, dy), (ux, uy) = (tops - eaves).T, (eaves[:, 1] - eaves[:, 0]).T
    is_hip = (np.abs((dx * ux + dy * uy) * (dy * ux - dx * uy)) > 1e-6).T  # not along a wall
    ridges = np.stack([tops, np.roll(tops, -1, axis=1)], axis=2)
    is_ridge = np.hypot(*(ridges[:, :, 0] - ridges[:, :, 1]).transpose(2, 0, 1)) > 1e-6
    is_ridge[:, 2:] &= is_ridge[:, [1, 0]]  # the far sides of a top with no breadth repeat the near
    segments = [np.stack([eaves, tops], axis=2)[is_hip], ridges[is_ridge]]
    for part in parts:
        if isinstance(part.roof, FreeRoof):
            rings = (ring[:, :2] for face in part.faces for ring in face.rings)
            segments += [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings]
    return np.concatenate(segments)
