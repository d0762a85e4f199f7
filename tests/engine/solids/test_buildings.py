"""Solids against closed forms, shapely, trimesh and manifold3d."""

from collections import Counter
from dataclasses import replace

import manifold3d
import numpy as np
import pytest
import shapely

from engine.errors import Cancelled
from engine.model.building import Face, Outline, Skipped
from engine.model.roof import FreeRoof, Roof
from engine.quality.residuals import model_heights
from engine.solids import union
from engine.solids.buildings import CUT_BY_NODATA, build_buildings, rebuild
from engine.solids.stage import SOLID_FAILED, finish_buildings
from engine.solids.validity import fault_of
from tests.support.layouts import VALLEY, box, random_layout, surface_of
from tests.support.solid_checks import assert_sound

BARE = surface_of()


def kinds(building):
    return Counter(face.kind for face in building.faces)


def test_a_gabled_house_has_its_closed_form_figures():
    house = box(7, 0, 0, 12, 8, Roof(5, 8, 4, 4))
    (building,) = build_buildings([house], surface_of([house]))
    assert_sound([building])
    assert kinds(building) == {"roof": 2, "wall": 4, "ground": 1}
    assert len(building.vertices) == 10
    assert (building.id, building.part_ids, building.roof_type) == ("building-7", (7,), "gable")
    assert (building.ground, building.gutter, building.ridge) == (0, 5, 8)
    assert building.volume == pytest.approx(12 * 8 * 6.5)
    assert building.rmse < 1e-4
    assert (building.nodata_share, building.fallback) == (0, None)


def test_coincident_walls_vanish_and_coplanar_faces_merge():
    parts = [box(1, 0, 0, 10, 6, Roof(5, 8, 3, 3)), box(2, 10, 0, 22, 6, Roof(5, 8, 3, 3))]
    (building,) = build_buildings(parts, BARE)
    assert kinds(building) == {"roof": 2, "wall": 4, "ground": 1}
    assert len(building.vertices) == 10


def test_a_courtyard_and_a_tower_are_holes():
    ring = [(0, 0, 20, 5), (0, 15, 20, 20), (0, 0, 5, 20), (15, 0, 20, 20)]
    parts = [box(n, *sides, 6) for n, sides in enumerate(ring, 1)] + [box(5, 1, 1, 4, 4, 9)]
    (building,) = build_buildings(parts, BARE)
    assert_sound([building])
    rings = sorted((face.kind, len(face.rings)) for face in building.faces if face.kind != "wall")
    assert rings == [("ground", 2), ("roof", 1), ("roof", 3)]
    assert building.volume == pytest.approx(300 * 6 + 9 * 3)


def test_a_pinhole_between_parts_is_roofed_over():
    ring = [(0, 0, 10, 5), (0, 5.3, 10, 10), (0, 0, 5, 10), (6, 0, 10, 10)]
    (building,) = build_buildings([box(n, *sides, 6) for n, sides in enumerate(ring, 1)], BARE)
    assert kinds(building) == {"roof": 1, "wall": 4, "ground": 1}


def test_parts_that_touch_at_a_corner_are_two_buildings():
    buildings = build_buildings([box(1, 0, 0, 5, 5, 6), box(2, 5, 5, 9, 9, 6)], BARE)
    assert [building.part_ids for building in buildings] == [(1,), (2,)]
    assert [building.volume for building in buildings] == pytest.approx([150, 96])


def test_towers_that_touch_at_a_corner_stay_manifold():
    parts = [box(1, 0, 0, 10, 10, 3), box(2, 0, 0, 5, 5, 9), box(3, 5, 5, 10, 10, 9)]
    (building,) = build_buildings(parts, BARE)
    assert_sound([building])
    assert building.fallback is None
    assert building.volume == pytest.approx(600, abs=0.01)


def test_a_valley_roof_is_not_taken_for_convex():
    (building,) = build_buildings([box(1, 0, 0, 10, 6, VALLEY)], BARE)
    assert building.volume == pytest.approx(60 * 7)


def test_walls_reach_the_ground_on_a_slope():
    surface = surface_of(slope=0.3)
    (building,) = build_buildings([box(1, -10, 0, 10, 8, 9)], surface)
    assert -3.2 < building.ground <= -3


