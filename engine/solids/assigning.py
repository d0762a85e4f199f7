"""Rectangles shared out among given footprints, before their roofs are fitted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import shapely

from engine.geometry.overlay import common, joined, without
from engine.geometry.rectangle import Rect
from engine.model.building import Outline
from engine.model.part import Part, polygons_of_parts
from engine.progress import Progress
from engine.solids.draft import NARROWEST_PART
from engine.solids.sides import bounding, moved, points_of, sides_of
from engine.solids.squaring import GREATEST_TURN
from engine.surface.survey import Surface

LOWEST_BUILDING = 1.0  # metres above the ground
LEAST_MEASURED_SHARE = 0.1
LEAST_RAISED_SHARE = 0.1
LEAST_ROOF_SHARE, _DOUBTFUL = 0.05, 0.1  # of its cells, with at least this evidence
NARROWEST_SHARE = 1.2  # a rectangle that reaches less far into a footprint is not its part
TO_THE_WALL = 1.25  # a side moves this far to reach the outline
GREATEST_SWING = 0.75


def why_unbuildable(outline: Outline, surface: Surface) -> str | None:
    dem = surface.dem
    if not outline.area.intersects(shapely.box(*dem.bounds)):
        return "It lies outside the DEM."
    cells = dem.cells_in(outline.area)
    if not len(cells[0]):
        cells = dem.nearest_cells(*shapely.get_coordinates(outline.area.point_on_surface()).T)
    above = dem.heights[cells] - surface.ground[cells]
    above = above[np.isfinite(above)]
    if len(above) < LEAST_MEASURED_SHARE * len(cells[0]):
        return "The DEM has no heights there."
    if np.mean(above > LOWEST_BUILDING) < LEAST_RAISED_SHARE:
        return f"The DEM shows nothing there that is {LOWEST_BUILDING:g} m above the ground."
    if np.mean(surface.evidence[cells] > _DOUBTFUL) < LEAST_ROOF_SHARE:
        return "The DEM shows only trees there. If it is a building, mark it as one (--marks)."
    return None


def assigned(
    parts: Sequence[Part], outlines: Sequence[Outline], surface: Surface, progress: Progress
) -> tuple[Part, ...]:
    """The rectangles, shared out among given footprints.

    Each footprint gets its own cut of the rectangles on it, turned and drawn out to its walls.
    Parts that have a roof stay as they are.
    """
    kept = [part for part in parts if part.roof]
    found = [part for part in parts if not part.roof]
    tree, kept_tree = (
        shapely.STRtree(polygons_of_parts(found)),
        shapely.STRtree(polygons_of_parts(kept)),
    )
    new_ids = count(max((part.id for part in parts), default=0) + 1)
    unused = {part.id for part in found}
    shares = []
    for done, outline in enumerate(outlines):
        progress("solids", done / len(outlines))
        if why_unbuildable(outline, surface):
            continue
        users = [kept[i] for i in kept_tree.query(outline.area) if kept[i].outline == outline.id]
        room = without(outline.area, joined(polygons_of_parts(users)))
        room = common(room, shapely.box(*surface.dem.bounds))
        near = [found[index] for index in sorted(tree.query(room, "intersects"))]
        for part in _to_the_walls(list(_cuts(near, room)), room):
            number = part.id if part.id in unused else next(new_ids)
            unused.discard(number)
            shares.append(replace(part, id=number, outline=outline.id))
    return (*kept, *shares)


def wall_angle(area: shapely.Geometry, near: float | None = None, within: float = 0.0) -> float:
    """The direction that most of an area's rim has, modulo a right angle.

    With `near`, it is sought `within` that angle of it, and `near` is the answer if there is none.
    """
    rings = shapely.get_rings(shapely.get_parts(area))
    edges = np.concatenate([np.diff(points_of(ring)) for ring in rings])
    lengths, angles = np.abs(edges), np.angle(edges)
    if near is not None:
        close = np.abs(np.angle(np.exp(4j * (angles - near)))) / 4 < within
        if lengths[close].sum() < 2 * NARROWEST_SHARE:
            return near
        lengths, angles = lengths[close], angles[close]
    longest = np.argsort(-lengths, kind="stable")[:50]
    support = np.cos(4 * (angles[longest, None] - angles)).clip(0) ** 50 @ lengths
    angle = float(angles[longest[np.argmax(support * lengths[longest] ** 0.1)]])
    return angle if near is None else near + math.remainder(angle - near, math.pi / 2)


def _cuts(parts: Sequence[Part], room: shapely.Geometry) -> Iterator[Part]:
    for part in parts:
        for piece in shapely.get_parts(common(room, part.rect.polygon())):
            core = piece.buffer(-NARROWEST_SHARE / 2, join_style="mitre")
            if not core.is_empty:
                body = common(core.buffer(NARROWEST_SHARE / 2, join_style="mitre"), piece)
                yield replace(part, rect=_along_walls(body, part.rect, room))


def _along_walls(piece: shapely.Geometry, rect: Rect, room: shapely.Geometry) -> Rect:
    points = points_of(piece)
    cut = bounding(points, rect.angle, NARROWEST_PART)
    within = min(GREATEST_TURN, 2 * GREATEST_SWING / cut.length)
    walls = common(room, piece.buffer(2 * TO_THE_WALL, quad_segs=2))
    angle = wall_angle(walls, cut.angle, within)
    turned = Rect.from_sides(cut.x, cut.y, cut.length, cut.width, angle)
    return bounding(points_of(common(room, turned.polygon())), angle, NARROWEST_PART)


def _to_the_walls(parts: list[Part], room: shapely.Geometry) -> list[Part]:
    """Move out each side that has only a thin, empty strip of the footprint before it."""
    taken = joined(polygons_of_parts(parts))
    drawn_out = []
    for part in parts:
        steps = {}
        for side in sides_of(part.rect):
            strip = common(room, side.strip(TO_THE_WALL, min(0.3, side.length / 4)))
            if strip.area > 0 and common(strip, taken).area < strip.area / 4:
                depth = float(np.max(side.local(points_of(strip)).real))
                if depth < TO_THE_WALL - 1e-6:
                    steps[side.number] = depth
        drawn_out.append(moved(part, steps))
    return drawn_out
