"""The faces stage, as the pipeline and the editor call it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from engine.annealing.driver import Annealing
from engine.faces.sampler import FaceSampler
from engine.faces.simplicity import simplest_form, with_catalogue_roofs, with_one_roof_a_block
from engine.faces.site import SearchArea, area_around, area_within
from engine.faces.tolerance import tolerance_of
from engine.model.building import Outline
from engine.model.part import Part
from engine.model.roof import FreeRoof, family_of
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress, no_progress
from engine.roofs.fit import best_roof
from engine.settings import Settings
from engine.solids.assigning import why_unbuildable
from engine.surface.colours import Orthophoto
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
    photo: Orthophoto | None = None,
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
    return FaceSampler(catalogue, kept, area, surface, settings, progress, pool=pool, photo=photo)


def finished_parts(
    sampler: FaceSampler,
    surface: Surface,
    settings: Settings,
    progress: Progress = no_progress,
    pool: ProcessPool = SERIAL,
) -> list[Part]:
    """The new parts: free faces, or catalogue roofs that do about as well. Ids may repeat."""
    progress("simplifying", 0.0)
    parts, judge = list(sampler.settled_parts(progress)), (sampler.grid, surface, sampler.prior)
    progress("simplifying", 0.5)
    if not sampler.area.is_given:
        parts = with_one_roof_a_block(parts, *judge)
    return with_catalogue_roofs(parts, *judge, pool)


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
    return simplest_form(free, sampler.grid, near, sampler.prior) if simplify else free
