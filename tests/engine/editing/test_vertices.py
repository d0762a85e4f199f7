"""Editing vertices and snapping, against closed forms."""

import numpy as np
import pytest
import shapely

from engine.editing.houses import EditRefused
from engine.editing.snapping import WALL, length_and_angle, snapped, typed_end
from engine.editing.vertices import outline_rings, with_vertex_moved, without_vertex
from engine.faces.editing import as_free_faces
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.solids.buildings import build_buildings
from engine.surface.dem import Dem
from engine.surface.survey import Surface, survey
from tests.support.solid_checks import assert_sound

GABLE = Part(1, Rect.from_sides(20, 15, 20, 10, 0), Roof(6, 10, 5, 5, model=2))


@pytest.fixture(scope="module")
def lawn() -> Surface:
    return survey(Dem(np.zeros((80, 80), np.float32), 0.5))


def at(x, y):
    return np.array([x, y], float)


def test_a_ridge_carries_on_over_new_ground():
    part = with_vertex_moved(GABLE, at(30, 20), at(36, 20))
    assert (part.polygon.area, len(part.faces)) == (pytest.approx(230), 2)
    assert part.heights([31, 31, 33], [13, 15, 19]) == pytest.approx([8.4, 10, 6.8])


def test_a_smaller_outline_keeps_the_catalogue_roof():
    assert with_vertex_moved(GABLE, at(30, 20), at(26, 20)).roof is GABLE.roof
    assert without_vertex(GABLE, at(30, 20)).polygon.area == pytest.approx(100)


def test_a_faces_vertex_slides_along_its_wall_and_a_seam_bends():
    free = as_free_faces(GABLE)
    slid = with_vertex_moved(free, at(30, 15), at(33, 17))
    bent = with_vertex_moved(free, at(20, 15), at(20, 16))
    for part, areas in (slid, [80, 120]), (bent, [90, 110]):
        assert sorted(face.polygon.area for face in part.faces) == pytest.approx(areas)
    assert without_vertex(bent, at(20, 16)).faces[0].polygon.area == pytest.approx(100)
    with pytest.raises(EditRefused, match="overlap"):
        with_vertex_moved(free, at(20, 15), at(20, 25))
    with pytest.raises(EditRefused, match="Three edges"):
        without_vertex(free, at(30, 15))


@pytest.mark.parametrize("seed", range(12))
def test_any_drags_leave_faces_that_tile_a_sound_solid(seed, lawn):
    rng = np.random.default_rng(seed)
    rect = Rect.from_sides(20, 20, 18, 10, rng.uniform(0, 3))
    part = Part(1, rect, Roof(8, 11, 5, 5, 4, 4 * (seed % 2)))
    for _ in range(3):
        ring = outline_rings(part)[0]
        side = rng.integers(len(ring))
        start = ring[side] + rng.choice([0, 0.4]) * (ring[side - 1] - ring[side])
        part = with_vertex_moved(part, start, start + rng.uniform(-1.5, 1.5, 2))
    assert sum(f.polygon.area for f in part.faces) == pytest.approx(part.polygon.area, abs=0.01)
    (building,) = build_buildings([part], lawn)
    assert_sound([building])
    assert building.fallback is None
    assert building.footprint.area == pytest.approx(part.polygon.area, rel=0.02)


def test_a_point_snaps_to_a_slanted_wall_of_the_dem():
    dem = Dem(np.zeros((60, 60), np.float32), 0.5)
    house = shapely.affinity.rotate(shapely.box(5, 10, 25, 20), 25)
    dem.heights[dem.cells_in(house)] = 6
    for share in 0.05, 0.25, 0.42, 0.6:
        on_wall = np.array(house.exterior.interpolate(share, normalized=True).coords[0])
        snap = snapped(on_wall + 0.45, 1.0, {}, dem=dem)
        assert snap.to == (WALL,) and house.exterior.distance(shapely.Point(snap.at)) < 0.15
    assert snapped(at(15, 15), 1.0, {}, dem=dem).to == ()


def test_a_right_angle_meets_the_references_edge():
    areas = {"reference": [shapely.Polygon([(0, 8), (20, 12), (10, 30)])]}
    snap = snapped(at(10.3, 9.7), 0.5, areas, [(at(0, 0), at(10, 0))])
    assert snap.at == pytest.approx((10, 10)) and snap.to == ("reference", "right angle")


@pytest.mark.parametrize("before", [None, at(3, -4)])
def test_a_typed_side_measures_as_typed(before):
    end = typed_end(before, at(1, 1), at(5, 5), 7.5, 110)
    assert length_and_angle(before, at(1, 1), end) == pytest.approx((7.5, 110))


def test_a_ridge_whose_end_is_moved_stays_a_ridge():
    part = with_vertex_moved(as_free_faces(GABLE), at(30, 15), at(30, 17))
    for face in part.faces:
        assert face.heights([10, 20, 30], [15, 16, 17]) == pytest.approx(10, abs=0.001)
