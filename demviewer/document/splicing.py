"""Changing one piece of a result, with only that piece of the DEM in memory."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import shapely

from demviewer.document.site import Site, bounds_of
from engine.model.building import Building, Outline
from engine.model.part import Part, polygons_of_parts
from engine.model.result import Result
from engine.pipeline import NO_BUILDINGS
from engine.progress import Progress
from engine.solids.buildings import rebuild
from engine.surface.dem import Bounds
from engine.surface.survey import Surface
from engine.tiles.grid import widened

_TOUCHING = 2.0  # metres; parts farther apart are never in one building
_PIECE_CELLS_A_SIDE = 600
_MOST_CELLS_EDITED = 1_000_000
_RIVAL_SHARE = 0.3  # of a new part; with more of it under kept ones, it gives way


@dataclass(frozen=True, eq=False)
class Beyond:
    """What lies too far from a region for the run on it to see."""

    result: Result
    kept_ids: frozenset[int]  # of the nearer parts, which the run was given
    searched: shapely.Geometry | None  # this region and the earlier ones; None for all


def parts_within(parts: Sequence[Part], bounds: Bounds) -> tuple[Part, ...]:
    """Those whose middle lies in a box."""
    left, bottom, right, top = bounds
    return tuple(p for p in parts if left <= p.rect.x <= right and bottom <= p.rect.y <= top)


def buildings_near(buildings: Sequence[Building], bounds: Bounds) -> tuple[Building, ...]:
    footprints = [building.footprint for building in buildings]
    return tuple(compress(buildings, shapely.intersects(shapely.box(*bounds), footprints)))


def outlines_near(outlines: Sequence[Outline], bounds: Bounds) -> tuple[Outline, ...]:
    areas = [outline.area for outline in outlines]
    return tuple(compress(outlines, shapely.intersects(shapely.box(*bounds), areas)))


def reach_of(parts: Iterable[Part], result: Result) -> Bounds:
    """The box round some parts, and round every building that a change to them may alter."""
    parts = list(parts)
    areas = list(polygons_of_parts(parts))
    near = buildings_near(result.buildings, widened(bounds_of(areas), _TOUCHING))
    named = {part.outline for part in parts}
    given = [outline.area for outline in result.outlines if outline.id in named]
    return bounds_of([*areas, *given, *(building.footprint for building in near)])


def too_spread(parts: Sequence[Part], site: Site) -> bool:
    """Whether the piece of a large area under them would take too long to survey."""
    if site.source is None or not parts:
        return False
    x, y = [part.rect.x for part in parts], [part.rect.y for part in parts]
    return site.cells_in((min(x), min(y), max(x), max(y))) > _MOST_CELLS_EDITED


def with_parts(old: Result, parts: tuple[Part, ...], surface: Surface) -> Result:
    """The surface must hold the `reach_of` all the parts that differ."""
    before = {part.id: part for part in old.parts}
    differing = {part.id for part in parts if before.pop(part.id, None) is not part} | before.keys()
    seen = widened(surface.dem.bounds, old.settings.max_side)
    ids = differing | {part.id for part in parts_within(old.parts, seen)}
    old_near, new_near = ([p for p in each if p.id in ids] for each in (old.parts, parts))
    outlines = outlines_near(old.outlines, seen) if old.outlines else None
    buildings = rebuild(old.buildings, old_near, new_near, surface, outlines)
    return replace(old, parts=parts, buildings=buildings)


def only(result: Result, part_ids: set[int]) -> Result:
    """Those parts, and the buildings that are made of them alone."""
    parts = tuple(part for part in result.parts if part.id in part_ids)
    buildings = tuple(b for b in result.buildings if part_ids.issuperset(b.part_ids))
    return replace(result, parts=parts, buildings=buildings)


def joined(found: Result, rest: Beyond) -> Result:
    """What a run on a region found, with all the rest."""
    beyond, kept_ids = rest.result, rest.kept_ids
    highest = max((part.id for part in beyond.parts), default=0)
    found = _renumbered(found, highest - max(kept_ids, default=0), kept_ids)
    parts = sorted((*beyond.parts, *found.parts), key=lambda part: part.id)
    buildings = sorted((*beyond.buildings, *found.buildings), key=lambda b: (b.part_ids[0], b.id))
    built = {building.id for building in buildings}
    skipped = {each.id: each for each in (*beyond.skipped, *found.skipped) if each.id not in built}
    return replace(
        found,
        parts=tuple(parts),
        buildings=tuple(buildings),
        outlines=beyond.outlines,
        skipped=tuple(skipped.values()),
        warnings=tuple(w for w in found.warnings if not (parts and w == NO_BUILDINGS)),
    )


def with_kept(found: Result, keep: Sequence[Part], site: Site, progress: Progress) -> Result:
    """A run in tiles knows of no earlier parts: put them back, in place of their new rivals."""
    result = _renumbered(found, max((part.id for part in keep), default=0), frozenset())
    kept_ids, side = {part.id for part in keep}, _PIECE_CELLS_A_SIDE * site.pixel
    pieces: dict[tuple[float, float], list[Part]] = defaultdict(list)
    for part in keep:
        pieces[part.rect.x // side, part.rect.y // side].append(part)
    for done, piece in enumerate(pieces.values()):
        progress("keeping", done / len(pieces))
        taken = shapely.union_all(polygons_of_parts(piece))
        around = parts_within(result.parts, widened(taken.bounds, found.settings.max_side))
        new = [part for part in around if part.id not in kept_ids]
        areas = polygons_of_parts(new)
        covered = shapely.area(shapely.intersection(areas, taken)) / shapely.area(areas)
        rivals = {part.id: part for part in compress(new, np.greater(covered, _RIVAL_SHARE))}
        surface = site.surveyed_over(reach_of([*piece, *rivals.values()], result))
        others = (part for part in result.parts if part.id not in rivals)
        result = with_parts(result, (*piece, *others), surface)
    return result


def _renumbered(result: Result, shift: int, kept_ids: frozenset[int]) -> Result:
    """Raise the id of each part that was not kept, and the names that derive from those ids."""
    if shift <= 0:
        return result

    def raised(part_id: int) -> int:
        return part_id if part_id in kept_ids else part_id + shift

    def renamed(building: Building) -> Building:
        first, name = building.part_ids[0], building.id
        if name not in given and f"{name}-".startswith(stem := f"building-{first}-"):
            name = f"building-{raised(first)}{name[len(stem) - 1 :]}"
        return replace(building, id=name, part_ids=tuple(map(raised, building.part_ids)))

    given = {outline.id for outline in result.outlines}
    parts = tuple(replace(part, id=raised(part.id)) for part in result.parts)
    return replace(result, parts=parts, buildings=tuple(map(renamed, result.buildings)))
