"""Reading given footprints: formats, CRSs, ids, attributes and broken geometry."""

import json
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from engine.errors import InputError
from engine.files.outlines import read_outlines
from engine.surface.frame import Frame

DUTCH = Frame(pyproj.CRS(28992).to_wkt(), 85_000, 446_000)
YARD = shapely.box(0, 0, 20, 20).difference(shapely.box(5, 5, 10, 10))


def geojson(folder, geometries, properties=None):
    features = [
        {"type": "Feature", "geometry": getattr(g, "__geo_interface__", g), "properties": p}
        for g, p in zip(geometries, properties or [{}] * len(geometries), strict=True)
    ]
    path = folder / "given.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
    return path


def write(path, area, crs, **options):
    wkb, ids = shapely.to_wkb([area]), [np.array(["é-1"], dtype=object)]
    pyogrio.raw.write(path, wkb, ids, ["id"], crs=crs, geometry_type=area.geom_type, **options)
    return path


def yard_in(epsg):
    change = pyproj.Transformer.from_crs(28992, epsg, always_xy=True).transform
    return shapely.transform(shapely.transform(YARD, DUTCH.to_world), change, interleaved=False)


def squares(count):
    return [shapely.box(10 * n, 0, 10 * n + 5, 5) for n in range(count)]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp"])
@pytest.mark.parametrize("epsg", [28992, 4326, 3035, 3857])
def test_any_format_and_crs_lands_in_the_frame(tmp_path, suffix, epsg):
    path = write(tmp_path / f"given.{suffix}", yard_in(epsg), f"EPSG:{epsg}")
    (outline,), skipped, notes = read_outlines(path, DUTCH)
    assert (outline.id, skipped, notes) == ("é-1", (), ())
    assert outline.area.hausdorff_distance(YARD) < 0.01


def test_feet_become_metres(tmp_path):
    frame = Frame(pyproj.CRS(2263).to_wkt(), 1e6, 2e5, 1200 / 3937)
    path = write(tmp_path / "a.gpkg", shapely.box(1e6, 2e5, 1e6 + 100, 2e5 + 50), "EPSG:2263")
    assert read_outlines(path, frame)[0][0].area.bounds == pytest.approx((0, 0, 30.48, 15.24), 1e-5)


def test_without_a_crs_on_the_dem_coordinates_are_taken_as_they_are(tmp_path):
    (outline,), _, notes = read_outlines(geojson(tmp_path, [YARD]), Frame(None, 0, -100))
    assert (outline.area.bounds, notes) == ((0, 100, 20, 120), ())


def test_projected_coordinates_in_plain_geojson_are_not_read_as_degrees(tmp_path):
    (outline,), _, (note,) = read_outlines(geojson(tmp_path, [yard_in(28992)]), DUTCH)
    assert outline.area.equals(YARD)
    assert "taken to be in the DEM's" in note


@pytest.mark.parametrize("epsg", [28992, 4326])
def test_a_shapefile_without_its_prj_is_read_with_a_note(tmp_path, epsg):
    path = write(tmp_path / "given.shp", yard_in(epsg), f"EPSG:{epsg}")
    path.with_suffix(".prj").unlink()
    (outline,), _, (note,) = read_outlines(path, DUTCH)
    assert outline.area.hausdorff_distance(YARD) < 0.01
    assert "no CRS" in note


def test_of_several_layers_the_buildings_are_read(tmp_path):
    path = write(tmp_path / "a.gpkg", yard_in(28992).envelope, "EPSG:28992", layer="parcels")
    write(path, yard_in(28992), "EPSG:28992", layer="buildings")
    (outline,), _, (note,) = read_outlines(path, DUTCH)
    assert outline.area.equals(YARD) and "parcels" in note


def test_repeated_and_missing_ids_are_made_distinct(tmp_path):
    ids = [{"id": name} for name in ("a", "a", "a-2", None)]
    outlines, _, (note,) = read_outlines(geojson(tmp_path, squares(4), ids), Frame())
    assert [outline.id for outline in outlines] == ["a", "a-3", "a-2", "feature-3"]
    assert "a-3, feature-3" in note


def test_a_field_that_many_share_is_no_id(tmp_path):
    rows = [{"street_id": 5, "bag_id": f"00{n}"} for n in range(3)]
    outlines = read_outlines(geojson(tmp_path, squares(3), rows), Frame())[0]
    assert [outline.id for outline in outlines] == ["000", "001", "002"]


