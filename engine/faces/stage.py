"""The faces stage, as the pipeline and the editor call it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from engine.annealing.driver import Annealing
from engine.faces.sampler import FaceSampler
from engine.faces.simplicity import blocks_left_to_rectangles, simplest_form, with_catalogue_roofs
from engine.faces.site import REACH, SearchArea, area_around, area_within
from engine.faces.tolerance import tolerance_of
from engine.model.building import Outline
from engine.model.part import Part, polygons_of_parts
from engine.model.roof import FreeRoof, family_of
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress, no_progress
from engine.roofs.fit import best_roof
from engine.settings import Settings
from engine.solids.assigning import why_unbuildable
from engine.solids.draft import Draft
from engine.solids.mending import mend
from engine.surface.survey import Surface

_MARGIN = 3.0  # metres of DEM around a part that is refitted
_NEIGHBOURHOOD = 80.0  # and in which the DEM's waviness is judged


def face_sampler(
    catalogue: Sequence[Part],
    kept: Sequence[Part],
    outlines: Sequence[Outline] | None,
    surface: Surface,
    settings: Settings,
    progress: Progress = no_progress,
    region: shapely.Geometry | None = None,
    pool: ProcessPool = SERIAL,
) -> FaceSampler | None:
    """The sampler for the ground that new parts or given footprints claim, if there is any."""
    if outlines is None:
        area = area_around(catalogue, kept, surface, region)
    else:
        locked = {part.outline for part in kept} - {p.outline for p in kept if not p.locked}
        wanted = [o for o in outlines if o.id not in locked and not why_unbuildable(o, surface)]
        area = area_within(wanted, kept, surface)
    if not len(area.plots):
        return None
    return FaceSampler(catalogue, kept, area, surface, settings, progress, pool=pool)


def finished_parts(
    sampler: FaceSampler,
    surface: Surface,
    settings: Settings,
    progress: Progress = no_progress,
    pool: ProcessPool = SERIAL,
) -> list[Part]:
    """The new parts: free faces, or catalogue roofs that do about as well. Ids may repeat."""
    progress("simplifying", 0.0)
    found, judge = sampler.settled_parts(), (sampler.grid, surface.dem, sampler.weights)
    progress("simplifying", 0.3)
    parts = with_catalogue_roofs(found, *judge, pool)
    if sampler.area.is_given:
        return parts
    progress("simplifying", 0.8)
    kept = shapely.STRtree(polygons_of_parts(sampler.kept))
    replaced, simple = set[int](), list[Part]()
    for faces, rectangles in blocks_left_to_rectangles(parts, sampler.catalogue, *judge):
        # Rectangles neither stop at a kept part nor reach it, as faces do.
        if kept.query(polygons_of_parts(rectangles), "dwithin", REACH).size:
            continue
        replaced |= {part.id for part in faces}
        if settings.mend and len(rectangles) > 1:
            mend(draft := Draft(rectangles, surface))
            rectangles = list(draft.parts.values())
        simple += rectangles
    return simple + [part for part in parts if part.id not in replaced]


def with_faces(part: Part, surface: Surface, settings: Settings, simplify: bool = True) -> Part:
    """The part, on the same polygon, under the faces that the DEM has there.

    With `simplify`, it gets a catalogue roof instead if one does about as well.
    """
    near = surface.crop(part.polygon.buffer(_MARGIN).bounds)
    start = replace(part, roof=best_roof(part.rect, surface))
    if not len(near.dem.cells_in(part.polygon)[0]):
        return start
    area = SearchArea(np.array([part.polygon], dtype=object), ("",))
    tolerance = tolerance_of(surface.crop(part.polygon.buffer(_NEIGHBOURHOOD).bounds))
    sampler = FaceSampler([start], (), area, near, settings, tolerance=tolerance)
    annealing = Annealing(sampler, settings)
    annealing.advance(annealing.planned)
    faces = tuple(face for section in sampler.settled_parts() for face in section.faces)
    free = part.with_roof(FreeRoof(faces, "faces", family_of(faces)), part.polygon)
    return simplest_form(free, sampler.grid, near.dem, sampler.weights) if simplify else free
