"""Running again, on a region or on all, without harm to what should stay."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import shapely

from engine.editing.grouping import Regrouping, every_house, groups_by_touch
from engine.editing.solids import SurfaceSource, with_solids
from engine.model.building import Building, Outline
from engine.model.house import TOUCHING, House, houses_of, new_house_id
from engine.model.part import Part, polygons_of_parts
from engine.model.project import NOWHERE, Project, Review
from engine.model.result import Result
from engine.pipeline import NO_BUILDINGS
from engine.progress import Progress, no_progress
from engine.quality.flags import missed_areas
from engine.surface.dem import Bounds
from engine.surface.survey import Surface

_AROUND_ROOFS = 3.0  # metres searched beyond a roof that crosses a region's edge
_RIVAL_SHARE = 0.3  # of a new part; with more of it under kept ones, it gives way


def replaceable_houses(
    project: Project, region: shapely.Geometry | None, bounds: Bounds
) -> list[House]:
    """The houses that a run may replace: those that are not locked, and lie wholly in the region.

    What a house has beyond the DEM's `bounds` does not count.
    """
    parts = project.result.parts
    stays = np.array([part.locked for part in parts], bool)
    if region is not None:
        beyond = shapely.box(*bounds).difference(region.buffer(TOUCHING))
        shapely.prepare([beyond, region])
        polygons = polygons_of_parts(parts)
        stays |= shapely.intersects(beyond, polygons) | shapely.disjoint(region, polygons)
    staying = {part.id for part in compress(parts, stays)}
    return [house for house in every_house(parts) if staying.isdisjoint(house.part_ids)]


def has_users_work(project: Project, house: House) -> bool:
    """Whether it was edited or reviewed."""
    reviews = (project.reviews.get(id, Review()) for id in house.part_ids)
    return any(part.edited for part in house.parts) or any(each != Review() for each in reviews)


def parts_outside(project: Project, going: Sequence[House]) -> list[Part]:
    """The parts that stay when some houses go. A given footprint stays whole, or goes whole."""
    gone, parts = {id for house in going for id in house.part_ids}, project.result.parts
    footprints = {part.outline for part in parts if part.id not in gone} - {None}
    houses = {part.house for part in parts if part.outline in footprints} - {None}
    return [part for part in parts if part.id not in gone or part.house in houses]


def search_area(
    region: shapely.Geometry,
    keep: Sequence[Part],
    surface: Surface,
    outlines: Sequence[Outline] | None,
) -> shapely.Geometry:
    """A region, and all of each roof that crosses its edge and is not kept, so that none is cut."""
    if outlines is None:
        roofs = missed_areas(keep, surface)
    else:
        kept = {part.outline for part in keep}
        roofs = [outline.area for outline in outlines if outline.id not in kept]
    crossing = [roof for roof in roofs if roof.intersects(region) and not region.covers(roof)]
    return shapely.union_all([region, *shapely.buffer(crossing, _AROUND_ROOFS)])


def only(project: Project, keep: Collection[Part]) -> Project:
    """The project with these parts alone, and their solids and reviews."""
    ids, result = {part.id for part in keep}, project.result
    result = replace(
        result,
        parts=tuple(part for part in result.parts if part.id in ids),
        buildings=tuple(each for each in result.buildings if ids.issuperset(each.part_ids)),
    )
    reviews = {id: review for id, review in project.reviews.items() if id in ids}
    fits = {id: fit for id, fit in project.fits.items() if id in ids}
    return replace(project, result=result, reviews=reviews, fits=fits)


def cleared(project: Project, keep: Collection[Part]) -> Project:
    """The project as before any run, but for the parts to keep."""
    project = only(project, keep)
    result = replace(project.result, trace=(), warnings=(), skipped=())
    return replace(project, result=result, searched=NOWHERE)


@dataclass(frozen=True, eq=False)
class Rerun:
    """A run on a project. The houses of the parts in `keep` stay as they are."""

    project: Project
    keep: tuple[Part, ...]
    region: shapely.Geometry | None = None

    def concluded(
        self,
        found: Project,
        given: Sequence[Part],
        surfaces: SurfaceSource,
        progress: Progress = no_progress,
    ) -> Project:
        """The project after the run, with all its solids.

        `found` holds what the job made. It was `given` all of `keep`, or the nearer parts, or none.
        """
        kept = only(self.project, self.keep)
        found = _apart_from(kept, found, {part.id for part in given})
        stayed = {part.id for part in kept.result.parts}
        new = [part for part in found.result.parts if part.id not in stayed]
        after = replace(kept, result=self._with_record(found.result, kept.result))
        after = _with_new_parts(after, self._wanted(new, kept, given), found)
        built = _with_solids_of(kept, self._undisturbed(kept, new), found)
        after = with_solids(after, built, surfaces, progress)
        return replace(after, result=_tidied(after.result), searched=self._searched(found))

    def _searched(self, found: Project) -> shapely.Geometry | None:
        if self.region is None:
            return found.searched
        here = self.region if found.searched is None else self.region & found.searched
        return None if self.project.searched is None else self.project.searched | here

    def _with_record(self, found: Result, kept: Result) -> Result:
        """The kept parts, with the run's settings, trace and warnings."""
        earlier = () if self.region is None else kept.skipped
        skipped = {each.id: each for each in (*earlier, *found.skipped)}
        return replace(
            found, parts=kept.parts, buildings=(), skipped=tuple(skipped.values()), surface=None
        )

    def _wanted(self, new: Sequence[Part], kept: Project, given: Sequence[Part]) -> list[Part]:
        """The new parts but those that rival kept ones, or whose house is outside the region."""
        footprints = {part.outline for part in kept.result.parts} - {None}
        new = [part for part in new if part.outline not in footprints]
        if self.region is None:
            known = {part.id for part in given}
            return _clear_of([p for p in kept.result.parts if p.id not in known], new)
        meets = shapely.intersects(self.region, polygons_of_parts(new))
        inside = {part.id for part in compress(new, meets)}
        houses = (house for house in every_house(new) if not inside.isdisjoint(house.part_ids))
        return [part for house in houses for part in house.parts]

    def _undisturbed(self, kept: Project, new: Sequence[Part]) -> set[int]:
        """The ids of the parts of kept houses beside which nothing came or went."""
        parts, stayed = kept.result.parts, {part.id for part in kept.result.parts}
        gone = [part for part in self.project.result.parts if part.id not in stayed]
        tree = shapely.STRtree(polygons_of_parts([*new, *gone]))
        met = tree.query(polygons_of_parts(parts), "dwithin", TOUCHING)[0].tolist()
        names = {parts[index].house for index in met} | {part.house for part in new} | {None}
        return {part.id for part in parts if part.house not in names}


