"""Slope, aspect, contours, statistics and measurements on a plane and a cone."""

import math
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely

from engine.errors import InputError
from engine.files.rasters import open_dem
from engine.quality.shading import shaded_relief
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.terrain.contours import MOST_LEVELS, contours, usual_interval, workable_interval
from engine.terrain.coordinates import locate
from engine.terrain.derivatives import aspect, multidirectional_relief, slope
from engine.terrain.measuring import Profile, heights_between_cells, measure_area, measure_path
from engine.terrain.statistics import statistics_of
from tests.support.landforms import APEX, CORNERS, FALL, FOOT, cone, plane, write_landform


@pytest.fixture(params=["m", "ft"])
def unit(request):
    return request.param


@pytest.fixture
def read(tmp_path, unit):
    return lambda form: open_dem(
        [write_landform(tmp_path / "a.tif", form, unit)], Settings()
    ).read()


def on(dem, *points):
    x, y = np.array(points, float).T
    return np.column_stack([x, y, heights_between_cells(dem, x, y)])


def test_a_plane_has_one_slope_and_one_aspect_up_to_its_holes_and_edges(read):
    dem = read(plane)
    dem.heights[50:60, 70:75] = np.nan
    known = np.isfinite(dem.heights)
    assert slope(dem)[known] == pytest.approx(math.degrees(math.atan(0.5)), abs=0.01)
    assert aspect(dem)[known] == pytest.approx(360 - math.degrees(math.atan(3 / 4)), abs=0.01)
    assert np.isnan(slope(dem)[~known]).all()
    assert np.isnan(aspect(replace(dem, heights=dem.heights * 0))).all()


def test_a_cone_falls_away_from_its_apex(read):
    dem = read(cone)
    x, y = dem.centres(*np.indices(dem.heights.shape))
    east, north = x - APEX[0], y - APEX[1]
    flank = (np.hypot(east, north) > 5) & (np.hypot(east, north) < 39)
    assert np.abs(slope(dem) - math.degrees(math.atan(FALL)))[flank].max() < 0.1
    turn = aspect(dem) - np.degrees(np.arctan2(east, north))
    assert np.abs((turn + 180) % 360 - 180)[flank].max() < 0.1


def test_contours_are_a_planes_lines_and_a_cones_circles(read):
    found = contours(read(plane), 2.5)
    assert [each.height for each in found] == list(np.arange(10, 63, 2.5))
    for each in found:
        assert plane(*shapely.get_coordinates(each.lines).T) == pytest.approx(each.height, abs=1e-3)
        assert each.is_index == (each.height % 12.5 == 0)
    rings = [each for each in contours(read(cone), 5) if each.height > 20]
    assert len(rings) == 5
    for each in rings:
        (ring,), radius = each.lines, (APEX[2] - each.height) / FALL
        assert ring.is_closed
        assert ring.length == pytest.approx(2 * math.pi * radius, rel=0.005)
        assert np.hypot(*(np.array(ring.coords) - APEX[:2]).T) == pytest.approx(radius, abs=0.02)


def test_contours_end_at_nodata_and_are_never_too_many(read):
    dem = read(plane)
    dem.heights[:, 80:], dem.heights[3, 3] = np.nan, 1e6
    assert usual_interval(dem) == 5
    assert workable_interval(dem, 0.001) == 0.2
    found = contours(dem, 5)
    assert len(found) <= 2 * MOST_LEVELS
    assert max(shapely.total_bounds(each.lines)[2] for each in found) < 40
    assert contours(replace(dem, heights=dem.heights * np.nan), 1) == []


