"""What the pipeline asks of this package, before and after the roofs are fitted."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import shapely

from engine.model.building import Building, Outline, Skipped
from engine.model.house import House
from engine.model.part import Part
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.solids.assigning import LOWEST_BUILDING, why_unbuildable
from engine.solids.buildings import build_buildings
from engine.solids.covering import cover
from engine.solids.draft import Draft
from engine.solids.mending import mend
from engine.surface.survey import Surface

NO_SOLID = "No solid could be made of it where the DEM has heights."
SOLID_FAILED = "No valid solid could be made of its parts. Redraw or refit them."


def surface_for_outlines(surface: Surface, outlines: Sequence[Outline]) -> Surface:
    """The surface on which rectangles are sought when the footprints are known."""
    evidence = np.zeros_like(surface.evidence)
    for outline in outlines:
        evidence[surface.dem.cells_in(outline.area)] = 1
    evidence[surface.above_ground < LOWEST_BUILDING] = 0
    return replace(surface, evidence=evidence)


def mended_parts(
    parts: Sequence[Part],
    surface: Surface,
    settings: Settings,
    outlines: Sequence[Outline] | None,
    fixed: Collection[int] = frozenset(),
    progress: Progress = no_progress,
) -> list[Part]:
    """Rectangles made to meet, and to cover given footprints, for a run without the faces stage.

    Parts whose id is in `fixed` come back unchanged.
    """
    if outlines is not None:
        return _on_outlines(parts, surface, settings, outlines, fixed, progress)
    draft = Draft(parts, surface, fixed)
    if settings.mend:
        mend(draft, progress)
    return list(draft.parts.values())


def finish_buildings(
    parts: Sequence[Part],
    surface: Surface,
    outlines: Sequence[Outline] | None,
    fixed: Collection[int] = frozenset(),
    progress: Progress = no_progress,
    pool: ProcessPool = SERIAL,
) -> tuple[tuple[Part, ...], tuple[Building, ...], tuple[Skipped, ...]]:
    """The parts that are in use, their solids, and the houses and given footprints that got none.

    Parts whose id is in `fixed` stay, and so do those of a house whose solid failed.
    """
    failed: list[House] = []
    buildings = build_buildings(parts, surface, outlines, progress, failed.append, pool)
    owners: list[Building | House] = [*buildings, *failed]
    used = {key for owner in owners for key in owner.part_ids}.union(fixed)
    settled = {owner.id for owner in owners}
    skipped = [Skipped(house.id, SOLID_FAILED) for house in failed] + [
        Skipped(outline.id, why_unbuildable(outline, surface) or NO_SOLID)
        for outline in outlines or ()
        if outline.id not in settled
    ]
    kept = sorted((part for part in parts if part.id in used), key=lambda part: part.id)
    return tuple(kept), buildings, tuple(skipped)


def _on_outlines(
    parts: Sequence[Part],
    surface: Surface,
    settings: Settings,
    outlines: Sequence[Outline],
    fixed: Collection[int],
    progress: Progress,
) -> list[Part]:
    by_outline = defaultdict(list)
    for part in parts:
        by_outline[part.outline].append(part)
    new_ids = count(max((part.id for part in parts), default=0) + 1)
    for done, outline in enumerate(outlines):
        progress("solids", done / len(outlines))
        own = by_outline[outline.id]
        if (own and all(part.locked for part in own)) or why_unbuildable(outline, surface):
            continue
        shapely.prepare(outline.area)
        draft = Draft(own, surface, fixed, outline.area)
        if settings.mend:
            mend(draft)
        cover(draft, outline, new_ids)
        by_outline[outline.id] = list(draft.parts.values())
    return [part for own in by_outline.values() for part in own]
