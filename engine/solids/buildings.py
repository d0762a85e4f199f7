"""Parts to buildings: one closed solid for each block, with its figures."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import count

import numpy as np
import shapely

from engine.model.building import Building, Outline
from engine.model.part import Part
from engine.model.roof import FacetRoof
from engine.progress import Progress, no_progress
from engine.solids.blocks import Block, Layout, areas_of
from engine.solids.faces import FaceTable
from engine.solids.heights import roof_cells
from engine.solids.overlay import common, joined, without
from engine.solids.shell import Shell
from engine.solids.union import shells_of
from engine.solids.voids import unmeasured
from engine.surface.survey import Surface

SMALLEST_PIECE = 1.0  # m²; of what clipping leaves beside the main piece
NARROWEST_YARD = 0.8  # metres
CUT_BY_NODATA = "The footprint is cut back to where the DEM has heights."


def build_buildings(
    parts: Sequence[Part],
    surface: Surface,
    outlines: Sequence[Outline] | None = None,
    progress: Progress = no_progress,
) -> tuple[Building, ...]:
    """The solids of parts just as they are, in the order of their lowest part ids.

    A part without a roof, or wholly over nodata, is in no building.
    """
    layout = Layout(parts, outlines)
    buildings = []
    for done, block in enumerate(layout.blocks):
        progress("solids", done / len(layout.blocks))
        buildings += _buildings_of(block, layout, surface)
    return _in_order(buildings)


def rebuild(
    buildings: Sequence[Building],
    old_parts: Sequence[Part],
    new_parts: Sequence[Part],
    surface: Surface,
    outlines: Sequence[Outline] | None = None,
) -> tuple[Building, ...]:
    """What `build_buildings` gives for `new_parts`. Untouched buildings stay the same objects."""
    old, new = ({part.id: part for part in parts} for parts in (old_parts, new_parts))
    changed = {key for key in old | new if old.get(key) is not new.get(key)}
    changed = {key for key in changed if old.get(key) != new.get(key)}
    stale = changed.union(*(b.part_ids for b in buildings if not changed.isdisjoint(b.part_ids)))
    left_outlines = {old[key].outline for key in changed if key in old}
    layout = Layout(new_parts, outlines)
    fresh = []
    for block in layout.blocks:
        ids = [part.id for part in block.parts]
        if not stale.isdisjoint(ids) or (block.outline and block.outline.id in left_outlines):
            stale.update(ids)
            fresh += _buildings_of(block, layout, surface)
    return _in_order([b for b in buildings if stale.isdisjoint(b.part_ids)] + fresh)


def _in_order(buildings: list[Building]) -> tuple[Building, ...]:
    return tuple(sorted(buildings, key=lambda building: (building.part_ids[0], building.id)))


def _buildings_of(block: Block, layout: Layout, surface: Surface) -> list[Building]:
    rectangles = areas_of(block.parts)
    covered = joined(rectangles)
    pinholes = _pinholes(covered)
    whole = joined([covered, *pinholes]) if len(pinholes) else covered
    room = layout.room_for(block, whole)
    if not room.area:
        return []
    void = unmeasured(room, surface.dem)
    measured = room if void.is_empty else without(room, void)
    clips = [room if _needs_no_dem(part) else measured for part in block.parts]
    shells, fallback = shells_of(
        block.parts,
        [None if clip is whole else clip for clip in clips],
        [lid for hole in pinholes if (lid := common(hole, measured)).area],
        partial(_floor, surface),
    )
    pieces = sorted(((_footprint(shell), shell) for shell in shells), key=lambda p: -p[0].area)
    if block.outline and not fallback and not all(map(_needs_no_dem, block.parts)):
        beyond = block.outline.area.difference(shapely.box(*surface.dem.bounds))
        if beyond.area + room.area - measured.area > SMALLEST_PIECE:
            fallback = CUT_BY_NODATA
    buildings: list[Building] = []
    for footprint, shell in pieces:
        shared = shapely.area(shapely.intersection(rectangles, footprint, grid_size=1e-7))
        inside = shared > np.minimum(shapely.area(rectangles) / 2, 0.05)
        members = [part for part, is_in in zip(block.parts, inside, strict=True) if is_in]
        is_crumb = footprint.area < min(SMALLEST_PIECE, 0.9 * sum(p.rect.area for p in members))
        if members and not is_crumb:
            name = _name(block, members, layout, {building.id for building in buildings})
            buildings.append(
                Building(
                    id=name,
                    part_ids=tuple(part.id for part in members),
                    footprint=footprint,
                    vertices=shell.vertices,
                    faces=shell.faces,
                    roof_type=_main_family(members, shared[inside]),
                    fallback=fallback,
                    attributes=block.outline.attributes if block.outline else {},
                    **_figures(shell, surface),
                )
            )
    return buildings


def _pinholes(area: shapely.Geometry) -> np.ndarray:
    """The holes that are too small or too narrow to be a yard."""
    rings = [ring for piece in shapely.get_parts(area) for ring in piece.interiors]
    holes = np.array([shapely.Polygon(ring) for ring in rings], dtype=object)
    return holes[shapely.is_empty(shapely.buffer(holes, -NARROWEST_YARD / 2))]


def _needs_no_dem(part: Part) -> bool:
    """A roof that the user shaped, or that images gave, is not extrapolated."""
    return part.edited or (isinstance(part.roof, FacetRoof) and part.roof.source == "images")


def _floor(surface: Surface, corners: np.ndarray) -> float:
    """The lowest ground under a block, so that no wall floats on a slope."""
    hull = shapely.convex_hull(shapely.multipoints(corners))
    rim = shapely.get_coordinates(shapely.segmentize(hull, surface.dem.pixel))
    x, y = np.vstack([rim, corners]).T
    half = surface.dem.pixel / 2  # the ground at a point lies between that of the cells around it
    around = np.add.outer([-half, -half, half, half], x), np.add.outer([-half, half] * 2, y)
    return float(surface.ground[surface.dem.nearest_cells(*around)].min())


def _footprint(shell: Shell) -> shapely.Polygon:
    floor = next(face for face in shell.faces if face.kind == "ground")
    exterior, *holes = (shell.vertices[list(ring[::-1]), :2] for ring in floor.rings)
    return shapely.Polygon(exterior, holes)


def _name(block: Block, members: Sequence[Part], layout: Layout, taken: set[str]) -> str:
    if block.outline and not taken:
        return block.outline.id
    stem = block.outline.id if block.outline else f"building-{members[0].id}"
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(name for name in names if name not in taken and not layout.is_given(name))


def _main_family(parts: Sequence[Part], areas: np.ndarray) -> str:
    covered: Counter[str] = Counter()
    for part, area in zip(parts, areas, strict=True):
        if part.roof:
            covered[part.roof.family(part.rect)] += area
    return covered.most_common(1)[0][0]


def _figures(shell: Shell, surface: Surface) -> dict:
    table = FaceTable(*shell)
    roof_levels = table.corners[table.kinds[table.face] == "roof", 2]
    cells, heights = roof_cells(table, surface.dem)
    errors = heights - surface.dem.heights[cells]
    known = np.isfinite(errors)
    return {
        "ground": float(shell.vertices[:, 2].min()),
        "gutter": float(roof_levels.min()),
        "ridge": float(roof_levels.max()),
        "volume": table.volume,
        "rmse": float(np.sqrt(np.mean(errors[known] ** 2))) if known.any() else None,
        "nodata_share": float(1 - known.mean()) if known.size else 1.0,
    }
