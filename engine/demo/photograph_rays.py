"""Ray casting for the town's photographs: convex blocks on a height field, in sunlight."""

import math
from typing import NamedTuple

import numpy as np

from engine.kernels import inlined, kernel

_MARCH = 0.8  # metres of height between two looks at the height field
_SKYLIGHT = 0.42
_OCTAVES = 5


class Scenery(NamedTuple):
    """The town as convex blocks, for rays to meet.

    A point is in a block where a x + b y + c z + d <= 0 for each of its planes.
    """

    planes: np.ndarray  # (blocks, planes, 4), with unit normals
    tones: np.ndarray  # (blocks, 2): reflectance, and the contrast of its texture
    land: np.ndarray  # heights of the ground and the crowns
    land_tones: np.ndarray
    pixel: float
    lowest: float
    sun: tuple[float, float, float]  # unit vector towards it
    grain: float  # metres across the finest texture


@kernel
def cast(scenery: Scenery, blocks: np.ndarray, rays: np.ndarray, land_top: float) -> np.ndarray:
    """The light along each ray, given as x, y at height 0 and their change per metre of height.

    Only the `blocks` listed are looked at, and no land above `land_top`.
    """
    light = np.empty(len(rays), np.float32)
    planes, land, pixel = scenery.planes, scenery.land, scenery.pixel
    sun_x, sun_y, sun_z = scenery.sun
    for ray in range(len(rays)):
        x0, y0, dx, dy = rays[ray, 0], rays[ray, 1], rays[ray, 2], rays[ray, 3]
        z, block, face = _highest_block(planes, blocks, x0, y0, dx, dy)
        land_z = _land_hit(land, pixel, x0, y0, dx, dy, land_top, max(z, scenery.lowest))
        on_land, z = land_z > z, max(z, land_z)
        x, y = x0 + dx * z, y0 + dy * z
        if on_land:
            east = _sample(land, pixel, x + 0.2, y) - _sample(land, pixel, x - 0.2, y)
            north = _sample(land, pixel, x, y + 0.2) - _sample(land, pixel, x, y - 0.2)
            length = math.sqrt(east * east + north * north + 0.16)
            nx, ny, nz = -east / length, -north / length, 0.4 / length
            tone, contrast = _sample(scenery.land_tones, pixel, x, y), 0.3
        else:
            nx, ny, nz = planes[block, face, 0], planes[block, face, 1], planes[block, face, 2]
            tone, contrast = scenery.tones[block, 0], scenery.tones[block, 1]
        sunlight = max(nx * sun_x + ny * sun_y + nz * sun_z, 0.0)
        if sunlight > 0:
            dx, dy = sun_x / sun_z, sun_y / sun_z
            x0, y0 = x - dx * z, y - dy * z
            if (
                _highest_block(planes, blocks, x0, y0, dx, dy)[0] > z + 0.01
                or _land_hit(land, pixel, x0, y0, dx, dy, land_top, z + 1.0) > z
            ):
                sunlight = 0.0
        texture = 1 + contrast * _texture(x + 0.37 * z, y + 0.23 * z, scenery.grain)
        light[ray] = tone * texture * (_SKYLIGHT + (1 - _SKYLIGHT) * sunlight)
    return light


@inlined
def _highest_block(
    planes: np.ndarray, blocks: np.ndarray, x0: float, y0: float, dx: float, dy: float
) -> tuple[float, int, int]:
    """The height, the block and the face at which a line from above first enters one."""
    best_z, best_block, best_face = -1e9, 0, 0
    for block in blocks:
        enters, leaves, entered = 1e9, best_z, 0
        for face in range(planes.shape[1]):
            a, b = planes[block, face, 0], planes[block, face, 1]
            rate = a * dx + b * dy + planes[block, face, 2]
            z = -(a * x0 + b * y0 + planes[block, face, 3]) / (rate if rate else 1e-12)
            if rate < 0:
                leaves = max(leaves, z)
            elif z < enters:
                enters, entered = z, face
            if enters <= leaves:
                break
        if enters > leaves:
            best_z, best_block, best_face = enters, block, entered
    return best_z, best_block, best_face


@inlined
def _land_hit(
    land: np.ndarray,
    pixel: float,
    x0: float,
    y0: float,
    dx: float,
    dy: float,
    top: float,
    end: float,
) -> float:
    """The height at which a line from above meets the land, or -1e9 if it is not above `end`."""
    # Steps at fixed heights, so that a pixel does not depend on the window that it is read in.
    z, clear = math.ceil(top / _MARCH) * _MARCH, 1.0
    while z > end:
        gap = z - _sample(land, pixel, x0 + dx * z, y0 + dy * z)
        if gap < 0:
            return z + _MARCH * gap / (gap - clear)
        z, clear = z - _MARCH, gap
    return -1e9


@inlined
def _sample(grid: np.ndarray, pixel: float, x: float, y: float) -> float:
    """Bilinear; the border goes on for ever."""
    u = min(max(x / pixel - 0.5, 0.0), grid.shape[1] - 1.001)
    v = min(max(y / pixel - 0.5, 0.0), grid.shape[0] - 1.001)
    column, row = int(u), int(v)
    s, t = u - column, v - row
    south = grid[row, column] * (1 - s) + grid[row, column + 1] * s
    return south * (1 - t) + (grid[row + 1, column] * (1 - s) + grid[row + 1, column + 1] * s) * t


@inlined
def _texture(x: float, y: float, grain: float) -> float:
    """Value noise at several scales, each turned against the last; mostly within -1 and 1."""
    total, u, v = 0.0, x / grain, y / grain
    for _ in range(_OCTAVES):
        u, v = 0.8 * u + 0.6 * v + 17.3, 0.8 * v - 0.6 * u
        column, row = math.floor(u), math.floor(v)
        s, t = u - column, v - row
        south = _speck(column, row) * (1 - s) + _speck(column + 1, row) * s
        north = _speck(column, row + 1) * (1 - s) + _speck(column + 1, row + 1) * s
        total += south * (1 - t) + north * t
        u, v = u / 2, v / 2
    return total / math.sqrt(_OCTAVES)


@inlined
def _speck(column: int, row: int) -> float:
    mixed = (column * 73856093 ^ row * 19349663) & 0x7FFFFFFF
    mixed = ((mixed ^ mixed >> 15) * 1274126177) & 0x7FFFFFFF
    mixed = ((mixed ^ mixed >> 13) * 1103515245) & 0x7FFFFFFF
    return mixed / 2.0**30 - 1
