"""Roofs for all that the parts leave bare of a given footprint."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from engine.geometry.overlay import common, joined, without
from engine.geometry.rectangle import Rect
from engine.model.building import Outline
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.fit import best_roof
from engine.roofs.forms import FLAT
from engine.solids.assigning import wall_angle
from engine.solids.draft import BARE_COST, NARROWEST_PART, Change, Draft
from engine.solids.sides import bounding, carried_on, moved, points_of, side_towards, sides_of
from engine.surface.survey import Surface

PART_COST = 10.0  # what a further part must save
SPLIT_ABOVE = 20.0  # the cost at which a bare piece is roofed in two halves instead
SWEEP_DEPTH = 2.5  # metres that a side may advance over bare ground in one step
THINNEST_HALF = 1.0
LOWEST_ROOF = 0.3
_NO_WIDTH = 2e-4
_OVERSHOOT = 0.01
_FEWEST_CELLS_FOR_SLOPES = 24


def cover(draft: Draft, outline: Outline, new_ids: Iterator[int]) -> None:
    """Draw parts out and add new ones, whichever fits the DEM better, until nothing is bare."""
    dem = draft.surface.dem
    room = common(outline.area, shapely.box(*dem.bounds))
    for key in draft.movable():
        _sweep(draft, key, room)
    pending = _bare(draft, room)
    spare_id = next(new_ids)
    while pending:
        pieces = _bare(draft, pending.pop())
        if not pieces:
            continue
        *smaller, piece = pieces
        pending += smaller
        blank = Part(spare_id, _around(piece, room), outline=outline.id)
        cost, change = _best_cover(draft, piece, blank)
        measured = len(dem.cells_in(piece)[0]) * dem.pixel**2
        is_divisible = blank.rect.length > 3 * THINNEST_HALF and measured > 2
        if is_divisible and cost + BARE_COST * measured > SPLIT_ABOVE + PART_COST:
            pending += _halves(piece, blank.rect, draft.surface)
            continue
        draft.apply(change)
        if spare_id in draft.parts:
            spare_id = next(new_ids)
    _drop_needless(draft, room)


def _bare(draft: Draft, area: shapely.Geometry) -> list[shapely.Polygon]:
    """The pieces of an area that no part covers, the largest last."""
    if area.is_empty:
        return []
    roofs = [draft.areas[key] for key in draft.near(area)]
    # Sides that coincide but for rounding would leave needles that join far pieces into one.
    pieces = shapely.get_parts(without(area, joined(roofs, _NO_WIDTH)))
    return sorted(pieces[shapely.area(pieces) > _NO_WIDTH**2], key=lambda piece: piece.area)


def _grown(draft: Draft, part: Part, steps: dict[int, float]) -> list[Change]:
    """The part with its roof stretched, and with its slopes continued if they stay in the air."""
    stretched, continued = moved(part, steps), carried_on(part, steps)
    if continued == stretched or not continued.roof:
        return [[stretched]]
    ground = draft.surface.ground[draft.surface.dem.nearest_cells(*continued.rect.corners().T)]
    in_the_air = continued.roof.gutter > ground.max() + LOWEST_ROOF
    return [[stretched], [continued]] if in_the_air else [[stretched]]


def _sweep(draft: Draft, key: int, room: shapely.Geometry) -> None:
    """Advance each side of a part over what is bare before it, as far as that fits."""
    for heading in [side.outward for side in sides_of(draft.parts[key].rect)]:
        part = draft.parts[key]
        side = side_towards(part.rect, heading)
        strip = common(room, side.strip(SWEEP_DEPTH))
        bare = _bare(draft, strip)
        reaches = [side.local(points_of(piece)).real for piece in bare]
        depths = sorted({reach.max() for reach in reaches if reach.min() < _OVERSHOOT})
        for depth in depths[::-1][:3]:
            gained = shapely.area(shapely.intersection(bare, side.strip(depth))).sum()
            if depth < SWEEP_DEPTH - 1e-6:
                # A thin strip may hold no cell; else the roof must fit most of it.
                allowance = 2.0 - 0.7 * BARE_COST * gained
                if draft.improve(_grown(draft, part, {side.number: depth}), allowance):
                    break


def _around(piece: shapely.Polygon, room: shapely.Geometry) -> Rect:
    """The tighter of two rectangles: along the piece's own sides, or along the footprint's."""
    rects = (
        bounding(points_of(piece), wall_angle(a), NARROWEST_PART + 1e-9) for a in (room, piece)
    )
    return min(rects, key=lambda rect: rect.area)


def _best_cover(draft: Draft, piece: shapely.Polygon, blank: Part) -> tuple[float, Change]:
    points = points_of(piece)
    options: list[tuple[float, Part]] = []
    for key in draft.near(piece, _OVERSHOOT):
        if key not in draft.fixed:
            part = draft.parts[key]
            steps = {s.number: max(s.local(points).real.max(), 0) for s in sides_of(part.rect)}
            for (grown,) in _grown(draft, part, steps):
                # Where no cell decides, the least growth wins.
                options.append((0.01 * (grown.rect.area - part.rect.area), grown))
    options += [
        (PART_COST, replace(blank, roof=r)) for r in _roofs(blank.rect, piece, draft.surface)
    ]
    costs = draft.costs([[part] for _, part in options], urgent=piece)
    totals = [cost + extra for cost, (extra, _) in zip(costs, options, strict=True)]
    return min(totals), [options[int(np.argmin(totals))][1]]


def _roofs(rect: Rect, piece: shapely.Polygon, surface: Surface) -> Iterator[Roof]:
    """Roofs for a new part, from the cells of the piece alone."""
    dem = surface.dem
    cells = dem.cells_in(piece)
    if not len(cells[0]):
        cells = dem.nearest_cells(*shapely.get_coordinates(piece.point_on_surface()).T)
    level = float(max(np.median(surface.filled[cells]), surface.ground[cells].max() + LOWEST_ROOF))
    yield Roof(level, level, model=FLAT)
    if len(cells[0]) >= _FEWEST_CELLS_FOR_SLOPES:
        near = surface.crop(piece.bounds)
        own = shapely.intersects_xy(piece, *near.dem.centres(*np.indices(near.filled.shape)))
        heights = np.where(own, near.dem.heights, np.float32(np.nan))
        yield best_roof(rect, replace(near, dem=replace(near.dem, heights=heights)))


def _halves(piece: shapely.Polygon, rect: Rect, surface: Surface) -> list[shapely.Geometry]:
    """Cut where the heights change most, so that each half is as level as can be."""
    cells = surface.dem.cells_in(piece)
    heights = surface.filled[cells] - surface.filled[cells].mean()
    points = np.transpose(surface.dem.centres(*cells)) @ (1, 1j)
    cuts = []
    for side in sides_of(rect)[::2]:
        depths = -side.local(points).real
        order = np.argsort(depths, kind="stable")
        before, between = np.arange(1, len(order)), (depths[order[1:]] + depths[order[:-1]]) / 2
        explained = np.cumsum(heights[order])[:-1] ** 2 / (before * before[::-1])
        span = rect.area / side.length
        cuts.append((0.0, span, span / 2, side))
        clear = np.abs(between - span / 2) < span / 2 - THINNEST_HALF
        if clear.any():
            cuts.append(
                (explained[clear].max(), span, between[clear][explained[clear].argmax()], side)
            )
    *_, depth, side = max(cuts, key=lambda cut: cut[:3])
    half = side._replace(middle=side.middle + side.outward).strip(-1 - depth, -1)
    return [common(piece, half), without(piece, half)]


def _drop_needless(draft: Draft, room: shapely.Geometry) -> None:
    """Remove the parts that others have grown over, and that add next to nothing."""
    for key in draft.movable()[::-1]:
        part = draft.parts[key]
        if draft.costs([[]], without=key)[0] < PART_COST / 4:
            draft.remove(key)
            if _bare(draft, common(room, part.rect.polygon())):
                draft.apply([part])
