"""Ragged facets of known roofs become houses."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from engine.geometry.rectangle import Rect
from engine.imagery.facets.houses import houses_from_facets, with_facet_faces
from engine.imagery.rough_surface import rough_surface
from engine.model.images import Facet, FacetSet
from engine.model.part import Part
from engine.model.roof import Roof
from engine.solids.buildings import build_buildings
from engine.surface.dem import Dem

GABLE = Part(1, Rect.from_sides(20, 20, 20, 12, 0.4), Roof(6, 10, 6, 6))
HALL = Part(2, Rect.from_sides(55, 30, 24, 16, -0.2), Roof(12, 12))
CROWN = Part(3, Rect.from_sides(20, 50, 4, 4, 0), Roof(9, 9))
GROUND = rough_surface(Dem(np.zeros((70, 80), np.float32), 1.0))
OFFSET = 20.0


def ragged(*parts):
    """Each face shrunk and jittered, so that gaps open along the ridges, on another datum."""
    rng, facets = np.random.default_rng(0), []
    for face in (face for part in parts for face in part.faces):
        ring = shapely.get_coordinates(face.polygon.buffer(-0.3).segmentize(2))[:-1]
        outline = shapely.Polygon(ring + rng.uniform(-0.3, 0.3, ring.shape))
        k, a, b = face.plane
        facets.append(Facet(outline, (k + OFFSET, a, b), 0.9))
    return FacetSet(tuple(facets), 1.5, OFFSET)


def test_each_roof_becomes_a_house_and_a_crown_none():
    parts = houses_from_facets(ragged(GABLE, HALL, CROWN), lambda _: GROUND)
    hall, gable = parts
    assert {part.source for part in parts} == {"images"} and hall.house != gable.house
    for found, truth in (hall, HALL), (gable, GABLE):
        assert (found.polygon & truth.polygon).area > 0.85 * (found.polygon | truth.polygon).area
        assert len(found.faces) == len(truth.faces) and found.family == truth.family
        assert len(found.polygon.simplify(0.01).exterior.coords) <= 7
        assert found.roof.ridge == pytest.approx(truth.roof.ridge, abs=0.1)
    buildings = build_buildings(parts, GROUND)
    assert [(each.fallback, each.rmse) for each in buildings] == [(None, None)] * 2
    assert buildings[0].volume == pytest.approx(12 * hall.polygon.area, rel=0.01)


def test_a_standing_house_keeps_its_ground():
    standing = replace(GABLE, id=7, house="building-8")
    (new,) = houses_from_facets(ragged(GABLE, HALL), lambda _: GROUND, [standing])
    assert new.id == 8 and new.house != standing.house and new.family == "flat"


def test_a_part_takes_the_facets_faces_if_they_cover_it():
    found, flat = ragged(GABLE), replace(GABLE, roof=Roof(8, 8), house="A")
    part = with_facet_faces(flat, found, GROUND)
    assert (part.source, part.family, part.house) == ("images", "gable", "A")
    assert part.polygon.equals(flat.polygon)
    assert (part.roof.gutter, part.roof.ridge) == pytest.approx((6, 10), abs=0.15)
    assert with_facet_faces(HALL, found, GROUND) is None
