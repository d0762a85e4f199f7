"""Every export, read back by a library that did not write it."""

import csv
import json
import math
import sqlite3
import struct
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import pyvista
import rasterio
import shapely
import trimesh
from rasterio.transform import Affine

from engine.errors import Cancelled, InputError
from engine.files.exports import EXPORTS, FORMATS, export_notes, write_exports
from engine.files.writers.geotiff import write_heights
from engine.files.writers.prisms import with_prisms
from engine.geometry.rectangle import Rect
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Review
from engine.model.roof import Roof
from engine.surface.frame import Frame
from tests.support.dem_files import GRID, read_dem, scene_heights, write_raster
from tests.support.projects import (
    FEET,
    GABLE,
    PARTS,
    UTM,
    VOLUMES,
    hamlet,
    surface_under,
    with_result,
)
from tests.support.solid_checks import assert_sound

OWN_PROJECTION = pyproj.CRS("+proj=tmerc +lon_0=4.321 +x_0=1000 +ellps=GRS80 +units=m").to_wkt()


def exported(project, folder, name):
    return write_exports(project, folder, [name])[0]


def city_model(path):
    return json.loads(path.read_bytes())


def gpkg_rows(path, layer):
    with closing(sqlite3.connect(path)) as database:
        database.row_factory = sqlite3.Row
        return [dict(row) for row in database.execute(f"SELECT * FROM {layer}")]


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as text:
        return list(csv.DictReader(text))