def _apart_from(kept: Project, found: Project, given: Collection[int]) -> Project:
    """What a job found, with no id of a part or a house that is a kept one's unknown to the job."""
    shift = max((part.id for part in kept.result.parts), default=0) - max(given, default=0)
    result = found.result
    unknown = {part.house for part in kept.result.parts if part.id not in given}
    if not unknown:
        return found

    def raised(part_id: int) -> int:
        return part_id if part_id in given else part_id + shift

    houses, footprints = houses_of(result.parts), {each.id for each in result.outlines}
    lasting = footprints | {part.house for part in result.parts if part.id in given}
    taken = set(filter(None, unknown | lasting))
    names: dict[str, str] = {}
    for house in houses.values():
        if house.id not in lasting:
            names[house.id] = new_house_id(raised(min(house.part_ids)), taken)
            taken.add(names[house.id])
    parts = {
        part.id: replace(part, id=raised(part.id), house=names.get(part.house or "", part.house))
        for part in result.parts
    }
    old_houses = {part.id: part.house or "" for part in result.parts}

    def renamed(building: Building) -> Building:
        house = old_houses[building.part_ids[0]]
        name = names[house] + building.id.removeprefix(house) if house in names else building.id
        return replace(building, id=name, part_ids=tuple(map(raised, building.part_ids)))

    buildings = tuple(map(renamed, result.buildings))
    result = replace(result, parts=tuple(parts.values()), buildings=buildings)
    return replace(found, result=result, fits={raised(id): f for id, f in found.fits.items()})


def _clear_of(kept: Sequence[Part], new: list[Part]) -> list[Part]:
    """The new parts that do not lie mostly under kept ones."""
    areas, tree = polygons_of_parts(new), shapely.STRtree(polygons_of_parts(kept))
    rivals = set()
    for index in np.unique(tree.query(areas, "intersects")[0]).tolist():
        taken = shapely.union_all(tree.geometries[tree.query(areas[index])], grid_size=1e-7)
        if taken.intersection(areas[index]).area > _RIVAL_SHARE * areas[index].area:
            rivals.add(index)
    return [part for index, part in enumerate(new) if index not in rivals]


def _with_new_parts(kept: Project, new: Sequence[Part], found: Project) -> Project:
    """New parts join no kept house, whose review is not theirs, unless all that touches is one."""
    if not kept.result.parts:
        parts = tuple(sorted(new, key=lambda part: part.id))
        return replace(kept, result=replace(kept.result, parts=parts))
    work = Regrouping(kept)
    roofed = [p for p in found.result.parts if p.id in work.parts and not work.parts[p.id].roof]
    for part in *roofed, *new:
        work.put(part)
    if groups_by_touch(found.result):
        work.join_newly_touching(part.id for part in new)
    return work.project()


def _with_solids_of(kept: Project, ids: Collection[int], found: Project) -> Project:
    """What a job found, with some kept parts and their solids as they were before it."""
    old = only(kept, [part for part in kept.result.parts if part.id in ids])
    result = found.result
    buildings = [each for each in result.buildings if not any(id in ids for id in each.part_ids)]
    result = replace(
        result,
        parts=(*old.result.parts, *(part for part in result.parts if part.id not in ids)),
        buildings=(*old.result.buildings, *buildings),
    )
    return replace(found, result=result, fits={**found.fits, **old.fits})


def _tidied(result: Result) -> Result:
    """In order, and without the complaints that the kept parts make untrue."""
    built = {building.id for building in result.buildings}
    return replace(
        result,
        buildings=tuple(sorted(result.buildings, key=lambda each: (each.part_ids[0], each.id))),
        skipped=tuple(each for each in result.skipped if each.id not in built),
        warnings=tuple(w for w in result.warnings if not (result.parts and w == NO_BUILDINGS)),
    )
