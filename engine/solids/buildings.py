"""Parts to buildings: one closed solid for each house, with its figures."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import count

import numpy as np
import shapely

from engine.geometry.overlay import common, joined, without
from engine.model.building import Building, Outline
from engine.model.house import House, new_house_id
from engine.model.part import Part, polygons_of_parts
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress, no_progress
from engine.solids.faces import FaceTable
from engine.solids.heights import RoofFaces
from engine.solids.plots import HousePlot, Plots
from engine.solids.shell import Shell
from engine.solids.union import NoSolid, shells_of
from engine.solids.voids import unmeasured
from engine.surface.survey import Surface

SMALLEST_PIECE = 1.0  # m²; of what clipping leaves beside the main piece
NARROWEST_YARD = 0.8  # metres
_OVERHANG = 0.01  # m²
_AROUND = 5  # cells of the surface that a house is built with, beyond itself
CUT_BY_NODATA = "The footprint is cut back to where the DEM has heights."


def build_buildings(
    parts: Sequence[Part],
    surface: Surface,
    outlines: Sequence[Outline] | None = None,
    progress: Progress = no_progress,
    on_failure: Callable[[House], None] = lambda house: None,
    pool: ProcessPool = SERIAL,
) -> tuple[Building, ...]:
    """The solids of parts just as they are, in the order of their lowest part ids.

    A part without a roof, or wholly over nodata, is in no building. `on_failure` is told of each
    house for which even the simplest solid fails.
    """
    plots = Plots(parts, outlines)
    built = _build_each(plots.plots, plots, surface, pool, progress)
    for plot, buildings in zip(plots.plots, built, strict=True):
        if buildings is None:
            on_failure(plot.house)
    return _in_order([building for buildings in built for building in buildings or ()])


def rebuild(
    buildings: Sequence[Building],
    old_parts: Sequence[Part],
    new_parts: Sequence[Part],
    surface: Surface,
    outlines: Sequence[Outline] | None = None,
    pool: ProcessPool = SERIAL,
) -> tuple[Building, ...]:
    """What `build_buildings` gives for `new_parts`. Untouched buildings stay the same objects."""
    old, new = ({part.id: part for part in parts} for parts in (old_parts, new_parts))
    changed = {key for key in old | new if old.get(key) is not new.get(key)}
    changed = {key for key in changed if old.get(key) != new.get(key)}
    stale = changed.union(*(b.part_ids for b in buildings if not changed.isdisjoint(b.part_ids)))
    plots = Plots(new_parts, outlines)
    touched = [parts[key] for parts in (old, new) for key in changed & parts.keys()]
    stale.update(near.id for part in touched for near in plots.parts_meeting(part.polygon))
    left = {name for part in touched for name in (part.house, part.outline)}
    due = []
    for plot in plots.plots:
        if not stale.isdisjoint(plot.house.part_ids) or plot.house.id in left:
            stale.update(plot.house.part_ids)
            due.append(plot)
    fresh = [each for built in _build_each(due, plots, surface, pool) for each in built or ()]
    return _in_order([b for b in buildings if stale.isdisjoint(b.part_ids)] + fresh)


def _in_order(buildings: list[Building]) -> tuple[Building, ...]:
    return tuple(sorted(buildings, key=lambda building: (building.part_ids[0], building.id)))


def _build_each(
    due: Sequence[HousePlot],
    plots: Plots,
    surface: Surface,
    pool: ProcessPool,
    progress: Progress = no_progress,
) -> list[list[Building] | None]:
    """Each house goes to a worker with its neighbours and its own piece of the surface."""
    sites = []
    for plot in due:
        given = [plot.outline.area] if plot.outline else []
        bounds = shapely.total_bounds([*polygons_of_parts(plot.house.parts), *given])
        around = bounds + _AROUND * surface.dem.pixel * np.array([-1, -1, 1, 1])
        sites.append((plot, plots.within(shapely.box(*bounds)), surface.crop(tuple(around))))
    return pool.map(_try_to_build, sites, partial(progress, "solids"))


def _try_to_build(site: tuple[HousePlot, Plots, Surface]) -> list[Building] | None:
    try:
        return _buildings_of(*site)
    except NoSolid:
        return None


def _buildings_of(plot: HousePlot, plots: Plots, surface: Surface) -> list[Building]:
    """One building for each connected piece of a house."""
    parts, outline = plot.house.parts, plot.outline
    rooms = [plots.room_for(part) for part in parts]
    room = joined(rooms)
    if not room.area:
        return []
    void = unmeasured(room, surface.dem)
    measured = room if void.is_empty else without(room, void)
    clips = [
        own if void.is_empty or _needs_no_dem(part) else without(own, void)
        for part, own in zip(parts, rooms, strict=True)
    ]
    lids = [common(hole, outline.area) if outline else hole for hole in _pinholes(room)]
    shells, fallback = shells_of(
        parts,
        [None if _fits(part, clip) else clip for part, clip in zip(parts, clips, strict=True)],
        [
            lid
            for lid in lids
            if lid.area > 1e-6 and not lid.intersects(void) and not plots.parts_meeting(lid)
        ],
        partial(_floor, surface),
    )
    pieces = sorted(((_footprint(shell), shell) for shell in shells), key=lambda p: -p[0].area)
    if outline and not fallback and not all(map(_needs_no_dem, parts)):
        beyond = outline.area.difference(shapely.box(*surface.dem.bounds))
        if beyond.area + room.area - measured.area > SMALLEST_PIECE:
            fallback = CUT_BY_NODATA
    polygons = polygons_of_parts(parts)
    buildings: list[Building] = []
    for footprint, shell in pieces:
        shared = shapely.area(
            clips if len(pieces) == 1 else shapely.intersection(polygons, footprint, grid_size=1e-7)
        )
        inside = shared > np.minimum(shapely.area(polygons) / 2, 0.05)
        members = [part for part, is_in in zip(parts, inside, strict=True) if is_in]
        is_crumb = footprint.area < min(SMALLEST_PIECE, 0.9 * shapely.area(polygons[inside]).sum())
        if members and not is_crumb:
            is_named = outline or members[0].house
            stem = (
                plot.house.id
                if is_named
                else new_house_id(members[0].id, plots.names - {plot.house.id})
            )
            name = _name(stem, plots.names, {building.id for building in buildings})
            buildings.append(
                Building(
                    id=name,
                    part_ids=tuple(part.id for part in members),
                    footprint=footprint,
                    vertices=shell.vertices,
                    faces=shell.faces,
                    roof_type=_main_family(members, shared[inside]),
                    fallback=fallback,
                    confidence=_confidence(members, shared[inside]),
                    attributes=outline.attributes if outline else {},
                    **_figures(shell, surface),
                )
            )
    return buildings


def _fits(part: Part, room: shapely.Geometry) -> bool:
    """Whether a roof needs no clipping. A face that was adjusted may overhang its part."""
    roofed = sum(face.polygon.area for face in part.faces)
    return room is part.polygon and roofed < room.area + _OVERHANG


def _pinholes(area: shapely.Geometry) -> np.ndarray:
    """The holes that are too small or too narrow to be a yard."""
    rings = [ring for piece in shapely.get_parts(area) for ring in piece.interiors]
    holes = np.array([shapely.Polygon(ring) for ring in rings], dtype=object)
    return holes[shapely.is_empty(shapely.buffer(holes, -NARROWEST_YARD / 2))]


def _needs_no_dem(part: Part) -> bool:
    """A roof that the user shaped, or that images gave, is not extrapolated."""
    return part.edited or part.source == "images"


def _floor(surface: Surface, corners: np.ndarray) -> float:
    """The lowest ground under a house, so that no wall floats on a slope."""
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


def _name(house: str, of_houses: Collection[str], of_pieces: Collection[str]) -> str:
    """The largest piece of a house has its id, and the others a number after it."""
    if house not in of_pieces:
        return house
    names = (f"{house}-{number}" for number in count(2))
    return next(name for name in names if name not in of_pieces and name not in of_houses)


def _main_family(parts: Sequence[Part], areas: np.ndarray) -> str:
    covered: Counter[str] = Counter()
    for part, area in zip(parts, areas, strict=True):
        if family := part.family:
            covered[family] += area
    return covered.most_common(1)[0][0]


def _confidence(parts: Sequence[Part], areas: np.ndarray) -> float | None:
    """The mean over the parts that the run found. What a user shaped needs none."""
    values = np.array([None if part.edited else part.confidence for part in parts], float)
    known = np.isfinite(values)
    return float(np.average(values[known], weights=areas[known])) if known.any() else None


def _figures(shell: Shell, surface: Surface) -> dict:
    table = FaceTable(*shell)
    roof_levels = table.corners[table.kinds[table.face] == "roof", 2]
    _, cells, heights = RoofFaces.of_solids([shell]).on_grid(surface.dem)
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