def test_a_roof_below_the_ground_still_gives_a_solid():
    assert_sound(build_buildings([box(1, 0, 0, 10, 8, -2)], BARE))


def test_no_roof_beyond_the_dem_or_over_open_nodata():
    parts = [box(1, 30, 0, 50, 8, 6), box(2, -20, 0, 0, 8, 6), box(3, -18, 20, -12, 26, 6)]
    surface = surface_of(parts)
    surface.dem.heights[:, surface.dem.window((-40, 0, -10, 1))[1]] = np.nan
    buildings = build_buildings(parts, surface)
    assert [b.footprint.bounds for b in buildings] == [(30, 0, 40, 8), (-10, 0, 0, 8)]
    assert not np.isfinite(
        model_heights(buildings, surface.dem)[np.isnan(surface.dem.heights)]
    ).any()


def test_a_roof_spans_the_nodata_it_surrounds_and_reports_it():
    hall = box(1, 0, 0, 20, 10, 6)
    surface = surface_of([hall])
    surface.dem.heights[surface.dem.window((5, 3, 10, 7))] = np.nan
    (building,) = build_buildings([hall], surface)
    assert (building.footprint.area, building.nodata_share) == pytest.approx((200, 0.1))


def test_a_part_that_the_user_shaped_stands_over_nodata():
    surface = surface_of()
    surface.dem.heights[:] = np.nan
    (building,) = build_buildings([box(1, 0, 0, 8, 6, 5, edited=True)], surface)
    assert (building.rmse, building.nodata_share) == (None, 1)


@pytest.mark.parametrize("source, area", [("images", 120), ("profile", 60)])
def test_only_a_footprint_that_was_cut_says_so(source, area):
    outline = Outline("a", shapely.box(30, 0, 50, 6))
    part = box(1, 30, 0, 50, 6, VALLEY, outline="a")
    part = replace(part, roof=replace(part.roof, source=source))
    (building,) = build_buildings([part], BARE, [outline])
    assert building.footprint.area == pytest.approx(area)
    assert building.fallback == (CUT_BY_NODATA if area < outline.area.area else None)


def test_a_free_part_yields_to_a_given_footprint():
    outline = Outline("a", shapely.box(0, 0, 10, 10), {"use": "school"})
    parts = [box(1, -1, -1, 11, 11, 6, outline="a"), box(2, 8, 0, 20, 10, 4), box(3, 2, 2, 4, 4, 9)]
    given, free = build_buildings(parts, BARE, [outline])
    assert (given.id, given.part_ids, given.attributes) == ("a", (1, 3), {"use": "school"})
    assert given.footprint.equals(outline.area)
    assert free.footprint.equals(shapely.box(10, 0, 20, 10))


@pytest.mark.parametrize("failures, words", [(1, "each part"), (2, "one flat roof")])
def test_a_failed_union_falls_back_and_says_so(monkeypatch, failures, words):
    verdicts = iter(["broken"] * failures * len(union.WELDS))
    monkeypatch.setattr(union, "fault_of", lambda *shell: next(verdicts, None))
    parts = [box(1, 0, 0, 12, 8, Roof(5, 8, 4, 4)), box(2, 12, 0, 16, 8, 3)]
    (building,) = build_buildings(parts, BARE)
    assert_sound([building])
    assert words in building.fallback
    assert building.volume == pytest.approx(12 * 8 * 6.5 + 4 * 8 * 3, rel=0.03)


def test_the_validity_check_finds_each_fault():
    (house,) = build_buildings([box(1, 0, 0, 12, 8, Roof(5, 8, 4, 4))], BARE)
    vertices, faces = house.vertices, house.faces
    bent, twin = vertices.copy(), vertices.copy()
    bent[np.argmax(vertices[:, 2]), 2] += 0.2
    twin[0] = twin[1]
    flipped = [Face(face.kind, (face.rings[0][::-1],)) for face in faces]
    second = [Face(f.kind, (tuple(v + len(vertices) for v in f.rings[0]),)) for f in faces]
    assert fault_of(vertices, faces) is None
    assert "open" in fault_of(vertices, faces[1:])
    assert "planar" in fault_of(bent, faces)
    assert "coincide" in fault_of(twin, faces)
    assert "inside out" in fault_of(vertices, flipped)
    assert "pieces" in fault_of(np.vstack([vertices, vertices + 20]), [*faces, *second])


