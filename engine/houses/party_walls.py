"""Party walls run straight across a block, also through a roof that several houses share."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

import numpy as np
import shapely
from scipy import ndimage

from engine.geometry.direction import main_direction
from engine.geometry.overlay import polygons_of
from engine.geometry.rectangle import Rect
from engine.houses.terraces import chimney_walls
from engine.model.house import TOUCHING
from engine.model.part import Part
from engine.surface.survey import Surface

NARROWEST_HOUSE, DEPTHS = 4.3, (5.5, 22.0)  # metres along a row, and across it
LOWEST_ROW = 6.0  # metres; the roof of a bungalow has many lines, and no party wall
_SAMPLE_EVERY = 0.25  # metres
_BREAK, _BREAK_IN_NOISE = 0.08, 3.0  # metres by which a roof leaves its model at a party wall
_STEP, _VALLEY = 0.3, 0.35  # metres, within half a metre to each side
_ACROSS = 0.6  # the share of the depth over which any of those must run
_BREAK_IN_SCATTER = 4.0  # times the median of that over the whole roof
_COARSEST = 0.7  # metres; larger cells, or more blur, show no such break and no chimney
_WIDEST = 13.0  # metres; a line between two wider pieces is no party wall
_HAIR = 0.01  # m²
_SNAP = 0.8  # metres to a corner of the part
_SHORTEST_WALL, _SMALLEST_PIECE = 0.6, 4.0  # metres; m²


def houses_in_a_row(part: Part, surface: Surface) -> list[Part]:
    """The part, cut where a valley, a step, a break in the DEM or a chimney shows a party wall."""
    if part.roof is None or part.outline or part.polygon.area < 2 * NARROWEST_HOUSE * DEPTHS[0]:
        return [part]
    rect = Rect.around(part.polygon)
    ground = surface.ground[surface.dem.nearest_cells(rect.x, rect.y)].item()
    if part.roof.ridge - ground < LOWEST_ROW:
        return [part]
    rect = Rect.holding(part.polygon, main_direction(part.polygon))
    along, across = _walls_shown(part, rect, surface)
    if len(across) > len(along):
        return cut_along(
            part, [np.column_stack(rect.to_map([0, rect.length], [t, t])) for t in across]
        )
    if not along and _shows_detail(surface):
        along = chimney_walls(part, rect, surface, ground)
    return cut_along(part, [np.column_stack(rect.to_map([t, t], [0, rect.width])) for t in along])


def cut_along(part: Part, lines: Iterable[np.ndarray]) -> list[Part]:
    """Along each (2, 2) line, drawn on through the part, unless that would leave a sliver."""
    pieces = [part]
    for line in lines:
        pieces = [half for piece in pieces for half in _halves(piece, line)]
    return pieces


def _halves(part: Part, line: np.ndarray) -> Sequence[Part]:
    """The line moves to where most of the roof's corners beside it are, if that cuts cleanly."""
    polygon, way = part.polygon, (line[1] - line[0]) / math.dist(*line)
    normal = way[::-1] * (-1, 1)
    corners = shapely.get_coordinates([face.polygon.simplify(1e-3) for face in part.faces])
    offsets = (corners - line[0]) @ normal
    if offsets.min() > -_SNAP or offsets.max() < _SNAP:
        return [part]
    reach, near = polygon.length + math.dist(line[0], corners[0]), offsets[np.abs(offsets) < _SNAP]
    _, first, counts = np.unique(near.round(2), return_index=True, return_counts=True)
    shortest = min(_SHORTEST_WALL, _shortest_wall([polygon]) - 1e-3)
    for offset in *near[first[np.argsort(-counts, kind="stable")]], 0.0:
        box = line[0] + offset * normal + reach * np.array([-way, way, way, -way])
        sides = (shapely.Polygon(box + np.outer((0, 0, s, s), reach * normal)) for s in (1, -1))
        cut = [
            each
            for side in sides
            for each in polygons_of(polygon.intersection(side, grid_size=1e-6))
        ]
        cut = [each.simplify(1e-3) for each in cut]
        is_sound = all(p.area > _SMALLEST_PIECE and p.buffer(-_SHORTEST_WALL).area for p in cut)
        if is_sound and _shortest_wall(cut) >= shortest:
            halves = [part.cut_to(each) for each in cut]
            if _count_slivers(halves) <= _count_slivers([part]):
                return halves
    return [part]