def glb_tree(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


def with_attributes(*attributes):
    project = hamlet()
    pairs = zip(project.result.buildings, attributes, strict=True)
    return with_result(project, buildings=tuple(replace(b, attributes=a) for b, a in pairs))


@pytest.mark.parametrize("frame", [UTM, FEET], ids=["metres", "feet"])
def test_cityjson_solids_have_the_true_volume_in_the_unit_of_the_crs(frame, tmp_path):
    model = city_model(exported(hamlet(frame), tmp_path, "cityjson"))
    points = np.array(model["vertices"]) * model["transform"]["scale"]
    for building, volume in zip(model["CityObjects"].values(), VOLUMES, strict=True):
        (solid,) = building["geometry"]
        rings = [ring for face in solid["boundaries"][0] for ring in face]
        fans = [(ring[0], *pair) for ring in rings for pair in pairwise(ring[1:])]
        mesh = trimesh.Trimesh(points, fans, process=False)
        assert mesh.is_watertight
        assert mesh.volume * frame.metres_per_unit**3 == pytest.approx(volume, abs=0.1)
        assert building["attributes"]["volume_m3"] == pytest.approx(volume, abs=0.1)
    west = points[:, 0].min() + model["transform"]["translate"][0]
    assert west == pytest.approx(frame.origin_x + 7 / frame.metres_per_unit, abs=1e-3)
    assert model["metadata"]["geographicalExtent"][0] == pytest.approx(west, abs=1e-3)


def test_cjio_reads_the_cityjson(tmp_path):
    path = exported(hamlet(), tmp_path, "cityjson")
    # In another process, because importing cjio alters the json module.
    script = "import sys, cjio.cityjson as c; m = c.reader(open(sys.argv[1])); m.decompress(); "
    script += "print(m.get_epsg(), m.number_city_objects_level1(), *m.calculate_bbox()[:3])"
    said = subprocess.check_output([sys.executable, "-c", script, path], text=True)
    assert list(map(float, said.split())) == [32631, 3, 500_007, 5_700_008, 10]


def test_files_keep_their_digits_when_cjio_has_altered_json(tmp_path, monkeypatch):
    class Rounded(float):
        __repr__ = staticmethod("{:.6f}".format)

    before = exported(hamlet(), tmp_path, "geojson").read_bytes()
    monkeypatch.setattr(json.encoder, "c_make_encoder", None)
    monkeypatch.setattr(json.encoder, "float", Rounded, raising=False)
    assert json.dumps(0.1) == "0.100000"
    assert exported(hamlet(), tmp_path, "geojson").read_bytes() == before


@pytest.mark.parametrize(
    ("crs", "code"),
    [
        (pyproj.CRS(3007).to_wkt(), 3007),  # northing first
        (pyproj.CRS(3007).to_wkt("WKT1_ESRI"), 3007),
        (pyproj.CRS(7415).to_wkt(), 7415),  # compound, with a code of its own
        (pyproj.CRS("EPSG:32631+5773").to_wkt(), 32631),
        (pyproj.CRS("EPSG:26918+6360").to_wkt(), 26918),  # heights in feet, which ours are not
        (OWN_PROJECTION, None),
        (None, None),
    ],
    ids=["northing", "prj", "compound", "made-up compound", "mixed units", "no code", "none"],
)
def test_every_kind_of_crs_is_named_and_easting_comes_first(crs, code, tmp_path):
    project = hamlet(Frame(crs, 150_000, 400_000))
    write_exports(project, tmp_path)
    system = city_model(tmp_path / "buildings.city.json")["metadata"].get("referenceSystem")
    assert system == (code and f"https://www.opengis.net/def/crs/EPSG/0/{code}")
    layer = pyogrio.read_info(tmp_path / "footprints.gpkg", layer="buildings")
    assert layer["total_bounds"][:2] == pytest.approx((150_007, 400_008))
    feature = json.loads((tmp_path / "buildings.geojson").read_text())["features"][0]
    middle = shapely.geometry.shape(feature["geometry"]).centroid.coords[0]
    if crs is None:
        assert layer["crs"] is None
    else:
        middle = pyproj.Transformer.from_crs(4326, layer["crs"], always_xy=True).transform(*middle)
    assert middle == pytest.approx((150_015, 400_012), abs=0.01)
    assert bool(export_notes(project)) == (code is None)


def test_geopackage_has_parts_buildings_and_roof_faces(tmp_path):
    path = exported(hamlet(), tmp_path, "gpkg")
    parts = gpkg_rows(path, "parts")
    assert [part["roof_type"] for part in parts] == ["gable", "flat", "hipped"]
    assert (parts[0]["gutter_m"], parts[0]["ridge_m"], parts[0]["rmse_m"]) == (15, 18, 0)
    assert parts[1]["azimuth_deg"] is None
    first = gpkg_rows(path, "buildings")[0]
    assert (first["ground_m"], first["height_m"], first["area_m2"]) == (10, 8, 128)
    faces = [face for face in gpkg_rows(path, "roof_faces") if face["building"] == first["id"]]
    assert sorted(face["azimuth_deg"] for face in faces) == [0, 180]
    assert [face["area_m2"] for face in faces] == [80, 80]
    assert faces[0]["slope_deg"] == pytest.approx(math.degrees(math.atan(3 / 4)), abs=0.01)
    shapes = shapely.from_wkb(pyogrio.raw.read(path, layer="roof_faces")[2])
    assert shapely.get_coordinates(shapes, include_z=True)[:, 2].max() == 18


def test_parts_without_roofs_keep_their_exact_corners(tmp_path):
    project = hamlet(Frame(), [replace(part, roof=None) for part in PARTS])
    write_exports(project, tmp_path)
    shapes = shapely.from_wkb(pyogrio.raw.read(tmp_path / "footprints.gpkg", layer="parts")[2])
    for shape, part in zip(shapes, PARTS, strict=True):
        assert np.array_equal(shapely.get_coordinates(shape)[:4], part.rect.corners())
    assert len(json.loads((tmp_path / "buildings.geojson").read_text())["features"]) == 3


def test_obj_is_closed_and_lies_about_its_stated_origin(tmp_path):
    path = exported(hamlet(), tmp_path, "obj")
    stated = next(line for line in path.read_text().splitlines() if line.startswith("# origin:"))
    origin = np.array(stated.split()[2:], float)
    mesh = trimesh.load_mesh(path)
    assert mesh.is_watertight
    assert mesh.volume == pytest.approx(sum(VOLUMES), abs=0.1)
    assert mesh.bounds[0] + origin == pytest.approx((500_007, 5_700_008, 10), abs=1e-4)
    assert np.abs(mesh.bounds).max() < 100


def test_glb_is_in_metres_with_y_up_and_carries_the_figures(tmp_path):
    path = exported(hamlet(FEET), tmp_path, "glb")
    mesh = pyvista.read(path).combine().extract_surface(algorithm=None)
    assert mesh.volume == pytest.approx(sum(VOLUMES), abs=0.1)
    tree = glb_tree(path)
    east, north, _ = FEET.to_local(tree["asset"]["extras"]["origin"])
    west, _, low, high, _, southmost = mesh.bounds
    assert (west + east, north - southmost, low, high) == pytest.approx((7, 8, 10, 18), abs=1e-3)
    figures = [node["extras"] for node in tree["nodes"] if "mesh" in node]
    assert [row["roof_type"] for row in figures] == ["gable", "flat", "hipped"]


def test_rejected_buildings_are_left_out_of_all_but_the_csv(tmp_path):
    project = replace(hamlet(), reviews={1: Review("accepted", "fine"), 2: Review("rejected")})
    kept = [project.result.buildings[index].id for index in (0, 2)]
    write_exports(project, tmp_path)
    objects = city_model(tmp_path / "buildings.city.json")["CityObjects"]
    assert list(objects) == kept
    assert objects[kept[0]]["attributes"].items() >= {("review", "accepted"), ("note", "fine")}
    assert [row["id"] for row in gpkg_rows(tmp_path / "footprints.gpkg", "parts")] == [1, 3]
    assert pyogrio.read_info(tmp_path / "buildings.geojson")["features"] == 2
    for name in "buildings.obj", "buildings.glb":
        volume = trimesh.load_mesh(tmp_path / name).volume
        assert volume == pytest.approx(VOLUMES[0] + VOLUMES[2], abs=0.1)
    statuses = [row["review"] for row in csv_rows(tmp_path / "buildings.csv")]
    assert statuses == ["accepted", "rejected", "open"]
    assert "Rejected buildings (1)" in export_notes(project)[0]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+2", "@SUM(A1)", "\t=1", " =1"])
def test_text_that_looks_like_a_formula_stays_text_in_the_csv(text, tmp_path):
    project = with_attributes({text: text, "depth": -2.5}, {}, {})
    project = replace(project, reviews={GABLE.id: Review(note=text)})
    row = csv_rows(exported(project, tmp_path, "csv"))[0]
    assert row["note"] == row["'" + text] == "'" + text
    assert row["depth"] == "-2.5"


def test_awkward_notes_and_ids_survive_every_format(tmp_path):
    note, name = 'Höhe, "東京"\nv 1 2 3', "world\nf 1 2 3"
    project = replace(hamlet(), reviews={1: Review(note=note)})
    first, *others = project.result.buildings
    write_exports(with_result(project, buildings=(replace(first, id=name), *others)), tmp_path)
    assert csv_rows(tmp_path / "buildings.csv")[0]["note"] == note
    assert gpkg_rows(tmp_path / "footprints.gpkg", "buildings")[0]["note"] == note
    assert name in [node.get("name") for node in glb_tree(tmp_path / "buildings.glb")["nodes"]]
    assert trimesh.load_mesh(tmp_path / "buildings.obj").is_watertight


def test_given_attributes_are_kept_even_when_their_names_clash(tmp_path):
    given = {"RIDGE_M": "high", "given_RIDGE_M": 1, "fid": 7, "geom": "g", "a": 1, "A": 2}
    project = with_attributes(given | {"mixed": 1, "big": 2**60 + 1}, {"mixed": "two"}, {})
    first, _, last = gpkg_rows(exported(project, tmp_path, "gpkg"), "buildings")
    expected = {"ridge_m": 18, "given_given_RIDGE_M": "high", "given_RIDGE_M": 1, "given_fid": 7}
    expected |= {"given_geom": "g", "a": 1, "given_A": 2, "mixed": "1", "big": 2**60 + 1}
    assert {name: first[name] for name in expected} == expected
    assert last["a"] is last["mixed"] is None


def test_an_empty_result_gives_files_that_open(tmp_path):
    write_exports(hamlet(parts=()), tmp_path)
    assert city_model(tmp_path / "buildings.city.json")["CityObjects"] == {}
    for layer in "parts", "buildings", "roof_faces":
        assert pyogrio.read_info(tmp_path / "footprints.gpkg", layer=layer)["features"] == 0
    assert csv_rows(tmp_path / "buildings.csv") == []
    assert trimesh.load_scene(tmp_path / "buildings.glb").is_empty
    assert {path.name for path in tmp_path.iterdir()} == {e.file_name for e in EXPORTS.values()}


def test_a_folders_name_is_never_taken_for_an_archive(tmp_path):
    path = exported(hamlet(), tmp_path / "done! 東京.zip", "gpkg")
    assert len(gpkg_rows(path, "parts")) == 3


def test_an_unknown_format_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match=f"dxf.*{', '.join(FORMATS)}"):
        write_exports(hamlet(), tmp_path, ["csv", "dxf"])
    assert not list(tmp_path.iterdir())


