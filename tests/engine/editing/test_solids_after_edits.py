"""Solids are built again from a change's surroundings, and come out as from all the parts."""

from dataclasses import replace

import numpy as np

from engine.editing.solids import SurfaceSource, with_solids
from engine.geometry.rectangle import Rect
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Project
from engine.model.result import Result
from engine.model.roof import Roof
from engine.settings import Settings
from engine.solids.buildings import build_buildings
from engine.surface.dem import Dem
from engine.surface.survey import Surface


def test_a_far_piece_keeps_clear_of_its_neighbour_and_of_a_far_houses_id():
    level = np.zeros((40, 400), np.float32)
    surface = Surface(Dem(level, 0.5), level, level, level, 0.0)
    places = (10, 5, "a"), (90, 5, "a"), (97, 9, "b"), (180, 5, "a-2")
    parts = tuple(
        Part(id, Rect.from_sides(x, 10, 10, 8, 0), Roof(height, height), house=house)
        for id, (x, height, house) in enumerate(places, 1)
    )
    result = Result(surface.dem.frame, Settings(), parts, build_buildings(parts, surface))
    edited = (replace(parts[0], roof=Roof(6, 6)), *parts[1:])
    before, after = (Project(Sources(), replace(result, parts=each)) for each in (parts, edited))

    built = with_solids(after, before, SurfaceSource(lambda box: surface)).result.buildings

    volumes = {building.id: round(building.volume) for building in built}
    assert volumes == {"a": 6 * 80, "a-3": 5 * 56, "b": 9 * 80, "a-2": 5 * 80}
