"""Bringing a project's solids up to date, with only the changed pieces of the DEM in memory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import shapely

from engine.editing.nearby import (
    bounds_of,
    buildings_near,
    outlines_near,
    parts_meeting,
    parts_within,
)
from engine.model.house import House, houses_of
from engine.model.part import Part, polygons_of_parts
from engine.model.project import Project
from engine.model.result import Result
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress, no_progress
from engine.quality.residuals import part_fits
from engine.solids.buildings import rebuild
from engine.surface.dem import Bounds
from engine.surface.survey import Surface
from engine.tiles.grid import widened

_NEIGHBOURLY = 2.0  # metres; a change to a part alters no building that lies farther away


@dataclass(frozen=True)
class SurfaceSource:
    """Gives a surface that holds a box. Changes farther apart than `side` get one each."""

    over: Callable[[Bounds], Surface]
    side: float | None = None  # metres; None where all of the DEM is in memory


def reach_of(parts: Iterable[Part], result: Result) -> Bounds:
    """The box round some parts, and round every building that a change to them may alter."""
    parts = list(parts)
    areas = list(polygons_of_parts(parts))
    near = buildings_near(result.buildings, widened(bounds_of(areas), _NEIGHBOURLY))
    named = {part.outline for part in parts}
    given = [outline.area for outline in result.outlines if outline.id in named]
    return bounds_of([*areas, *given, *(building.footprint for building in near)])


def with_solids(
    project: Project,
    built: Project,
    surfaces: SurfaceSource,
    progress: Progress = no_progress,
    pool: ProcessPool = SERIAL,
) -> Project:
    """A project with all its solids and fits, given an earlier one whose own are up to date."""
    old, new = ({part.id: part for part in each.result.parts} for each in (built, project))
    changed = [id for id in old | new if old.get(id) is not new.get(id)]
    changed = [id for id in changed if not _same_shape(old.get(id), new.get(id))]
    pieces = defaultdict(list)
    for id in changed:
        x, y = (new.get(id) or old[id]).rect[:2]
        pieces[surfaces.side and (x // surfaces.side, y // surfaces.side)].append(id)
    result = replace(built.result, outlines=project.result.outlines)
    fits = dict(built.fits)
    for done, ids in enumerate(pieces.values()):
        progress("solids", done / len(pieces))
        before, after = ([parts[id] for id in ids if id in parts] for parts in (old, new))
        reach = reach_of(before + after, result)
        surface = surfaces.over(reach)
        result = _with_changes(result, set(ids), after, surface, reach, pool)
        for id in ids:
            fits.pop(id, None)
        fits |= part_fits(after, surface.dem)
    return replace(project, result=replace(project.result, buildings=result.buildings), fits=fits)


def houses_without_solid(result: Result) -> list[House]:
    """The houses that are in no export. The result's solids must be up to date."""
    built = {id for building in result.buildings for id in building.part_ids}
    names = {part.house for part in result.parts if part.id in built}
    return list(houses_of(part for part in result.parts if part.house not in names).values())


def _same_shape(old: Part | None, new: Part | None) -> bool:
    if old is None or new is None:
        return False
    return replace(old, locked=new.locked) == new


def _with_changes(
    result: Result,
    ids: set[int],
    after: Sequence[Part],
    surface: Surface,
    reach: Bounds,
    pool: ProcessPool,
) -> Result:
    """The surface holds `reach`: that of the parts with those ids, both before and after."""
    seen = widened(surface.dem.bounds, result.settings.max_side)
    parts = (*(part for part in result.parts if part.id not in ids), *after)
    held = parts_within(result.parts, seen)
    names = {part.house for part in (*after, *parts_meeting(held, shapely.box(*reach)))}
    if None not in names:  # else only all the parts can tell which of them form a house
        whole = polygons_of_parts([part for part in held if part.house in names])
        around = shapely.box(*bounds_of([shapely.box(*reach), *whole]))
        stems = tuple(f"{name}-" for name in names)  # a house's pieces must not take these ids
        namesakes = [part for part in held if part.house and part.house.startswith(stems)]
        held = (*parts_meeting(held, around, _NEIGHBOURLY), *namesakes)
    near = ids | {part.id for part in held}
    old_near, new_near = ([p for p in each if p.id in near] for each in (result.parts, parts))
    outlines = outlines_near(result.outlines, seen) if result.outlines else None
    buildings = rebuild(result.buildings, old_near, new_near, surface, outlines, pool)
    return replace(result, parts=parts, buildings=buildings)