def _count_slivers(parts: Sequence[Part]) -> int:
    """But for the hairs that rounding leaves, which the solids drop."""
    return sum(
        face.is_sliver and face.polygon.area > _HAIR for part in parts for face in part.faces
    )


def _shortest_wall(polygons: Sequence[shapely.Polygon]) -> float:
    rings = (shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons))
    return min(np.hypot(*np.diff(ring, axis=0).T).min() for ring in rings)


def _shows_detail(surface: Surface) -> bool:
    return max(surface.dem.pixel, surface.blur) < _COARSEST


def _walls_shown(part: Part, rect: Rect, surface: Surface) -> tuple[list[float], list[float]]:
    """How far along the rectangle, and how far across it, a line runs right over the roof."""
    dem, spans = surface.dem, (rect.length, rect.width)
    steps = [np.arange(_SAMPLE_EVERY / 2, span, _SAMPLE_EVERY) for span in spans]
    if not any(DEPTHS[0] < depth < DEPTHS[1] for depth in spans):
        return [], []
    x, y = rect.to_map(*np.meshgrid(*steps, indexing="ij"))
    inside, roof = shapely.contains_xy(part.polygon, x, y), np.full(x.shape, np.nan)
    roof[inside] = part.heights(x[inside], y[inside])
    cells = (y - dem.bottom) / dem.pixel - 0.5, (x - dem.left) / dem.pixel - 0.5
    misfit = ndimage.map_coordinates(surface.filled, cells, order=1, mode="nearest") - roof
    least = max(_BREAK, _BREAK_IN_NOISE * surface.noise)
    least = least if _shows_detail(surface) else math.inf
    return _lines_over(roof, misfit, steps[0], least), _lines_over(
        roof.T, misfit.T, steps[1], least
    )


def _lines_over(
    roof: np.ndarray, misfit: np.ndarray, places: np.ndarray, least: float
) -> list[float]:
    """The places of the rows that show a party wall, the plainest first."""
    reach = round(0.5 / _SAMPLE_EVERY)
    before, here, after = np.s_[: -2 * reach], np.s_[reach:-reach], np.s_[2 * reach :]
    rise, change = roof[after] - roof[before], misfit[after] - misfit[before]
    bend, jump = roof[after] + roof[before] - 2 * roof[here], np.abs(np.diff(roof, 2, axis=0))
    is_level = np.abs(rise) < 0.02
    is_step = (
        ndimage.maximum_filter1d(np.nan_to_num(jump), 2, axis=0)[reach - 1 : 1 - reach] > _STEP
    )
    depths = np.isfinite(rise).sum(axis=1)
    shown = [((bend > _VALLEY) | is_step).sum(axis=1)]
    least = max(
        least, _BREAK_IN_SCATTER * np.median(np.abs(change[is_level]) if is_level.any() else 0)
    )
    shown += [(is_level & (sign * change > least)).sum(axis=1) for sign in (1, -1)]
    is_shown = np.max(shown, axis=0) > _ACROSS * depths
    is_deep = (DEPTHS[0] < depths * _SAMPLE_EVERY) & (depths * _SAMPLE_EVERY < DEPTHS[1])
    sharpness = np.nansum(np.abs(bend), axis=1) + np.nansum(np.abs(change).clip(max=0.3), axis=1)
    walls = [0.0, float(places[-1])]
    for row in np.argsort(-sharpness, kind="stable"):
        place = float(places[here][row])
        is_clear = min(abs(place - wall) for wall in walls) > NARROWEST_HOUSE
        if is_clear and is_deep[row] and is_shown[row]:
            walls.append(place)
    walls.sort()
    gaps = np.diff(walls)
    return np.compress(np.minimum(gaps[1:], gaps[:-1]) < _WIDEST, walls[1:-1]).tolist()


def seams_into(part: Part, bodies: Sequence[shapely.Geometry]) -> list[np.ndarray]:
    """(2, 2) walls between the houses beside a part, which end at it."""
    seams = []
    for one, other in combinations(bodies, 2):
        if not one.dwithin(other, TOUCHING):
            continue
        shared = shapely.line_merge(one.boundary & other.buffer(TOUCHING, join_style="mitre"))
        for line in shapely.get_parts(shared.simplify(2 * TOUCHING)):
            for ends in map(np.array, pairwise(shapely.get_coordinates(line))):
                touches = shapely.dwithin(part.polygon, shapely.points(ends), _SNAP)
                if math.dist(*ends) > NARROWEST_HOUSE and touches.sum() == 1:
                    seams.append(ends)
    return seams
