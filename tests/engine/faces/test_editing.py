"""Edited faces against the closed forms of the roofs that they should become."""

import numpy as np
import pytest
import shapely

from engine.faces.editing import as_free_faces, plane_through, with_plane
from engine.model.face import RoofFace
from engine.model.roof import FreeRoof, Roof
from engine.solids.buildings import build_buildings
from tests.support.layouts import VALLEY, box, surface_of
from tests.support.solid_checks import assert_sound

X, Y = np.mgrid[0.13:14:0.25, 0.11:8:0.25]
HIPPED = box(1, 0, 0, 14, 8, Roof(5, 8, 4, 4, 4, 4))


def face_at(part, x, y):
    return next(n for n, face in enumerate(part.faces) if shapely.contains_xy(face.polygon, x, y))


def test_a_catalogue_roof_becomes_the_same_free_faces():
    free = as_free_faces(HIPPED)
    assert (free.source, free.family) == ("faces", "hipped")
    assert free.heights(X, Y) == pytest.approx(HIPPED.heights(X, Y))


def test_a_plane_reads_back_its_height_slope_and_azimuth():
    face = HIPPED.faces[0]
    turned = RoofFace(face.polygon, plane_through(face, 7, 25, 110))
    assert (turned.slope, turned.azimuth) == pytest.approx((25, 110))
    assert turned.heights(*face.polygon.centroid.coords[0]) == pytest.approx(7)


@pytest.mark.parametrize("seed", range(16))
def test_a_convex_roof_stays_the_lowest_of_its_planes(seed):
    rng = np.random.default_rng(seed)
    index = seed % 4
    face = HIPPED.faces[index]
    height = face.heights(*face.polygon.centroid.coords[0]) + rng.uniform(-0.5, 0.5)
    plane = plane_through(
        face, height, face.slope + rng.uniform(-6, 6), face.azimuth + rng.uniform(-4, 4)
    )
    edited = with_plane(HIPPED, index, plane)
    assert edited.faces[index].plane == plane
    lowest = np.min([each.heights(X, Y) for each in edited.faces], axis=0)
    assert edited.heights(X, Y) == pytest.approx(lowest, abs=1e-3)
    assert sum(each.polygon.area for each in edited.faces) == pytest.approx(14 * 8, abs=0.01)
    (building,) = build_buildings([edited], surface_of())
    assert_sound([building])
    assert sum(face.kind == "wall" for face in building.faces) == 4


def test_a_valley_moves_to_where_the_planes_meet():
    part = box(1, 0, 0, 14, 8, VALLEY)
    index = face_at(part, 7, 1)
    k, a, b = part.faces[index].plane
    edited = with_plane(part, index, (k + 1, a, b))
    assert edited.faces[index].polygon.bounds == pytest.approx((0, 0, 14, 5), abs=1e-4)


def test_a_step_stays_where_it_is():
    faces = (
        RoofFace(shapely.box(0, 0, 6, 8), (5, 0, 0)),
        RoofFace(shapely.box(6, 0, 14, 8), (8, 0, 0)),
    )
    part = HIPPED.with_roof(FreeRoof(faces, "faces", "flat"))
    edited = with_plane(part, 0, (4, 0.5, 0))
    assert edited.faces[0].polygon.area == pytest.approx(48, abs=1e-3)
    assert edited.heights([2, 10], [4, 4]) == pytest.approx([5, 8])


def test_a_face_that_is_lifted_clear_of_the_roof_is_not_lost():
    index = face_at(HIPPED, 1, 4)
    k, a, b = HIPPED.faces[index].plane
    edited = with_plane(HIPPED, index, (k + 30, a, b))
    assert edited.faces[index].polygon.area == pytest.approx(16, abs=1e-3)
