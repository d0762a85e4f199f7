"""The findings of the open project. After an edit they are sought only where it changed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import shapely

from demviewer.document.site import Site
from engine.editing.nearby import bounds_of
from engine.model.building import Building, Outline
from engine.model.finding import Finding, FindingList
from engine.model.project import Project
from engine.processes import ProcessPool
from engine.progress import Progress
from engine.quality.findings import Reference, extent_of, find_faults, ranked, updated_faults
from engine.surface.dem import Bounds
from engine.surface.survey import Surface
from engine.tiles.grid import widened

_MOST_PIECES = 8  # of a large area that are surveyed after one step; others wait to be looked at
_AROUND_CHANGES = 20.0  # metres


@dataclass(frozen=True, eq=False)
class FoundFaults:
    """Ranked findings, with all that they were found from. `updated` is for the worker."""

    findings: tuple[Finding, ...] = ()
    buildings: tuple[Building, ...] = ()
    surface: Surface | None = None
    outlines: tuple[Outline, ...] = ()  # of the reference
    extent: shapely.Geometry | None = None  # theirs
    areas: tuple = ()  # the project's region, and the land searched

    def are_of(self, project: Project, site: Site, outlines: tuple[Outline, ...]) -> bool:
        return (
            self.buildings is project.result.buildings
            and self.surface is (site.surface or site.patch)
            and self._has_terms(project, outlines)
        )

    def updated(
        self,
        project: Project,
        site: Site,
        outlines: tuple[Outline, ...],
        pool: ProcessPool,
        progress: Progress,
    ) -> FoundFaults:
        """Those of a project whose solids are built."""
        if self.are_of(project, site, outlines):
            return self
        result, surface, stored = project.result, site.surface or site.patch, project.findings
        extent = self.extent if outlines is self.outlines else None
        extent = extent or (extent_of(outlines) if outlines else None)
        areas = project.region, project.searched
        found = FoundFaults((), result.buildings, surface, outlines, extent, areas)
        if not result.parts or (not result.buildings and result.settings.until == "footprints"):
            return found
        reference = Reference(outlines, project.region or extent) if outlines else None
        terms = reference, site.inputs.aoi if project.searched is None else project.searched, pool
        findings, changed = self.findings, set(self.buildings) ^ set(result.buildings)
        same_terms = surface is self.surface and self._has_terms(project, outlines)
        if not self.buildings or len(changed) > len(result.buildings):
            same_terms = False
            if stored is not None and stored.is_of(result.buildings):
                findings, changed = stored.findings, set()
        if site.surface and not same_terms:
            whole = site.under_parts(site.surface)
            return replace(
                found, findings=find_faults(result.buildings, result.parts, whole, *terms)
            )
        gone = {building.id for building in changed}
        findings = tuple(f for f in findings if f.kind == "missed" or f.building not in gone)
        for box in _boxes_round(changed, site) if surface or site.source else ():
            progress("", 0.0)
            near = site.surfaces.over(widened(box, _AROUND_CHANGES))
            findings = updated_faults(findings, box, result.buildings, result.parts, near, *terms)
        if site.patch and not same_terms:
            fresh = find_faults(
                result.buildings, result.parts, site.under_parts(site.patch), *terms
            )
            kept = [f for f in findings if not site.surface_over(f.polygon.bounds)]
            findings = ranked([*kept, *(f for f in fresh if site.surface_over(f.polygon.bounds))])
        return replace(found, findings=findings)

    def stored_in(self, project: Project) -> Project:
        """The project as it is saved and exported. Before the survey it keeps what it had."""
        if self.surface is None and not self.findings:
            return project
        return replace(project, findings=FindingList.of(self.findings, self.buildings))

    def _has_terms(self, project: Project, outlines: tuple[Outline, ...]) -> bool:
        return outlines is self.outlines and self.areas == (project.region, project.searched)


def _boxes_round(buildings: Iterable[Building], site: Site) -> list[Bounds]:
    """One box, or in a large area one for each piece. None for the result of a run in tiles."""
    side = site.surfaces.side
    pieces: dict[object, list[shapely.Geometry]] = {}
    for building in buildings:
        x, y = building.footprint.bounds[:2]
        pieces.setdefault(side and (x // side, y // side), []).append(building.footprint)
    return [bounds_of(each) for each in pieces.values()] if len(pieces) <= _MOST_PIECES else []