def test_an_export_never_replaces_an_input(tmp_path):
    given = tmp_path / "footprints.gpkg"
    given.write_text("mine")
    with pytest.raises(InputError, match="is an input"):
        write_exports(replace(hamlet(), sources=Sources(footprints=given)), tmp_path)
    assert given.read_text() == "mine"


def test_cancelling_leaves_only_whole_files(tmp_path):
    def cancel_after_the_first(stage, share):
        if share:
            raise Cancelled

    with pytest.raises(Cancelled):
        write_exports(hamlet(), tmp_path, progress=cancel_after_the_first)
    assert [path.name for path in tmp_path.iterdir()] == ["buildings.city.json"]


def test_one_format_needs_no_list(tmp_path):
    assert write_exports(hamlet(), tmp_path, "csv") == [tmp_path / "buildings.csv"]


def test_a_geopackage_that_is_being_edited_is_refused_before_anything_is_written(tmp_path):
    path = exported(hamlet(), tmp_path, "gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE mine (a)")
        with pytest.raises(InputError, match="Another program is editing it"):
            write_exports(hamlet(), tmp_path)
    assert not (tmp_path / "buildings.city.json").exists()


def test_a_file_that_windows_holds_open_is_named_as_such(tmp_path, monkeypatch):
    def held(*arguments):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", held)
    with pytest.raises(InputError, match=r"buildings\.csv: .* Close any program"):
        write_exports(hamlet(), tmp_path, "csv")
    assert not list(tmp_path.iterdir())


