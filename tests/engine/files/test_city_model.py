"""Other people's CityJSON: read, checked, edited and exported."""

import gzip
import json

import numpy as np
import pyogrio
import pyproj
import pytest

import engine
from demviewer.cli import main
from engine.editing.houses import reviewed, with_parts
from engine.editing.parts import moved
from engine.editing.solids import SurfaceSource, with_solids
from engine.errors import InputError
from engine.files import cityjson_reading
from engine.files.city_model import read_city_model
from engine.files.cityjson_reading import renumbered
from engine.quality.review_queue import review_queue
from engine.settings import Settings
from tests.support.projects import UTM, VOLUMES, hamlet, hamlet_on_disk, with_result, write_outlines
from tests.support.solid_checks import assert_sound

HAMLET = hamlet()
SURFACE = HAMLET.result.surface
NAMES = "gable", "flat", "hipped"


def city(version="2.0", kind="Solid", in_parts=False, epsg=32631, lifted=()):
    """The hamlet as another program might write it."""
    change = pyproj.Transformer.from_crs(32631, epsg, always_xy=True)
    unit = pyproj.CRS(epsg).axis_info[0].unit_conversion_factor
    vertices, objects = [], {}
    for name, building in zip(NAMES, HAMLET.result.buildings, strict=True):
        surfaces = [[[i + len(vertices) for i in ring] for ring in f.rings] for f in building.faces]
        x, y, z = UTM.to_world(building.vertices).T
        vertices += np.column_stack(
            [*change.transform(x, y), (z + 3 * (name in lifted)) / unit]
        ).tolist()
        lod = 2.2 if version == "1.0" else "2.2"
        geometry = [
            {"type": kind, "lod": lod, "boundaries": [surfaces] if kind == "Solid" else surfaces}
        ]
        objects[name] = {"type": "Building", "attributes": {"year": 1951, "uses": ["<b>", name]}}
        if in_parts:
            plan = {"type": "MultiSurface", "lod": type(lod)(0), "boundaries": surfaces[-1:]}
            objects[name] |= {"children": [f"{name}-0"], "geometry": [plan]}
            objects[f"{name}-0"] = {"type": "BuildingPart", "parents": [name], "geometry": geometry}
        else:
            objects[name]["geometry"] = geometry
    system = (
        "urn:ogc:def:crs:EPSG::" if version == "1.0" else "https://www.opengis.net/def/crs/EPSG/0/"
    )
    document = {
        "type": "CityJSON",
        "version": version,
        "CityObjects": objects,
        "vertices": vertices,
    }
    document["metadata"] = {"referenceSystem": f"{system}{epsg}"}
    if version != "1.0":
        document["transform"] = {"scale": [0.001] * 3, "translate": [1000, 2000, 0]}
        document["vertices"] = (
            np.rint(np.subtract(vertices, (1000, 2000, 0)) * 1000).astype(int).tolist()
        )
    return document


def saved(folder, document):
    (folder / "model.city.json").write_text(json.dumps(document))
    return folder / "model.city.json"


def imported(path, aoi=None):
    return with_result(read_city_model(path, SURFACE.dem, Settings(), aoi), surface=SURFACE)


def with_coordinates(document):
    """The city objects with their vertices, in millimetres, in the place of their numbers."""
    transform = document["transform"]
    points = np.multiply(document["vertices"], transform["scale"]) + transform["translate"]
    for city_object in document["CityObjects"].values():
        for geometry in city_object.get("geometry", []):
            geometry["boundaries"] = renumbered(
                geometry["boundaries"], lambda i: str(points[i].round(3))
            )
    return document["CityObjects"]


def exported(project, folder, **options):
    (path,) = engine.write_exports(project, folder / "out", "cityjson", **options)
    return json.loads(path.read_text())


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"version": "1.0", "in_parts": True},
        {"version": "1.1", "kind": "MultiSurface"},
        {"epsg": 28992, "kind": "CompositeSurface", "in_parts": True},
        {"epsg": 32667},  # in feet
    ],
    ids=str,
)
def test_every_form_gives_the_same_buildings_under_their_own_ids(tmp_path, form):
    project = imported(saved(tmp_path, city(**form)))
    buildings = project.result.buildings
    assert [(b.id, b.roof_type) for b in buildings] == [(name, name) for name in NAMES]
    assert [b.volume for b in buildings] == pytest.approx(VOLUMES, rel=0.002)
    assert max(b.rmse for b in buildings) < 0.01 and review_queue(project) == []


def test_a_packed_text_sequence_is_read_too(tmp_path):
    document = city()
    lines = [document | {"CityObjects": {}, "vertices": []}] + [
        {"type": "CityJSONFeature", "CityObjects": {name: each}, "vertices": document["vertices"]}
        for name, each in document["CityObjects"].items()
    ]
    (tmp_path / "a.jsonl.gz").write_bytes(gzip.compress("\n".join(map(json.dumps, lines)).encode()))
    assert tuple(b.id for b in imported(tmp_path / "a.jsonl.gz").result.buildings) == NAMES


def test_utf16_is_read_but_a_code_page_is_not_guessed(tmp_path):
    path = tmp_path / "a.json"
    text = json.dumps(city()).replace("gable", "Mühle")
    for encoding in "utf-16", "utf-8-sig":
        path.write_text(text, encoding)
        assert imported(path).result.buildings[0].id == "Mühle"
    path.write_text(text, "cp1252")
    with pytest.raises(InputError, match="as UTF-8"):
        imported(path)


