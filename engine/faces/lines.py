"""The lines along which faces may end: ridges where planes meet, and walls where heights step."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from engine.faces.borders import Borders, runs_of, trace_borders
from engine.faces.cells import OPEN, CellGrid, cells_at
from engine.faces.directions import face_directions, folded, gradient_votes, slope_votes, wall_votes
from engine.faces.planes import Segmentation
from engine.faces.polylines import Segments, fit_segments
from engine.faces.prior import ShapePrior, coarseness
from engine.faces.site import SearchArea
from engine.geometry.rectangle import Rect, corners_of
from engine.model.part import Part

_SEGMENT_COST = 0.25  # cubic details of squared distance along a wall that a segment must save
_OBLIQUE, _FREE = 6.0, 1.5  # times that: off the house's direction, and before that is known
_SHORTEST_OBLIQUE = 2.5  # details
_OBLIQUE_POWER, _SECOND_CHANCE = 0.5, 1.5  # of the coarseness; times as long, for a doubtful one
_SHORTEST_RIDGE = 0.9
_RIDGE_GAP = 3.0
_RIDGE_REACH = (
    2.0  # cells of blur more; where the border may be a ridge or a step, both are offered
)
_IN_LINE = 0.6  # details; a wall this near to the line of a longer one is part of it
_WALL_GAP = 3.0  # details
_OVERRUN = 2.0  # details that a line is drawn on past its ends
_UNDER_A_CROWN = 4.0  # details more
_FARTHEST = 25.0  # metres that it may go to meet another
_FIRM_SHARE = 0.8  # of its own length, for that other
_RECTANGLE_VOTES, _GIVEN_VOTES = 0.3, 2.0  # against a wall of the same length
_RECTANGLE_TURN = math.radians(15)


class WallFinder:
    """Finds straight walls along the borders of labelled cells, and beside the rectangles."""

    def __init__(
        self,
        grid: CellGrid,
        area: SearchArea,
        catalogue: Sequence[Part],
        prior: ShapePrior,
        blur: float,
    ) -> None:
        self._grid, self._prior, self._blur = grid, prior, blur
        self._is_given = area.is_given
        self._rects = [part.rect for part in catalogue]
        self._cost = _SEGMENT_COST * prior.detail**3 / grid.pixel
        rings = shapely.get_rings(shapely.orient_polygons(shapely.simplify(area.plots, 0.02)))
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        follows = ring[:-1] == ring[1:]
        self._fixed = Segments.between(corners[:-1][follows], corners[1:][follows])

    def directions(self, found: Segmentation) -> np.ndarray:
        """For each plane an angle, from the walls, the slopes and the rectangles together."""
        unknown = np.full(len(found.planes), np.nan)
        rims = trace_borders(self._grid, found.labels, found.labels)
        votes = [
            wall_votes(*self._walls(found, rims, unknown, _FREE), self._prior),
            slope_votes(found, self._grid, self._prior),
            gradient_votes(found, self._grid, self._prior),
        ]
        others = [(_sides_of(self._rects), _RECTANGLE_VOTES)]
        for sides, share in others + [(self._fixed, _GIVEN_VOTES)] * self._is_given:
            inside = sides.middle + self._prior.detail * sides.directions[:, ::-1] * (-1, 1)
            labels = self._labels_at(found, inside)
            votes.append(
                wall_votes(sides.where(labels != OPEN), labels[labels != OPEN], self._prior, share)
            )
        return face_directions(found, votes, self._grid, self._prior)

    def lines(self, found: Segmentation, directions: np.ndarray) -> np.ndarray:
        """(n, 2, 2) lines that reach each other, or the rim of their plot."""
        detail, fixed = self._prior.detail, self._fixed
        rims = trace_borders(self._grid, found.labels, found.labels)
        ridges = _ridges(rims, found.planes, self._grid, self._blur)
        shortest = _SHORTEST_OBLIQUE * detail * coarseness(self._grid.tolerance) ** _OBLIQUE_POWER
        offered = []
        for cost in _OBLIQUE, _FREE:  # the energy chooses between a slanted wall and its stairs
            walls, labels = self._walls(found, rims, directions, cost)
            is_square = np.abs(folded(walls.angle - directions[labels])) < 1e-6
            is_long = 2 * walls.half > shortest * (1 if cost == _OBLIQUE else _SECOND_CHANCE)
            offered.append(walls.where(np.where(is_square, cost == _OBLIQUE, is_long)))
        walls, slanted = offered
        sides = _sides_of(self._squared_rectangles(found, directions))
        lines = _in_line(
            fixed, ridges, self._under_crowns(walls), Segments.joined(sides, slanted), detail
        )
        return _drawn_on(lines, fixed, _OVERRUN * detail)

    def _walls(
        self, found: Segmentation, rims: Borders, directions: np.ndarray, oblique: float
    ) -> tuple[Segments, np.ndarray]:
        """The steps and the outlines, each with the label of the roof above it."""
        grid, labels = self._grid, found.labels
        rise, on_ridge = _rises(rims, found.planes, grid, self._blur)
        chains = [(rims, (rims.other != OPEN) & (rise > 0) & ~on_ridge)]
        if not self._is_given:
            outline = trace_borders(grid, labels, np.where(labels == OPEN, OPEN, 0))
            chains.append((outline, np.ones(len(outline.own), bool)))
        fitted, owners = [], []
        for borders, chosen in chains:
            rows, offsets = runs_of(borders, chosen)
            own, costs = borders.own[rows], (self._cost, oblique * self._cost)
            segments, amid = fit_segments(borders.points[rows], offsets, directions[own], *costs)
            fitted.append(segments.where(segments.half > 0.4 * grid.pixel))
            owners.append(own[amid[segments.half > 0.4 * grid.pixel]])
        return Segments.joined(*fitted), np.concatenate(owners)

    def _under_crowns(self, walls: Segments) -> Segments:
        """A wall that ends at a tree may well go on beneath it."""
        detail, ways = self._prior.detail, np.stack([-walls.directions, walls.directions], axis=1)
        ahead = walls.ends[:, :, None] + detail * ways[:, :, None] * np.array([0.5, 1, 2])[:, None]
        is_hidden = (self._grid.crown[cells_at(self._grid, *ahead.T)] > 0.5).any(axis=0).T
        more = is_hidden * np.minimum(_UNDER_A_CROWN * detail, 2 * walls.half)[:, None]
        return Segments.between(*(walls.ends + more[..., None] * ways).swapaxes(0, 1))

    def _squared_rectangles(self, found: Segmentation, directions: np.ndarray) -> list[Rect]:
        """Those that lie nearly along the direction of their roof, turned to it."""
        labels = self._labels_at(found, np.reshape([rect[:2] for rect in self._rects], (-1, 2)))
        turns = folded(directions[labels] - [rect.angle for rect in self._rects])
        return [
            Rect.from_sides(rect.x, rect.y, rect.length, rect.width, rect.angle + turn)
            for rect, label, turn in zip(self._rects, labels, turns.tolist(), strict=True)
            if label != OPEN and abs(turn) < _RECTANGLE_TURN
        ]

    def _labels_at(self, found: Segmentation, points: np.ndarray) -> np.ndarray:
        return found.labels[cells_at(self._grid, *points.T)]


def _sides_of(rects: Sequence[Rect]) -> Segments:
    corners = corners_of(rects)
    return Segments.between(corners.reshape(-1, 2), np.roll(corners, -1, axis=1).reshape(-1, 2))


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
    chosen = _rises(rims, planes, grid, blur + _RIDGE_REACH * grid.pixel)[1] & (
        rims.own < rims.other
    )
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


def _in_line(
    fixed: Segments, ridges: Segments, walls: Segments, sides: Segments, detail: float
) -> Segments:
    """The lines that the DEM can tell apart: each takes in the later ones that lie on it.

    Fixed walls and ridges stay where they are, and a wall moves to the mean of those that it took.
    The doubtful `sides`, such as the rectangles', only lengthen their hosts.
    """
    walls, sides = (each.where(np.argsort(-each.half, kind="stable")) for each in (walls, sides))
    every, within = Segments.joined(fixed, ridges, walls, sides), _IN_LINE * detail
    first_ridge, first_wall, first_side = np.cumsum([len(s.half) for s in (fixed, ridges, walls)])
    ends, directions = every.ends, every.directions
    host, guest = shapely.STRtree(every.boxes()).query(every.boxes(_WALL_GAP * detail))
    is_pair = (host < guest) & (guest >= first_wall)
    host, guest = host[is_pair], guest[is_pair]
    offsets = ends[guest] - every.middle[host, None]
    along = (offsets * directions[host, None]).sum(axis=2)
    across = (offsets * directions[host, None, ::-1] * (-1, 1)).sum(axis=2)
    askew = np.abs(np.sin(every.angle[host] - every.angle[guest]))
    is_parallel = askew < np.where(host < first_wall, 0.05, math.sin(math.pi / 8))
    reach = within * np.where(guest < first_side, 1, 2)
    is_near = (np.abs(across.mean(axis=1)) < reach) & (np.abs(across).max(axis=1) < 1.5 * reach)
    gap = np.abs(along.mean(axis=1)) - every.half[guest] - every.half[host]
    is_covered = np.abs(along).max(axis=1) < every.half[host] + within
    joins = (
        is_parallel & is_near & (gap < _WALL_GAP * detail) & ((host >= first_ridge) | is_covered)
    )
    low, high, taken = -every.half, every.half.copy(), np.zeros(len(every.half), bool)
    weight, moment = every.half.copy(), np.zeros(len(every.half))
    for pair in np.flatnonzero(joins).tolist():
        one, other = host[pair], guest[pair]
        if not taken[one] and not taken[other]:
            taken[other] = True
            low[one], high[one] = min(low[one], *along[pair]), max(high[one], *along[pair])
            if first_wall <= one < other < first_side:
                weight[one] += every.half[other]
                moment[one] += every.half[other] * across[pair].mean()
    taken[:first_ridge] = True
    middles = every.middle + directions * ((low + high) / 2)[:, None]
    middles += directions[:, ::-1] * (-1, 1) * (moment / weight.clip(1e-9))[:, None]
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