def volume_by_manifold(parts):
    prisms = []
    for part in parts:
        for top in (face.rings[0] for face in part.faces):
            prisms.append(manifold3d.Manifold.hull_points(np.vstack([top, top * (1, 1, 0)])))
    return manifold3d.Manifold.batch_boolean(prisms, manifold3d.OpType.Add).volume()


@pytest.mark.parametrize("seed", [*range(120), 347, 428, 502])  # the last three hold slivers
def test_random_layouts_give_sound_solids_of_the_right_volume(seed):
    parts = random_layout(seed)
    buildings = build_buildings(parts, BARE)
    assert_sound(buildings)
    assert not any(building.fallback for building in buildings)
    assert sorted(key for b in buildings for key in b.part_ids) == [part.id for part in parts]
    parts_area = shapely.union_all([part.rect.polygon() for part in parts], grid_size=1e-6).area
    roofed_over = sum(building.footprint.area for building in buildings) - parts_area
    assert -0.1 < roofed_over < 4
    excess = sum(building.volume for building in buildings) - volume_by_manifold(parts)
    assert -1 < excess < 1 + 13 * max(roofed_over, 0)


@pytest.mark.parametrize("seed", range(25))
def test_rebuilding_after_an_edit_equals_building_anew(seed):
    far = box(50, 30, 30, 36, 34, 5)
    old = [*random_layout(seed), far]
    shifted = replace(old[0], rect=old[0].rect._replace(x=old[0].rect.x - 6))
    new = [[shifted, *old[1:]], old[1:], [*old, box(60, -9, -1, 9, 1, 7)]][seed % 3]
    before = build_buildings(old, BARE)
    after, anew = rebuild(before, old, new, BARE), build_buildings(new, BARE)
    assert [(b.id, b.part_ids) for b in after] == [(b.id, b.part_ids) for b in anew]
    # Pieces that touch at a corner are welded alike, so one may differ by millimetres.
    assert [b.volume for b in after] == pytest.approx([b.volume for b in anew], rel=1e-4)
    assert before[-1] in after


def test_building_can_be_cancelled():
    def cancel(stage, share):
        raise Cancelled

    with pytest.raises(Cancelled):
        build_buildings([box(1, 0, 0, 5, 5, 4)], BARE, progress=cancel)


def test_the_validity_check_finds_a_fold_beside_a_tiny_edge():
    plan = np.array([(0, 0), (10, 0), (10, 7.998), (9.998, 8), (0, 8)])
    top = np.column_stack([plan, [5, 5, 5.002, 4.998, 5]])
    walls = [Face("wall", ((i + 5, (i + 1) % 5 + 5, (i + 1) % 5, i),)) for i in range(5)]
    faces = [Face("roof", ((0, 1, 2, 3, 4),)), Face("ground", ((9, 8, 7, 6, 5),)), *walls]
    assert "fold" in fault_of(np.vstack([top, top * (1, 1, 0)]), faces)
    top[:, 2] = 5
    assert fault_of(np.vstack([top, top * (1, 1, 0)]), faces) is None


def test_a_house_whose_fallbacks_all_fail_is_reported_and_keeps_its_parts(monkeypatch):
    monkeypatch.setattr(union, "fault_of", lambda *shell: "broken")
    part = box(1, 0, 0, 12, 8, 5, house="a")
    assert finish_buildings([part], BARE, None) == ((part,), (), (Skipped("a", SOLID_FAILED),))


def test_a_face_that_overhangs_its_part_does_not_reach_into_the_neighbour():
    high, low = box(1, 0, 0, 10, 8, Roof(9, 9)), box(2, 10, 0, 20, 8, Roof(5, 5))
    wide = replace(high.faces[0], polygon=high.polygon.buffer(0.1, join_style="mitre"))
    high = replace(high, roof=FreeRoof((wide,), "faces", "flat"), boundary=high.polygon, house="a")
    one, other = build_buildings([high, replace(low, house="b")], BARE)
    assert one.footprint.intersection(other.footprint).area < 1e-3
