"""The lines along which faces may end: ridges where planes meet, and walls where heights step."""

import math
from dataclasses import replace

import numpy as np
import shapely

from engine.faces.borders import Borders, runs_of, trace_borders
from engine.faces.cells import OPEN, CellGrid
from engine.faces.planes import Segmentation
from engine.faces.polylines import Segments, fit_segments
from engine.faces.regularity import directions_at, face_directions, regular_planes
from engine.faces.tolerance import coarseness

_SEGMENT_COST = 0.16  # m³; squared distance along a metre of wall that one more segment must save
_SEGMENT_POWER = 1.5  # of the coarseness
_SHORTEST_RIDGE = 0.9
_RIDGE_GAP = 3.0
_IN_LINE = 0.55  # pixels; a shorter wall this near to the line of a longer one is part of it
_WALL_GAP = 3.0
_OVERRUN = 1.6  # metres that a line is drawn on past its ends
_FARTHEST = 25.0  # and how far it may go to meet another
_FIRM_SHARE = 0.8  # of its own length, for that other


def lines_of(
    found: Segmentation, grid: CellGrid, fixed: Segments, has_outline: bool, blur: float
) -> tuple[Segmentation, np.ndarray]:
    """The planes made regular, and (n, 2, 2) lines that reach each other or the `fixed` walls."""
    labels = found.labels
    rims = trace_borders(grid, labels, labels)
    outline = trace_borders(grid, labels, np.where(labels == OPEN, OPEN, 0))
    scale = coarseness(grid.tolerance)
    cost = _SEGMENT_COST * max(2 * grid.pixel, 1) ** 2 * scale**_SEGMENT_POWER / grid.pixel

    def walls(planes: np.ndarray, directions: np.ndarray) -> Segments:
        rise, on_ridge = _rises(rims, planes, grid, blur)
        chains = [(rims, (rims.other != OPEN) & (rise > 0) & ~on_ridge)]
        if not has_outline:
            chains.append((outline, np.ones(len(outline.own), bool)))
        fitted = []
        for borders, chosen in chains:
            rows, offsets = runs_of(borders, chosen)
            angles = directions_at(directions, borders.own[rows])
            segments, _ = fit_segments(borders.points[rows], offsets, angles, cost)
            fitted.append(segments.where(segments.half > 0.4 * grid.pixel))
        return Segments.joined(*fitted)

    rough = Segments.joined(walls(found.planes, np.full(len(found.planes), np.nan)), fixed)
    directions = face_directions(found, rough, rims.points, rims.own, grid.pixel)
    planes = regular_planes(found, directions, grid)
    ridges = _ridges(rims, planes, grid, blur)
    steps = _in_line(
        walls(planes, directions), fixed, max(_IN_LINE * grid.pixel, 0.25 * math.sqrt(scale))
    )
    overrun = max(_OVERRUN, 2.5 * grid.pixel)
    return replace(found, planes=planes), _drawn_on(Segments.joined(ridges, steps), fixed, overrun)


