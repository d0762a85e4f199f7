"""`demviewer facets` on files as users bring them."""

import json
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely

from demviewer.cli import main
from engine.files.project import open_project
from engine.files.project_dem import with_surface
from engine.files.stereo.demo_pair import write_demo_pair
from engine.imagery.camera import lean
from engine.quality.residuals import model_heights
from tests.support.satellite import (
    CRS,
    ORIGIN,
    fitted_rpcs,
    photographed_town,
    rough_guide,
    write_dem,
    write_image,
)

MISPOINTING = 6.4  # pixels, across the epipolar lines


def across_epipolar_lines(town, first, second):
    point = np.array([50, 50, town.ground.mean()])
    along = second.camera.project(point + np.append(lean(first.camera, point), 1))
    along -= second.camera.project(point)
    return np.array([-along[1], along[0]]) / np.hypot(*along)


@pytest.fixture(scope="module")
def delivery(tmp_path_factory):
    """The command's words for two images with RPC tags, the second mispointed."""
    folder = tmp_path_factory.mktemp("delivery")
    town, first, second = photographed_town()
    error = MISPOINTING * across_epipolar_lines(town, first, second)
    images = [
        write_image(folder / "one.tif", first.image, fitted_rpcs(first, town)),
        write_image(folder / "two.tif", second.image, fitted_rpcs(second, town, error)),
    ]
    return [*images, "--dem", write_dem(folder / "guide.tif", rough_guide(town))]


def facets(*words, out):
    return main(["facets", *map(str, words), "--out", str(out)])


def read_layer(folder):
    meta, _, geometry, values = pyogrio.raw.read(folder / "facets.gpkg", layer="facets")
    return meta, shapely.from_wkb(geometry), dict(zip(meta["fields"], values, strict=True))


def median_error(polygons, origin):
    """Of the height in the middle of each facet."""
    dem, errors = photographed_town()[0].dem, []
    for polygon in polygons:
        points = np.array(polygon.exterior.coords) - (*origin, 0)
        plane = np.linalg.lstsq(
            np.column_stack([points[:, :2], np.ones(len(points))]), points[:, 2]
        )[0]
        x, y = np.array(polygon.point_on_surface().coords[0][:2]) - origin
        errors.append(plane @ (x, y, 1) - dem.heights[dem.nearest_cells(x, y)])
    return np.median(np.abs(errors))


def check_buildings(project, folder):
    """They cover most of the town's roofs, at the right heights, and stand on its ground."""
    town, buildings = photographed_town()[0], project.result.buildings
    left, bottom = project.result.frame.to_local(ORIGIN)
    dem = replace(town.dem, left=left, bottom=bottom)
    roofs = np.isfinite(model_heights(town.parts, town.dem))
    errors = (model_heights(buildings, dem) - dem.heights)[roofs]
    assert np.isfinite(errors).mean() > 0.7 and np.nanmedian(np.abs(errors)) < 0.6
    assert np.median([each.ground for each in buildings]) == pytest.approx(
        town.ground.mean(), abs=2
    )
    assert {part.source for part in project.result.parts} == {"images"}
    written = json.loads((folder / "buildings.city.json").read_text())["CityObjects"]
    assert set(written) == {building.id for building in buildings}


@pytest.mark.slow
def test_mispointed_rpcs_give_facets_in_the_dems_crs(delivery, tmp_path, capsys):
    assert facets(*delivery, "--tolerance", 8, "--max-area", 900, out=tmp_path) == 0
    meta, polygons, fields = read_layer(tmp_path)
    assert meta["crs"] == CRS and meta["geometry_type"] == "Polygon Z"
    assert list(fields) == ["slope_deg", "aspect_deg", "score", "area_m2", "plain"]
    assert len(polygons) > 10 and median_error(polygons, ORIGIN) < 0.6
    plan = fields["area_m2"] * np.cos(np.radians(fields["slope_deg"]))
    np.testing.assert_allclose(plan, shapely.area(polygons), rtol=1e-6)

    report = json.loads((tmp_path / "report.json").read_text())
    correction = -MISPOINTING * across_epipolar_lines(*photographed_town())
    np.testing.assert_allclose(report["alignment"]["pointing"], correction, atol=0.1)
    assert report["figures"]["facets"] == len(polygons) and report["settings"]["tolerance"] == 8
    assert "pointing error of 6." in capsys.readouterr().out

    project = open_project(tmp_path / "project.demv")
    assert project.images.images == tuple(delivery[:2]) and not project.sources.dems
    assert len(project.facets.facets) == len(polygons)
    check_buildings(project, tmp_path)


@pytest.mark.slow
def test_a_pair_needs_no_dem(delivery, tmp_path):
    assert facets(*delivery[:2], out=tmp_path) == 0
    project = with_surface(open_project(tmp_path / "project.demv"))
    check_buildings(project, tmp_path)
    assert all(building.rmse is None for building in project.result.buildings)
    assert main(["export", str(tmp_path / "project.demv"), "--out", str(tmp_path / "again")]) == 0


def test_frame_cameras_need_no_crs(tmp_path):
    town, *views = photographed_town()
    files = write_demo_pair(tmp_path / "pair", town, views)
    words = (*files.images, "--dem", files.dem, "--cameras", files.cameras)
    assert facets(*words, "--bounds", 0, 0, 60, 100, out=tmp_path) == 0
    meta, polygons, _ = read_layer(tmp_path)
    assert meta["crs"] is None and median_error(polygons, (0, 0)) < 0.6
    assert shapely.total_bounds(polygons)[2] <= 60 + 1e-6
    project = open_project(tmp_path / "project.demv")
    assert project.sources.dems == (files.dem,) and project.rough_dem is None
    assert np.median([building.rmse for building in project.result.buildings]) < 3


@pytest.mark.slow
def test_finding_nothing_gives_an_empty_layer_and_a_warning(delivery, tmp_path, capsys):
    assert facets(*delivery, "--min-height", 200, out=tmp_path) == 0
    assert len(read_layer(tmp_path)[1]) == 0
    assert "warning: No facet was found" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--tolerance", "-1"), "--tolerance: -1.0 is not allowed"),
        (("--max-area", "2"), "--max-area: 2 m2 is not above"),
        (("--bounds", 5, 5, 1, 9), "--bounds: They hold no area"),
        (("--bounds", 0, 0, 9, 9), "The bounds lie outside"),
        (("--cameras", "absent.json"), "absent.json: There is no such file"),
        (("--image-resolution", 30), "--image-resolution"),
    ],
)
def test_bad_flags_are_explained(delivery, tmp_path, capsys, flags, message):
    assert facets(*delivery, *flags, out=tmp_path) == 2
    assert message in capsys.readouterr().err


def test_bad_files_are_named(delivery, tmp_path, capsys):
    town, first, _ = photographed_town()
    one, two, _, guide = delivery
    bare = write_image(tmp_path / "bare.tif", first.image, None)
    elsewhere = write_dem(tmp_path / "elsewhere.tif", rough_guide(town), origin=ORIGIN + 90e3)
    for words, message in [
        ((one, bare, "--dem", guide), "bare.tif: It has no camera"),
        ((one, tmp_path / "absent.tif", "--dem", guide), "absent.tif: There is no such file"),
        ((one, one, "--dem", guide), "one.tif: It looks from the same direction"),
        ((one, two, "--dem", elsewhere), "one.tif: It shows no part of the DEM, elsewhere.tif"),
    ]:
        assert facets(*words, out=tmp_path / "out") == 2
        assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