def test_lengths_areas_and_rises(read):
    dem = read(plane)
    path = measure_path(on(dem, (10.1, 60.2), (25.1, 40.2), (40.1, 20.2)))
    expected = 50, 50 * math.hypot(1, 0.5), 25, math.degrees(math.atan(0.5)), 143.130
    assert tuple(vars(path).values()) == pytest.approx(expected, abs=1e-3)
    area = measure_area(on(dem, (10, 10), (40, 10), (40, 30), (10, 30)))
    expected = 600, 600 * math.hypot(1, 0.5), 100, 17, False
    assert tuple(vars(area).values()) == pytest.approx(expected, abs=0.01)
    bow_tie = measure_area(on(dem, (10, 10), (40, 30), (40, 10), (10, 30)))
    assert (bow_tie.area, bow_tie.crosses_itself) == (pytest.approx(300), True)
    flank = measure_path(on(read(cone), (43, 44), (61, 68)))
    assert (flank.length, flank.length_3d, flank.rise) == pytest.approx((30, 37.5, -22.5), abs=0.02)


def test_a_profile_over_the_cone_climbs_and_falls(read):
    dem, x, y = read(cone), np.linspace(10, 70, 601), np.full(601, 40.0)
    profile = Profile(x, y, heights_between_cells(dem, x, y), x * np.nan, x * np.nan, dem.pixel)
    steep = math.degrees(math.atan(FALL))
    assert profile.slope[:250] == pytest.approx(steep, abs=0.3)
    assert profile.slope[350:] == pytest.approx(-steep, abs=0.3)
    assert (profile.measures.length, profile.measures.rise) == pytest.approx((60, 0), abs=0.01)


def test_a_wall_stays_upright_between_cells():
    dem = Dem(np.tile(np.float32([0, 0, 0, 9, 9, 9]), (3, 1)), 1.0)
    assert set(heights_between_cells(dem, np.linspace(0, 6, 50), np.full(50, 1.2))) == {0, 9}


def test_four_suns_show_a_ridge_that_lies_along_the_light():
    x, y = np.meshgrid(np.arange(40.0), np.arange(40.0))
    dem = Dem((-0.4 * np.abs(x + y - 39)).astype(np.float32), 1.0)
    one, four = shaded_relief(dem.heights, 1.0), multidirectional_relief(dem)
    assert one[5, 5] == pytest.approx(one[30, 30])
    assert four[5, 5] > four[30, 30] + 0.2
    assert multidirectional_relief(Dem(dem.heights * 0, 1.0)) == pytest.approx(math.sqrt(0.5))


def test_the_statistics_of_a_plane(read):
    heights = read(plane).heights
    figures = statistics_of(np.vstack([heights, heights * np.nan]))
    assert (figures.mean, figures.median, figures.nodata_share) == pytest.approx((36, 36, 0.5))
    assert (figures.least, figures.greatest) == pytest.approx((8.175, 63.825))
    assert figures.deviation == pytest.approx(0.5 * 80 / math.sqrt(12), rel=1e-3)
    assert figures.counts.sum() == pytest.approx(heights.size, rel=1e-3)
    assert statistics_of(heights * np.nan) is None


def test_a_coordinate_is_found_however_it_is_typed(read, unit):
    dem, metres = read(plane), {"m": 1, "ft": FOOT}[unit]
    x, y = np.add(CORNERS[unit], (30.5, 20.5))
    degrees = pyproj.Transformer.from_crs(dem.frame.crs, "EPSG:4326").transform(x, y)
    lat, lon = (f"{each:.8f}" for each in degrees)
    for text in (
        f"{x} {y}",
        f"({y},{x})",
        f"x {x}   y {y}",
        f"{x}; {y}".replace(".", ","),
        f"{lat}, {lon}",
        f"{lon} {lat}",
        f"{lat}° N, {lon.lstrip('-')}° {'W' if '-' in lon else 'E'}",
    ):
        found = locate(text, dem.frame, dem.bounds)
        assert found == pytest.approx((30.5 * metres, 20.5 * metres), abs=0.02), text
    for text in "", "Delft", "1 2 3", "nan nan", "85030":
        with pytest.raises(InputError, match="not two numbers"):
            locate(text, dem.frame, dem.bounds)
    for text in "0 0", "200 95", f"{x + 1000} {y}":
        with pytest.raises(InputError, match="outside"):
            locate(text, dem.frame, dem.bounds)
