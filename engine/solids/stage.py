"""What the pipeline asks of this package, before and after the roofs are fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.model.building import Building, Outline, Skipped
from engine.model.part import Part
from engine.progress import Progress, no_progress
from engine.settings import Settings
from engine.solids.buildings import build_buildings
from engine.surface.survey import Surface


def surface_for_outlines(surface: Surface, outlines: Sequence[Outline]) -> Surface:
    """The surface on which rectangles are sought when the footprints are known."""
    evidence = np.zeros_like(surface.evidence)
    for outline in outlines:
        evidence[surface.dem.cells_in(outline.area)] = 1
    return replace(surface, evidence=evidence)


def parts_for_roofs(
    parts: Sequence[Part],
    surface: Surface,
    settings: Settings,
    outlines: Sequence[Outline] | None,
    progress: Progress = no_progress,
) -> tuple[Part, ...]:
    """The rectangles to fit roofs on. A part that has a roof already stays as it is."""
    return tuple(parts)


def finish_buildings(
    parts: Sequence[Part],
    surface: Surface,
    settings: Settings,
    outlines: Sequence[Outline] | None,
    fixed: frozenset[int] = frozenset(),
    progress: Progress = no_progress,
) -> tuple[tuple[Part, ...], tuple[Building, ...], tuple[Skipped, ...]]:
    """The final parts, their solids, and the given footprints that got none."""
    buildings = build_buildings(parts, surface, outlines, progress)
    built = {building.id for building in buildings}
    skipped = [
        Skipped(o.id, "No roof was found on it.") for o in outlines or () if o.id not in built
    ]
    return tuple(parts), buildings, tuple(skipped)
