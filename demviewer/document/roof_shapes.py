"""Many roofs as arrays at once, fast enough to follow a run."""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter

import numpy as np
import shapely

from engine.geometry.rectangle import corners_of
from engine.model.part import Part

_SHAPE = attrgetter(*(f"roof.{name}" for name in ("gutter", "ridge", "upper_rise", *"abcd")))


def corners_of_parts(parts: Sequence[Part]) -> np.ndarray:
    """(n, 4, 2): the corners of their rectangles."""
    # numpy reads one flat stream several times faster than a list of named tuples.
    return corners_of(np.fromiter(chain.from_iterable(part.rect for part in parts), float))


def eaves_and_tops(parts: Sequence[Part]) -> tuple[np.ndarray, np.ndarray]:
    """Two (n, 4, 3) rings for parts that have a `Roof`, corner for corner.

    The top is a rectangle, which a ridge narrows to a line. Four slopes join it to the eaves.
    That of a mansard is its kerb.
    """
    corners = corners_of_parts(parts)
    numbers = np.fromiter(chain.from_iterable(map(_SHAPE, parts)), float).reshape(-1, 7)
    gutter, ridge, upper_rise, a, b, c, d = numbers.T[:, :, None]
    along, across = corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0]
    length, width = (np.linalg.norm(side, axis=1, keepdims=True) for side in (along, across))
    # Slopes that would cross meet under the stated ridge.
    reach = 1 / np.maximum(1, np.maximum((a + b) / width, (c + d) / length))
    s = np.hstack([c, -d, -d, c]) * reach / length
    t = np.hstack([a, a, -b, -b]) * reach / width
    tops = corners + s[..., None] * along[:, None] + t[..., None] * across[:, None]
    summit = gutter + reach * np.maximum(ridge - upper_rise - gutter, 0)
    return np.dstack([corners, gutter.repeat(4, 1)]), np.dstack([tops, summit.repeat(4, 1)])


def is_plain(part: Part) -> bool:
    """Whether `eaves_and_tops` gives all of its roof."""
    roof = part.catalogue_roof
    return roof is not None and part.boundary is None and not roof.upper_rise


def edges_of(polygons: Sequence[shapely.Geometry] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(n, 2, 2) segments with the inside on their left, and the index of the polygon of each."""
    oriented = shapely.orient_polygons(np.asarray(polygons, dtype=object))
    rings, owner = shapely.get_rings(oriented, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero(ring[:-1] == ring[1:])
    return np.stack([points[first], points[first + 1]], axis=1), owner[ring[first]]


def roof_lines(parts: Sequence[Part]) -> np.ndarray:
    """The ridges, hips, valleys and steps from above, as (n, 2, 2) segments."""
    faceted = [part for part in parts if not is_plain(part) and len(part.faces) > 1]
    edges, _ = edges_of([face.polygon for part in faceted for face in part.faces])
    _, once = np.unique(_middles(edges), return_index=True)
    outlines = _middles(edges_of([part.polygon for part in faceted])[0])
    inner = edges[once][~np.isin(_middles(edges[once]), outlines)]
    plain = [p for p in parts if is_plain(p) and p.roof and p.roof.ridge > p.roof.gutter]
    return np.concatenate([_ridges_and_hips(plain), inner])


def _ridges_and_hips(pitched: Sequence[Part]) -> np.ndarray:
    eaves, tops = (ring[..., :2] for ring in eaves_and_tops(pitched))
    (dx, dy), (ux, uy) = (tops - eaves).T, (eaves[:, 1] - eaves[:, 0]).T
    is_hip = (np.abs((dx * ux + dy * uy) * (dy * ux - dx * uy)) > 1e-6).T  # not along a wall
    ridges = np.stack([tops, np.roll(tops, -1, axis=1)], axis=2)
    is_ridge = np.hypot(*(ridges[:, :, 0] - ridges[:, :, 1]).transpose(2, 0, 1)) > 1e-6
    is_ridge[:, 2:] &= is_ridge[:, [1, 0]]  # the far sides of a top with no breadth repeat the near
    return np.concatenate([np.stack([eaves, tops], axis=2)[is_hip], ridges[is_ridge]])


def _middles(edges: np.ndarray) -> np.ndarray:
    """A number for each segment's middle, to the millimetre, by which twins are known."""
    x, y = (edges.sum(axis=1) * 500).round().astype(np.int64).T
    return x * 2**31 + y