def drawn_across(lines: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """The (n, 2, 2) lines, with each that ends inside one of the pieces drawn on to its rim."""
    ends, others = lines.reshape(-1, 2).copy(), lines[:, ::-1].reshape(-1, 2)
    piece, end = shapely.STRtree(shapely.points(ends)).query(pieces, "contains")
    ways = (ends - others)[end] / np.linalg.norm(ends - others, axis=1)[end, None]
    far = ends[end] + ways * shapely.length(pieces[piece])[:, None]
    rays = shapely.linestrings(np.stack([ends[end], far], axis=1))
    on_rim = shapely.intersection(rays, shapely.boundary(pieces[piece]))
    reach = np.nan_to_num(shapely.distance(shapely.points(ends[end]), on_rim))
    ends[end] += ways * (reach[:, None] + 0.01)
    return ends.reshape(-1, 2, 2)


def _rises(
    rims: Borders, planes: np.ndarray, grid: CellGrid, blur: float
) -> tuple[np.ndarray, np.ndarray]:
    """How far each side's own plane lies above the other, and whether the two meet there."""
    apart = planes[rims.own] - planes[rims.other]
    rise = apart[:, 0] + (apart[:, 1:] * rims.points).sum(axis=1)
    bend = np.hypot(apart[:, 1], apart[:, 2])
    # Between planes that hardly differ, the cells' border strays far from the true line.
    reach = np.maximum((grid.pixel + blur / 2) * bend, np.minimum(grid.tolerance, 2.5 * bend))
    return rise, (rims.other != OPEN) & (np.abs(rise) < reach)


def _ridges(rims: Borders, planes: np.ndarray, grid: CellGrid, blur: float) -> Segments:
    """The stretches of the planes' intersections that the cells' borders follow."""
    chosen = _rises(rims, planes, grid, blur)[1] & (rims.own < rims.other)
    own, other, points = rims.own[chosen], rims.other[chosen], rims.points[chosen]
    apart = planes[own] - planes[other]
    apart /= np.hypot(apart[:, 1], apart[:, 2])[:, None]
    feet = points - apart[:, 1:] * (apart[:, 0] + (apart[:, 1:] * points).sum(axis=1))[:, None]
    along = apart[:, 1] * feet[:, 1] - apart[:, 2] * feet[:, 0]
    order = np.lexsort((along, other, own))
    goes_on = (np.diff(own[order]) == 0) & (np.diff(other[order]) == 0)
    breaks = np.flatnonzero(~goes_on | (np.diff(along[order]) > _RIDGE_GAP))
    if not len(order):
        return Segments.between(feet, feet)
    ridges = Segments.between(
        feet[order[np.append(0, breaks + 1)]], feet[order[np.append(breaks, -1)]]
    )
    return ridges.where(2 * ridges.half > _SHORTEST_RIDGE)


def _in_line(walls: Segments, fixed: Segments, within: float) -> Segments:
    """Longer walls take in the shorter ones that lie on their line. Fixed ones swallow them."""
    every = Segments.joined(fixed, walls.where(np.argsort(-walls.half, kind="stable")))
    ends, directions = every.ends, every.directions
    host, guest = shapely.STRtree(every.boxes()).query(every.boxes(_WALL_GAP))
    is_pair = (host < guest) & (guest >= len(fixed.half))
    host, guest = host[is_pair], guest[is_pair]
    offsets = ends[guest] - every.middle[host, None]
    along = (offsets * directions[host, None]).sum(axis=2)
    across = (offsets * directions[host, None, ::-1] * (-1, 1)).sum(axis=2)
    is_parallel = np.abs(np.sin(every.angle[host] - every.angle[guest])) < math.sin(math.pi / 8)
    is_near = (np.abs(across.mean(axis=1)) < within) & (np.abs(across).max(axis=1) < 1.6 * within)
    is_covered = np.abs(along).max(axis=1) < every.half[host] + within
    is_near &= np.abs(along.mean(axis=1)) - every.half[guest] - every.half[host] < _WALL_GAP
    joins = is_parallel & is_near & ((host >= len(fixed.half)) | is_covered)
    low, high = -every.half, every.half.copy()
    taken = np.zeros(len(low), bool)
    for pair in np.flatnonzero(joins).tolist():
        one, other = host[pair], guest[pair]
        if not taken[one] and not taken[other]:
            taken[other] = True
            low[one], high[one] = min(low[one], *along[pair]), max(high[one], *along[pair])
    taken[: len(fixed.half)] = True
    middles = every.middle + directions * ((low + high) / 2)[:, None]
    return Segments(middles, every.angle, (high - low) / 2).where(~taken)


def _drawn_on(lines: Segments, fixed: Segments, overrun: float) -> np.ndarray:
    """Each line, drawn on by the overrun, and at least until it crosses another."""
    longer = lines._replace(half=lines.half + overrun)
    obstacles = Segments.joined(longer, fixed)
    starts = lines.ends.reshape(-1, 2)
    ways = np.stack([-lines.directions, lines.directions], axis=1).reshape(-1, 2)
    rays = shapely.linestrings(np.stack([starts, starts + _FARTHEST * ways], axis=1))
    ray, hit = shapely.STRtree(obstacles.boxes()).query(rays)
    normals = obstacles.directions[hit, ::-1] * (-1, 1)
    closing = (ways[ray] * normals).sum(axis=1)
    # A much shorter line may itself end in the open, and would then close nothing.
    is_firm = obstacles.half[hit] - overrun > _FIRM_SHARE * lines.half[ray // 2]
    is_firm |= hit >= len(lines.half)
    crosses = is_firm & (np.abs(closing) > 0.1)
    ray, hit, normals, closing = ray[crosses], hit[crosses], normals[crosses], closing[crosses]
    distances = ((obstacles.middle[hit] - starts[ray]) * normals).sum(axis=1) / closing
    misses = obstacles.where(hit).distances(starts[ray] + distances[:, None] * ways[ray])
    meets = (misses < 1e-6) & (distances >= 0) & (distances <= _FARTHEST)
    nearest = np.full(len(starts), np.inf)
    np.minimum.at(nearest, ray[meets], distances[meets])
    reach = np.where(np.isfinite(nearest), np.maximum(nearest + 0.01, overrun), _FARTHEST)
    return (starts + reach[:, None] * ways).reshape(-1, 2, 2)
