"""Vector files of every kind, read near the DEM, as footprints, masks and areas of interest."""

import http.server
import re
import shutil
import threading
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from engine.errors import InputError
from engine.files import polygons
from engine.files.inputs import read_inputs
from engine.files.outlines import read_outlines
from engine.model.inputs import Sources
from engine.settings import Settings
from engine.surface.frame import Frame
from tests.support import village
from tests.support.dem_files import UTM, WEST, has_note, write_raster
from tests.support.village import HOUSES, write_polygons

FRAME, BOUNDS = Frame(pyproj.CRS(UTM).to_wkt(), WEST, village.SOUTH), (0, 0, 110, 90)


@pytest.fixture
def dsm(tmp_path):
    return write_raster(tmp_path / "dsm.tif", village.surface())


def assert_are_the_houses(path):
    outlines, skipped, notes = read_outlines(path, FRAME, BOUNDS)
    assert sorted(outline.id for outline in outlines) == [f"h{n}" for n in range(6)] and not skipped
    for outline in outlines:
        assert outline.area.hausdorff_distance(HOUSES[int(outline.id[1:])]) < 0.01
    return notes


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.gml", "a.gdb", "a.geojson", "a.fgb"])
def test_every_format_by_itself_in_a_folder_and_zipped(tmp_path, name):
    folder = tmp_path / "delivery"
    path = write_polygons(folder / "data" / name)
    (folder / "metadata.xml").write_text("<metadata/>")
    (folder / "metadata.json").write_text("{}")
    archive = shutil.make_archive(tmp_path / "a!", "zip", tmp_path, "delivery")
    with zipfile.ZipFile(archive, "a") as packed:
        packed.writestr(f"__MACOSX/data/._{name}", "a resource fork")
    before = sorted(tmp_path.rglob("*"))
    for given in path, folder, archive:
        assert assert_are_the_houses(given) == ()
    assert sorted(tmp_path.rglob("*")) == before


def test_a_geodatabase_by_one_of_its_files_or_zipped_from_inside(tmp_path):
    path = write_polygons(tmp_path / "a.gdb")
    assert_are_the_houses(next(path.glob("*.gdbtable")))
    assert_are_the_houses(shutil.make_archive(tmp_path / "a", "zip", path))


def test_of_several_zipped_files_the_buildings_are_read(tmp_path):
    write_polygons(tmp_path / "map" / "areas.shp", [shapely.box(*BOUNDS)])
    write_polygons(tmp_path / "map" / "sub" / "buildings.shp")
    (note,) = assert_are_the_houses(shutil.make_archive(tmp_path / "a", "zip", tmp_path / "map"))
    assert "buildings was read" in note


def test_gml_in_degrees_with_latitude_first(tmp_path):
    to_degrees = pyproj.Transformer.from_crs(UTM, 4258, always_xy=True).transform
    shapes = shapely.transform(
        shapely.transform(HOUSES, FRAME.to_world), to_degrees, interleaved=False
    )
    ids = [np.array([f"h{n}" for n in range(6)], dtype=object)]
    path = tmp_path / "a.gml"
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), ids, ["id"], crs="EPSG:4258", geometry_type="Polygon"
    )
    path.with_suffix(".xsd").unlink()
    assert re.search(r"posList>51\.", path.read_text())
    assert_are_the_houses(path)


def test_the_schema_that_gml_names_is_not_fetched(tmp_path):
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    path = write_polygons(tmp_path / "a.gml")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        query = "SERVICE=WFS&amp;VERSION=2.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a"
        address = f"http://127.0.0.1:{server.server_port}/?{query}"
        path.write_text(path.read_text().replace(" a.xsd", f" {address}"))
        try:
            assert_are_the_houses(path)
        finally:
            server.shutdown()
    assert address in path.read_text() and not asked


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [("a.xml", "<OGRVRTDataSource/>", "not GML"), ("a.zip", "PK\3\4 and no more", "damaged")],
)
def test_other_xml_and_a_broken_zip_are_refused(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=words):
        read_outlines(tmp_path / name, FRAME)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize("most_read_whole", [20, 2000])
def test_distant_footprints_are_counted_and_not_listed(
    tmp_path, monkeypatch, suffix, most_read_whole
):
    monkeypatch.setattr(polygons, "_MOST_READ_WHOLE", most_read_whole)
    far = [shapely.box(x, 500, x + 9, 509) for x in range(-1000, 1000, 10)]
    ids = [f"far{n}" for n in range(200)] + [f"h{n}" for n in range(6)]
    path = write_polygons(tmp_path / f"a.{suffix}", far + HOUSES, fields={"id": ids})
    (note,) = assert_are_the_houses(path)
    assert "away from the DEM are left out (200)" in note


def test_a_mask_of_polygons_equals_the_same_mask_as_a_raster(tmp_path, dsm):
    ring = shapely.box(10, 10, 60, 50).difference(shapely.box(20, 20, 30, 30))
    cells = np.zeros(village.SHAPE, np.uint8)
    cells[20:100, 20:140], cells[40:60, 40:60] = 1, 0
    raster = write_raster(tmp_path / "r" / "mask.gpkg", cells[::-1], driver="GPKG")
    vector = write_polygons(tmp_path / "mask.gpkg", [ring, shapely.box(50, 10, 70, 50)])
    for mask in raster, vector:
        inputs = read_inputs(Sources((dsm,), vegetation_mask=mask), Settings(), (5, 5, 80, 60))
        assert np.array_equal(inputs.vegetation, cells[10:120, 10:160] > 0)
    elsewhere = write_polygons(tmp_path / "other.shp", crs="EPSG:32633")
    assert has_note(read_inputs(Sources((dsm,), vegetation_mask=elsewhere), Settings()), "nothing")


def test_an_area_of_interest_takes_the_footprints_that_reach_into_it(tmp_path, dsm):
    aoi = write_polygons(tmp_path / "aoi.gpkg", [shapely.box(-20, 0, 55, 45)])
    given = write_polygons(tmp_path / "a.gpkg")
    inputs = read_inputs(Sources((dsm,), footprints=given, aoi=aoi), Settings())
    assert [outline.id for outline in inputs.outlines] == ["h0", "h2"]
    assert inputs.aoi.covers(HOUSES[2].buffer(-0.01)) and inputs.aoi.bounds[0] == 0
    assert has_note(inputs, "away from the area of interest are left out (4)")


@pytest.mark.parametrize("role", ["aoi", "marks"])
def test_marks_and_an_area_of_interest_must_meet_the_dem(tmp_path, dsm, role):
    path = write_polygons(tmp_path / "a.gpkg", crs="EPSG:32633", fields={"class": ["ground"] * 6})
    with pytest.raises(InputError, match="CRS"):
        read_inputs(Sources((dsm,), **{role: path}), Settings())
