"""Buildings at level of detail 1: each floor raised to one flat top."""

from dataclasses import replace

import numpy as np

from engine.model.building import Building, Face
from engine.model.project import Project

TOP = "lod1_top_m"  # the attribute that holds a prism's top


def with_prisms(project: Project) -> Project:
    """The project with a prism for each building. The figures stay those of the true roofs."""
    buildings = tuple(map(_prism, project.result.buildings))
    return replace(project, result=replace(project.result, buildings=buildings))


def _prism(building: Building) -> Building:
    """Its top is the roof's mean height, so it keeps the building's volume."""
    floors = [face.rings for face in building.faces if face.kind == "ground"]
    used = sorted({index for rings in floors for ring in rings for index in ring})
    number = {index: place for place, index in enumerate(used)}
    floors = [tuple(tuple(map(number.__getitem__, ring)) for ring in rings) for rings in floors]
    below, up = building.vertices[used], len(used)
    above = below.copy()
    above[:, 2] = top = round(float(below[0, 2] + building.volume / building.footprint.area), 4)
    edges = dict.fromkeys(
        (ring[i - 1], ring[i]) for rings in floors for ring in rings for i in range(len(ring))
    )
    faces = [Face("ground", rings) for rings in floors]
    faces += [
        Face("roof", tuple(tuple(index + up for index in reversed(ring)) for ring in rings))
        for rings in floors
    ]
    faces += [Face("wall", ((b, a, a + up, b + up),)) for a, b in edges if (b, a) not in edges]
    return replace(
        building,
        vertices=np.vstack([below, above]),
        faces=tuple(faces),
        attributes={**building.attributes, TOP: round(top, 3)},
    )
