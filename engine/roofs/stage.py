"""The roof stage, as the pipeline calls it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from engine.annealing.sampler import Sampler
from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.cells import neighbours_of
from engine.roofs.fit import tidied
from engine.roofs.profile import profile_roof
from engine.roofs.sampler import RoofSampler
from engine.settings import Settings
from engine.surface.survey import Surface


def roof_sampler(parts: Sequence[Part], surface: Surface, settings: Settings) -> Sampler:
    """The sampler of the catalogue roofs.

    A part that has a roof keeps it. Profile roofs are computed at once, and plan no step.
    """
    if settings.roofs == "profile":
        parts = [replace(p, roof=p.roof or profile_roof(p.rect, surface)) for p in parts]
    return RoofSampler(parts, surface, settings)


def settled_parts(
    parts: Sequence[Part], surface: Surface, settings: Settings, fixed: Collection[int] = ()
) -> tuple[Part, ...]:
    """Drop the sliver faces that annealing leaves; a settled roof does not change again.

    Parts that are locked, edited or whose id is in `fixed` stay as they are.
    """
    neighbours = neighbours_of([part.rect for part in parts])

    def settled(index: int) -> Roof | None:
        part = parts[index]
        if isinstance(part.roof, Roof) and not (part.locked or part.edited or part.id in fixed):
            return tidied(part.roof, part.rect, surface, neighbours[index])
        return None

    roofs = map(settled, range(len(parts)))
    return tuple(
        replace(part, roof=roof) if roof else part for part, roof in zip(parts, roofs, strict=True)
    )
