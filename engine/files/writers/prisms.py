"""Buildings at level of detail 1: each floor raised to one flat top."""

from dataclasses import replace

import numpy as np
import shapely

from engine.files.writers.tables import with_given_attributes
from engine.model.building import Building, Face
from engine.model.finding import FindingList
from engine.model.project import Project
from engine.quality.review_queue import current_findings

TOP = "lod1_top_m"  # the attribute that holds a prism's top


def with_prisms(project: Project) -> Project:
    """The project with a prism for each building. The figures stay those of the true roofs."""
    buildings = tuple(map(_prism, with_given_attributes(project, project.result.buildings)))
    return replace(
        project,
        result=replace(project.result, buildings=buildings),
        findings=FindingList.of(current_findings(project), buildings),
        originals=(),
    )


def _prism(building: Building) -> Building:
    """Its top is the roof's mean height, so it keeps the building's volume."""
    plans = shapely.get_parts(shapely.orient_polygons(building.footprint))
    floors, corners = [], dict[tuple[float, ...], int]()
    for plan in plans:
        rings = (ring.coords[:0:-1] for ring in shapely.get_rings(plan))  # as seen from below
        floors.append(tuple(tuple(corners.setdefault(c, len(corners)) for c in r) for r in rings))
    top, up = round(building.ground + building.volume / building.footprint.area, 4), len(corners)
    below, above = ([(*corner, z) for corner in corners] for z in (building.ground, top))
    faces = [Face("ground", rings) for rings in floors]
    for floor in floors:
        faces.append(Face("roof", tuple(tuple(i + up for i in reversed(ring)) for ring in floor)))
        edges = ((ring[i - 1], ring[i]) for ring in floor for i in range(len(ring)))
        faces += [Face("wall", ((b, a, a + up, b + up),)) for a, b in edges]
    return replace(
        building,
        vertices=np.vstack([below, above]),
        faces=tuple(faces),
        attributes={**building.attributes, TOP: round(top, 3)},
    )
