import json
from collections import Counter
from itertools import pairwise

import PIL.Image
import pytest
import shapely

from demviewer.cli import fit_images, main
from engine.demo.photographs import aerial_pair
from engine.files.stereo.demo_pair import write_demo_pair
from tests.support import satellite
from tests.support.docs import examples
from tests.support.photographs import house, town_of


@pytest.fixture
def files(tmp_path):
    town = town_of(house("hipped"))
    return write_demo_pair(tmp_path / "in", town, aerial_pair(town))


def run(out, **flags):
    words = ["fit-images", "--out", str(out)]
    for name, value in flags.items():
        if value is not None:
            words += [f"--{name}", *map(str, value if isinstance(value, tuple) else [value])]
    return main(words)


def fit(files, out, **changes):
    usual = {"cameras": files.cameras, "footprints": files.footprints, "heights": (-2, 25)}
    return run(out, **(usual | changes))


def read(path):
    return json.loads(path.read_text())


@pytest.mark.parametrize(("with_dem", "ground"), [(False, -2), (True, 0)])
def test_it_writes_a_closed_solid_down_to_the_ground(files, tmp_path, with_dem, ground):
    assert fit(files, tmp_path, **({"dem": files.dem, "heights": None} if with_dem else {})) == 0
    city = read(tmp_path / "buildings.city.json")
    (solid,) = city["CityObjects"]["1"]["geometry"]
    rings = [ring for face in solid["boundaries"][0] for ring in face]
    edges = Counter(edge for ring in rings for edge in pairwise(ring + ring[:1]))
    assert all(count == edges[b, a] == 1 for (a, b), count in edges.items())
    bounds = house("hipped").rect.polygon().bounds
    extent = (*bounds[:2], ground, *bounds[2:], 9.5)
    assert city["metadata"]["geographicalExtent"] == pytest.approx(extent, abs=0.25)
    (roof,) = read(tmp_path / "report.json")["buildings"][0]["roofs"]
    assert (roof["model"], roof["roof_type"]) == ("multi-facet", "hipped")
    assert list(roof["vertices"]) == list("ABCDMN")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cameras": None}, "Give --cameras"),
        ({"cameras": "gone.json"}, "gone.json: There is no such file"),
        ({"footprints": None}, "--footprints"),
        ({"heights": (9, 3)}, "--heights"),
        ({"heights": (0, "nan")}, "--heights"),
        ({"population": 2}, "--population"),
    ],
)
def test_bad_input_gets_status_2_and_a_remedy(files, tmp_path, capsys, changes, words):
    assert fit(files, tmp_path, **changes) == 2
    assert words in capsys.readouterr().err


def test_images_need_cameras_and_a_partner(files, tmp_path, capsys):
    assert fit(files, tmp_path, images=files.images[0]) == 2
    assert "two or more" in capsys.readouterr().err
    assert run(tmp_path, images=files.images, footprints=files.footprints, dem=files.dem) == 2
    assert "no camera" in capsys.readouterr().err


def test_outlines_outside_the_images_are_bad_input(files, tmp_path, capsys):
    files.footprints.write_text(shapely.to_geojson(shapely.box(900, 900, 910, 910)))
    assert fit(files, tmp_path) == 2
    assert "outside the images" in capsys.readouterr().err


def test_blank_images_give_a_warning_and_no_building(files, tmp_path, capsys):
    for path in files.images:
        PIL.Image.new("L", (480, 480), 128).save(path)
    assert fit(files, tmp_path, generations=5) == 0
    assert "no texture" in capsys.readouterr().err
    assert read(tmp_path / "buildings.city.json")["CityObjects"] == {}
    assert [each["id"] for each in read(tmp_path / "report.json")["skipped"]] == ["1"]


@pytest.mark.slow
def test_with_no_data_it_fits_the_demo_town(tmp_path, monkeypatch):
    monkeypatch.setattr(fit_images, "_DEMO_SIZE", 40.0)
    assert run(tmp_path, generations=20) == 0
    outlines = read(tmp_path / "demo" / "aerial" / "footprints.geojson")["features"]
    assert read(tmp_path / "report.json")["figures"]["buildings"] == len(outlines) > 0
    change_folder, command = examples("cameras.md", "sh")[0].splitlines()
    monkeypatch.chdir(change_folder.replace("cd DIR", str(tmp_path)))
    assert main(command.split()[1:]) == 0


@pytest.mark.slow
def test_rpc_images_are_repointed_and_fitted(tmp_path):
    town, *views = satellite.photographed_town()
    images = tuple(
        satellite.write_image(
            tmp_path / f"{view.name}.tif", view.image, satellite.fitted_rpcs(view, town, error)
        )
        for view, error in zip(views, [(0, 0), (3, 0.67)], strict=True)  # across the parallax
    )
    part = max(town.free_standing, key=lambda part: part.rect.area)
    footprints = tmp_path / "roof.geojson"
    outline = shapely.Polygon(part.rect.corners() + satellite.ORIGIN)
    footprints.write_text(shapely.to_geojson(outline))
    dem = satellite.write_dem(tmp_path / "dem.tif", town.dem)
    assert run(tmp_path, images=images, footprints=footprints, dem=dem) == 0
    report = read(tmp_path / "report.json")
    assert any("pointing error of 3." in warning for warning in report["warnings"])
    vertices = report["buildings"][0]["roofs"][0]["vertices"].values()
    assert max(z for _, _, z in vertices) == pytest.approx(part.roof.ridge, abs=1)