def test_of_parts_that_overlap_the_higher_is_the_roof(tmp_path):
    document = city(in_parts=True)
    (solid,) = document["CityObjects"]["flat-0"]["geometry"]
    shifted = renumbered(solid["boundaries"], lambda i: i + len(document["vertices"]))
    document["vertices"] += np.add(document["vertices"], (5000, 0, 2000)).tolist()
    upper = {
        "type": "BuildingPart",
        "parents": ["flat"],
        "geometry": [solid | {"boundaries": shifted}],
    }
    document["CityObjects"]["flat-1"] = upper
    project = imported(saved(tmp_path, document))
    faces = sorted(
        (round(f.plane[0], 3), round(f.polygon.area, 2)) for f in project.result.parts[1].faces
    )
    assert faces == [(16, 50), (18, 100)]


def test_only_what_was_edited_changes_in_the_export(tmp_path):
    document = city(in_parts=True)
    road = {"type": "MultiSurface", "lod": "1", "boundaries": [[[0, 1, 2]]]}
    document["CityObjects"]["road"] = {"type": "Road", "geometry": [road]}
    project = imported(saved(tmp_path, document))
    given = with_coordinates(document)
    engine.save_project(project, tmp_path / "a.demv")
    assert with_coordinates(exported(engine.open_project(tmp_path / "a.demv"), tmp_path)) == given

    edited = reviewed(
        with_parts(project, [moved(project.result.parts[1], 1, 0)]), [3], status="rejected"
    )
    edited = with_solids(edited, project, SurfaceSource(lambda _: SURFACE))
    assert_sound(edited.result.buildings[1:2])
    objects = with_coordinates(exported(edited, tmp_path))
    assert objects.keys() == {"gable", "gable-0", "flat", "road"}
    assert all(objects[name] == given[name] for name in ("gable", "gable-0", "road"))
    assert objects["flat"]["attributes"]["year"] == 1951
    assert objects["flat"]["attributes"]["roof_source"] == "imported"
    prisms = exported(edited, tmp_path, lod=1)["CityObjects"]
    assert [(name, each["attributes"]["year"]) for name, each in prisms.items()] == [
        ("gable", 1951),
        ("flat", 1951),
    ]


def test_the_command_finds_each_lifted_building_by_its_id(tmp_path, capsys):
    dsm = hamlet_on_disk(tmp_path).sources.dems[0]
    model = saved(tmp_path, city("1.0", in_parts=True, lifted=("flat", "hipped")))
    reference = write_outlines(
        tmp_path / "true.geojson", [b.footprint for b in HAMLET.result.buildings]
    )
    assert (
        main(
            ["check", *map(str, (model, dsm, "--reference", reference, "--out", tmp_path / "out"))]
        )
        == 0
    )
    assert "floats 3 m above the ground (hipped)" in capsys.readouterr().out
    layer = pyogrio.raw.read(tmp_path / "out" / "footprints.gpkg", "findings", columns=["building"])
    assert list(layer[3][0]) == ["hipped", "flat"]
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {
        "model.tif",
        "residual.tif",
        "project.demv",
        "review.html",
        "evaluation.json",
    } <= written


def test_another_height_datum_is_named(tmp_path):
    (warning,) = imported(saved(tmp_path, city(lifted=NAMES))).result.warnings
    assert "3.0 m above the DEM" in warning


def test_a_model_is_not_replaced_by_its_own_check(tmp_path):
    dsm = hamlet_on_disk(tmp_path).sources.dems
    model = saved(tmp_path, city()).rename(tmp_path / "buildings.city.json")
    with pytest.raises(InputError, match=r"buildings\.city\.json"):
        engine.check(model, dsm, out=tmp_path)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[: len(text) // 2], "cut short: line 1"),
        (lambda text: "<CityModel/>", "not CityJSON"),
        (lambda text: text.replace('"CityJSON"', '"FeatureCollection"'), "not CityJSON"),
        (lambda text: text.replace('"2.0"', '"0.6"'), "CityJSON 0.6"),
        (lambda text: text.replace('"vertices"', '"points"'), "'vertices' is missing"),
        (lambda text: text.replace("[[[[", "[[[[9999, ", 1), "gable refers to vertex 9999"),
        (lambda text: text.replace('"Solid"', '"MultiSolid"'), "geometry of gable"),
        (lambda text: text.replace("32631", "1"), "is not known"),
        (lambda text: text.replace("32631", "32632"), "none lies in the area.*CRS"),
        (lambda text: text.replace('"2.2"', '"0"'), "no building with a roof"),
        (lambda text: text + " " * 10_000, "too large"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, monkeypatch, spoil, words):
    monkeypatch.setattr(cityjson_reading, "MOST_BYTES", 10_000)
    path = saved(tmp_path, city())
    path.write_text(spoil(path.read_text()))
    with pytest.raises(InputError, match=words):
        imported(path)


def test_buildings_outside_the_area_are_passed_on_unchecked(tmp_path):
    project = imported(saved(tmp_path, city()), HAMLET.result.buildings[0].footprint)
    assert [b.id for b in project.result.buildings] == ["gable"] and review_queue(project) == []
    assert "not checked (2)" in project.result.warnings[0]
    assert set(exported(project, tmp_path)["CityObjects"]) == set(NAMES)