def test_attributes_keep_their_values_and_types(tmp_path):
    full = {"n": 3, "big": 2**60 + 1, "x": 0.1, "ok": True, "text": "=1+1", "day": "2020-02-29"}
    nested = {"list": [1, 2], "map": {"k": "v"}}
    path = geojson(tmp_path, squares(2), [full | nested, {}])
    first, second = (dict(outline.attributes) for outline in read_outlines(path, Frame())[0])
    assert {name: json.loads(first.pop(name)) for name in nested} == nested
    assert json.dumps(first) == json.dumps(full)
    assert set(second.values()) == {None}


def test_broken_geometry_is_repaired_or_skipped_with_the_reason(tmp_path):
    spiky = [(0, 0), (10, 0), (10, 5), (40, 5.01), (10, 5.02), (10, 10), (0, 10)]
    given = {
        "spiky": shapely.Polygon(spiky),
        "bow": shapely.Polygon([(50, 0), (60, 10), (60, 0), (50, 10)]),
        "open": {"type": "Polygon", "coordinates": [[(70, 0, 3), (80, 0, 3), (80, 9, 3)]]},
        "mixed": shapely.GeometryCollection([shapely.box(90, 0, 95, 5), shapely.Point(0, 0)]),
        "null": None,
        "point": shapely.Point(1, 1),
        "sliver": shapely.box(0, 20, 30, 20.05),
    }
    path = geojson(tmp_path, list(given.values()), [{"id": name} for name in given])
    outlines, skipped, notes = read_outlines(path, Frame())
    assert [outline.area.area for outline in outlines] == pytest.approx([100, 50, 45, 25])
    assert [entry.id for entry in skipped] == ["null", "point", "sliver"]
    assert "Point" in skipped[1].reason
    assert notes[0].endswith("repaired: bow.") and notes[1].endswith("footprints: spiky.")


def test_overlaps_are_trimmed_and_reported(tmp_path):
    areas = [shapely.box(0, 0, 10, 10), shapely.box(8, 0, 14, 10), shapely.box(8, 0, 14, 10)]
    path = geojson(tmp_path, areas, [{"id": name} for name in ("hall", "annex", "copy")])
    outlines, (skipped,), (note,) = read_outlines(path, Frame())
    assert [outline.area.area for outline in outlines] == [80, 60]
    assert (skipped.id, skipped.reason) == ("copy", "It is covered by footprint annex.")
    assert "hall (by 20.00 m²)" in note


@pytest.mark.parametrize(
    "name, content",
    [
        ("missing.gpkg", None),
        ("junk.gpkg", "junk"),
        ("junk.shp", "junk"),
        ("cut.geojson", '{"type": "FeatureCollection", "features": [{"ty'),
        ("empty.geojson", '{"type": "FeatureCollection", "features": []}'),
        ("point.geojson", '{"type": "Point", "coordinates": [1, 2]}'),
        ("table.csv", "a,b"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, name, content):
    if content:
        (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=name):
        read_outlines(tmp_path / name, DUTCH)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a;b[1].gpkg"])
@pytest.mark.parametrize("folder", ["plain", "done! 東京"])
def test_no_sign_in_a_path_has_a_meaning(tmp_path, folder, name):
    (tmp_path / folder).mkdir()
    write(tmp_path / f"a{Path(name).suffix}", yard_in(3035), "EPSG:3035")
    for file in list(tmp_path.glob("a.*")):
        file.rename((tmp_path / folder / name).with_suffix(file.suffix))
    (outline,), _, notes = read_outlines(tmp_path / folder / name, DUTCH)
    assert outline.area.hausdorff_distance(YARD) < 0.01
    assert (outline.id, notes) == ("é-1", ())


def test_geojson_may_be_utf16_but_a_code_page_is_not_guessed(tmp_path):
    path = geojson(tmp_path, [YARD], [{"id": "NAME"}])
    text = "\n" + path.read_text().replace("NAME", "Mühle")
    path.write_text(text, "utf-16")
    assert read_outlines(path, Frame())[0][0].id == "Mühle"
    path.write_text(text, "cp1252")
    with pytest.raises(InputError, match=r"Line 2 .* as UTF-8"):
        read_outlines(path, Frame())


def test_slips_in_edited_geojson_are_named(tmp_path):
    path = geojson(tmp_path, squares(3))
    text = path.read_text()
    path.write_text(text.replace('"Feature"', '"feature"', 1))
    outlines, _, (note,) = read_outlines(path, Frame())
    assert len(outlines) == 2 and "left out (1)" in note
    path.write_text(text.replace("}, {", "}\n{", 1))
    with pytest.raises(InputError, match=r"not valid JSON .*line 2"):
        read_outlines(path, Frame())