def test_a_new_raster_does_not_keep_the_overviews_of_the_old(tmp_path):
    for name in "model.tif", "model.tif.ovr", "model.tif.aux.xml":
        (tmp_path / name).write_text("old")
    dem = surface_under().dem
    write_heights(dem.heights, dem, tmp_path / "model.tif")
    assert [path.name for path in tmp_path.iterdir()] == ["model.tif"]


@pytest.mark.parametrize("frame", [UTM, FEET], ids=["metres", "feet"])
def test_level_of_detail_1_gives_closed_prisms_of_the_same_volume(frame, tmp_path):
    yard = [Rect.from_sides(30, y, 24, 4, 0) for y in (10, 30)]
    yard += [Rect.from_sides(x, 20, 4, 16, 0) for x in (20, 40)]
    round_a_yard = [
        Part(n, rect, Roof(14 + n, 14 + n), house="ring") for n, rect in enumerate(yard, 1)
    ]
    for project in hamlet(frame), hamlet(frame, round_a_yard):
        prisms = with_prisms(project).result.buildings
        assert_sound(prisms)
        assert all(len(set(prism.vertices[:, 2])) == 2 for prism in prisms)
    assert len(prisms[0].footprint.interiors) == 1
    write_exports(hamlet(frame), tmp_path, lod=1)
    houses = city_model(tmp_path / "buildings.city.json")["CityObjects"].values()
    assert [house["geometry"][0]["lod"] for house in houses] == ["1"] * 3
    assert [house["attributes"]["lod1_top_m"] for house in houses][:2] == [16.5, 16]
    with pytest.raises(InputError, match="1 or 2"):
        write_exports(hamlet(), tmp_path, lod=3)


@pytest.mark.parametrize(
    "crs",
    [pyproj.CRS(2053).to_wkt(), pyproj.CRS(2053).to_wkt("WKT1_ESRI"), pyproj.CRS(32735).to_wkt()],
    ids=["westing and southing", "the same from a .prj", "easting and northing"],
)
def test_the_azimuth_is_the_way_downhill_on_the_ground(crs, tmp_path):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(28.2, -25.7)
    path = exported(hamlet(Frame(crs, round(x), round(y))), tmp_path, "gpkg")
    _, _, shapes, (azimuths,) = pyogrio.raw.read(path, layer="roof_faces", columns=["azimuth_deg"])
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    for face, azimuth in zip(shapely.from_wkb(shapes[:2]), azimuths, strict=False):  # the gable's
        corners = shapely.get_coordinates(face, include_z=True)[:-1]
        low = corners[:, 2] < corners[:, 2].mean()
        ridge, gutter = (to_degrees(*corners[side, :2].mean(axis=0)) for side in (~low, low))
        downhill = pyproj.Geod(ellps="WGS84").inv(*ridge, *gutter)[0]
        assert abs((azimuth - downhill + 180) % 360 - 180) < 1


@pytest.mark.parametrize(
    ("crs", "grid", "datum"),
    [
        ("EPSG:7415", Affine(0.5, 0, 85_000, 0, -0.5, 446_000), 5709),
        ("EPSG:32631+5773", GRID, 5773),
        ("EPSG:26918+6360", GRID, 5703),  # the heights become metres, as x and y are
        ("EPSG:2263+5703", Affine(2, 0, 990_000, 0, -2, 200_000), 6360),
        ("EPSG:4326+3855", Affine(7e-6, 0, 3, 0, -5e-6, 51), 3855),
    ],
)
def test_the_height_datum_goes_from_the_dem_to_the_rasters_and_the_geopackage(
    tmp_path, crs, grid, datum
):
    dem = read_dem(write_raster(tmp_path / "dsm.tif", scene_heights(), grid, crs))
    write_heights(dem.heights, dem, tmp_path / "model.tif")
    with rasterio.open(tmp_path / "model.tif") as raster:
        written = [raster.crs.to_wkt()]
    written.append(
        pyogrio.read_info(exported(hamlet(dem.frame), tmp_path, "gpkg"), "buildings")["crs"]
    )
    assert [pyproj.CRS(text).sub_crs_list[1].to_epsg() for text in written] == [datum] * 2
    again = read_dem(tmp_path / "model.tif")
    np.testing.assert_allclose(again.heights, dem.heights, atol=1e-4)
    assert again.frame.crs == dem.frame.crs
