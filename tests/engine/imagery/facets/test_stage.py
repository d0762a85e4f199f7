"""The whole method on the demo town's rendered satellite pair, whose roofs are known."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from engine.demo.photographs import satellite_pair
from engine.errors import Cancelled, InputError
from engine.imagery.facets.pair import level_image
from engine.imagery.facets.sight import to_pixel
from engine.imagery.facets.stage import find_facets
from engine.imagery.frame_camera import FrameCamera
from engine.imagery.view import View
from engine.settings.facets import FacetSettings
from tests.support.satellite import GUIDE_ERROR, photographed_town, rough_guide

TOWN_CENTRE = (25.0, 25.0, 75.0, 75.0)


@pytest.fixture(scope="module")
def town():
    return photographed_town()[0]


@pytest.fixture(scope="module")
def views():
    return photographed_town()[1:]


@pytest.fixture(scope="module")
def result(town, views):
    return find_facets(*views, rough_guide(town))


def cover_and_error(town, facets):
    """The share of the roofs under facets, and their median error in height."""
    roofs = shapely.union_all([part.rect.polygon() for part in town.parts])
    errors = []
    for facet in facets:
        cells = town.dem.cells_in(facet.polygon & roofs)
        errors += list(facet.heights(*town.dem.centres(*cells)) - town.dem.heights[cells])
    return len(errors) * town.dem.pixel**2 / roofs.area, np.median(np.abs(errors))


@pytest.mark.slow
def test_facets_cover_the_roofs_at_their_height_and_leave_the_ground(town, result):
    cover, error = cover_and_error(town, result.facets)
    assert cover > 0.8 and error < 0.5
    roofs = shapely.union_all([part.rect.polygon() for part in town.parts]).buffer(1.5)
    found = shapely.union_all([facet.polygon for facet in result.facets])
    assert (found - roofs).area < 0.08 * found.area
    assert result.alignment.dem_offset == pytest.approx(-GUIDE_ERROR, abs=0.5)
    assert result.notes == ()


def test_large_sloping_faces_get_their_slope_and_aspect(town, result):
    faces = [face for part in town.parts for face in part.faces]
    misses = []
    for face in (face for face in faces if face.area > 60 and face.slope > 20):
        facet = max(result.facets, key=lambda facet: (facet.polygon & face.polygon).area)
        turn = (facet.aspect_deg - face.azimuth + 180) % 360 - 180
        misses.append((facet.slope_deg - face.slope, turn, face.area))
    slopes, turns, areas = np.transpose(misses)
    assert len(misses) >= 12 and np.sum(areas > 200) >= 4
    # Across these faces, 4 to 5 m wide, 10 degrees are a third of a pixel of disparity.
    assert np.median(np.abs(slopes)) < 10
    assert abs(np.median(slopes)) < 4  # that is noise, and no bias
    assert np.median(np.abs(slopes[areas > 200])) < 4
    assert np.median(np.abs(turns)) < 4


def test_facets_are_valid_planar_and_disjoint(result):
    polygons = [facet.polygon for facet in result.facets]
    assert shapely.union_all(polygons).area == pytest.approx(shapely.area(polygons).sum())
    for facet in result.facets:
        assert facet.polygon.is_valid and facet.polygon.exterior.is_ccw
        x, y, z = shapely.get_coordinates(facet.polygon, include_z=True).T
        np.testing.assert_allclose(z, facet.heights(x, y))
        assert facet.area_m2 * np.cos(np.radians(facet.slope_deg)) == pytest.approx(
            facet.polygon.area
        )


def test_matched_regions_lie_under_their_facets_in_both_images(result):
    for image in result.images:
        labels = image.matched_regions(result.facets)
        assert labels.shape == image.image.grey.shape == image.hierarchy.cut(1.0).shape
        for index, facet in enumerate(result.facets[:3]):
            outline = shapely.Polygon(image.pixels_of(facet.polygon.exterior.coords))
            rows, columns = np.nonzero(labels == index)
            assert shapely.contains_xy(outline.buffer(1), columns, rows).mean() > 0.5


def test_completion_adds_to_the_papers_method(town, views, result):
    plain = find_facets(*views, rough_guide(town), FacetSettings(complete=False))
    cover, error = cover_and_error(town, plain.facets)
    assert 0.5 < cover < cover_and_error(town, result.facets)[0] and error < 0.5


def test_a_bare_terrain_in_another_datum_is_guide_enough(town, views):
    terrain = replace(town.dem, heights=town.ground.astype(np.float32) - 40)
    result = find_facets(*views, terrain, FacetSettings(tolerance=25))
    cover, error = cover_and_error(town, result.facets)
    assert cover > 0.75 and error < 0.5
    assert result.alignment.dem_offset == pytest.approx(40, abs=0.5)
    assert "vertical datum" in result.notes[0]


@pytest.mark.slow
def test_tiles_find_what_one_window_does(town, views, result):
    tiled = find_facets(*views, rough_guide(town), tile_side=120)
    cover, error = cover_and_error(town, tiled.facets)
    assert cover == pytest.approx(cover_and_error(town, result.facets)[0], abs=0.08)
    assert error < 0.5 and tiled.images == ()


def test_bounds_clip_the_facets_and_a_second_run_repeats_them(town, views):
    one, other = (find_facets(*views, rough_guide(town), bounds=TOWN_CENTRE) for _ in range(2))
    assert one.facets
    assert all(shapely.box(*TOWN_CENTRE).buffer(1e-6).covers(f.polygon) for f in one.facets)
    assert [f.polygon for f in one.facets] == [f.polygon for f in other.facets]


@pytest.mark.parametrize("kind", ["blank", "noise", "another place", "nodata"])
def test_images_with_nothing_in_common_give_a_note_and_no_facet(town, views, kind):
    pixels = views[1].image
    spoilt = {
        "blank": np.full_like(pixels, 900),
        "noise": np.random.default_rng(0).normal(900, 15, pixels.shape),
        "another place": pixels[::-1, ::-1],
        "nodata": np.full(pixels.shape, np.nan),
    }
    result = find_facets(views[0], replace(views[1], image=spoilt[kind]), rough_guide(town))
    assert result.facets == () and "too few points in common" in result.notes[0]


@pytest.mark.parametrize("kind", ["textureless", "changed"])
def test_a_part_that_cannot_be_matched_gets_no_facet(town, views, kind):
    rng, spoilt = np.random.default_rng(0), []
    for index, view in enumerate(views):
        pixels = view.image.astype(np.float32)
        edge = int(view.camera.project((50, 50, town.ground.mean()))[0])
        if kind == "textureless":
            pixels[:, edge:] = rng.normal(900, 15, pixels[:, edge:].shape)
        elif index:
            pixels[:, edge:] = pixels[::-1, edge:].copy()
        spoilt.append(replace(view, image=pixels))
    facets = find_facets(*spoilt, rough_guide(town)).facets
    columns = [views[1].camera.project(facet.polygon.exterior.coords)[:, 0] for facet in facets]
    assert facets and max(column.min() for column in columns) < edge + 3


def test_facets_on_plain_roofs_are_marked_and_come_with_a_warning(town, result):
    views = satellite_pair(town, chimneys=False, roof_contrast=0)
    plain = find_facets(*views, rough_guide(town), bounds=TOWN_CENTRE)
    assert np.mean([facet.plain for facet in plain.facets]) > 0.5
    assert "little texture" in plain.notes[-1]
    assert not any(facet.plain for facet in result.facets)


def test_a_blank_first_image_gives_no_facet(town, views):
    blank = replace(views[0], image=np.zeros_like(views[0].image))
    assert find_facets(blank, views[1], rough_guide(town)).facets == ()


def test_holes_and_a_spike_in_the_guide_do_no_harm(town, views):
    guide = rough_guide(town)
    guide.heights[10:13, 10:13], guide.heights[20, 5] = np.nan, 600
    cover, error = cover_and_error(town, find_facets(*views, guide).facets)
    assert cover > 0.75 and error < 0.5


def test_views_that_form_no_pair_are_refused(town, views):
    first, second = views
    guide = rough_guide(town)
    with pytest.raises(InputError, match="same direction"):
        find_facets(first, first, guide)
    with pytest.raises(InputError, match="shows no part of the DEM"):
        find_facets(first, second, replace(guide, left=5000.0))
    with pytest.raises(InputError, match="bounds lie outside"):
        find_facets(first, second, guide, bounds=(500, 500, 600, 600))
    with pytest.raises(InputError, match="nodata"):
        find_facets(first, second, replace(guide, heights=guide.heights * np.nan))
    aside = replace(second.camera, centre=second.camera.centre + np.array([300, 0, 0]))
    wide = replace(guide, heights=np.tile(guide.heights, 5))
    with pytest.raises(InputError, match="does not overlap"):
        find_facets(first, replace(second, camera=aside), wide)


@pytest.mark.parametrize("stage", ["pointing", "correlation", "hierarchies", "matching", "facets"])
def test_every_stage_reports_and_can_be_cancelled(town, views, stage):
    def progress(name, share):
        assert 0 <= share <= 1
        if name == stage:
            raise Cancelled

    with pytest.raises(Cancelled):
        find_facets(*views, rough_guide(town), bounds=(40, 40, 60, 60), progress=progress)


def test_the_level_image_of_a_near_oblique_camera_keeps_its_geometry():
    tilt = np.radians(150)
    rotation = np.array(
        [[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)], [0, -np.sin(tilt), np.cos(tilt)]]
    )
    calibration = np.array([[400.0, 0, 200], [0, 400, 200], [0, 0, 1]])
    camera = FrameCamera(
        shape=(400, 400), calibration=calibration, rotation=rotation, centre=np.array([0, 0, 80.0])
    )
    x, y, _ = camera.locate((200, 200), 0)
    columns = np.indices((400, 400), np.float32)[1]
    level = level_image(View("ramp", camera, columns), (x - 30, y - 30, x + 30, y + 30), 0.0, 0.5)
    point = (x + 9, y - 4, 15.0)
    column, row = to_pixel(level.sight, *point)
    on_level = level.sight.x + column * 0.5, level.sight.y + row * 0.5, 0
    np.testing.assert_allclose(camera.project(on_level), camera.project(point), atol=1e-6)
    nearest = level.sight.x + round(column) * 0.5, level.sight.y + round(row) * 0.5, 0
    assert level.grey[round(row), round(column)] == pytest.approx(
        camera.project(nearest)[0], abs=0.2
    )
