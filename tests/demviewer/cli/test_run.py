"""`run`, and `export` and `evaluate` on what it wrote."""

import csv
import io
import json
import shlex
import shutil
import sys
from contextlib import chdir
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from PIL import Image

from demviewer.cli import main
from engine.files.project import open_project, save_project
from engine.files.writers.geotiff import write_heights
from engine.model.project import Review
from engine.surface.frame import Frame
from tests.support.docs import examples
from tests.support.projects import FEET, PARTS, hamlet_on_disk, surface_under, write_outlines

OUTPUTS = {"footprints.gpkg", "buildings.city.json", "model.tif", "residual.tif", "preview.png"}
OUTPUTS |= {"trace.csv", "report.json", "project.demv"}
QUICKLY = "--workers", 1, "--iterations", 50_000


def demviewer(*words):
    return main([str(word) for word in words])


def json_in(path):
    return json.loads(path.read_bytes())


def band(path):
    with rasterio.open(path) as raster:
        return raster.read(1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where every example of the manual has run."""
    folder = tmp_path_factory.mktemp("manual")
    hamlet_on_disk(folder)
    (folder / "city_tiles").mkdir()
    shutil.copy(folder / "dsm.tif", folder / "city_tiles")
    shown = examples("command-line.md", "sh") + examples("large-areas.md", "sh")
    with chdir(folder):
        for line in "".join(shown).splitlines():
            assert demviewer(*shlex.split(line, comments=True)[1:]) == 0, line
    return folder


@pytest.mark.slow
def test_run_writes_every_output(folder):
    out = folder / "result"
    assert {path.name for path in out.iterdir()} == OUTPUTS
    report = json_in(out / "report.json")
    assert (report["seed"], report["settings"]["energy"]) == (0, "roof")
    assert report["figures"]["buildings"] == 3
    seconds = report["seconds"]
    assert 0 < seconds["footprints"] + seconds["roofs"] < seconds["total"]
    with (out / "trace.csv").open() as text:
        trace = list(csv.DictReader(text))
    assert {row["stage"] for row in trace} == {"footprints", "roofs", "faces"}
    terms = list(trace[0].values())[4:-1]
    assert sum(map(float, filter(None, terms))) == pytest.approx(float(trace[0]["energy"]))
    picture = np.asarray(Image.open(out / "preview.png").convert("RGB"))
    assert (np.ptp(picture, axis=2) > 60).mean() > 0.05  # coloured roofs over the grey


def test_the_residual_is_the_model_minus_the_dem_on_its_grid(folder):
    model, residual = (band(folder / "result" / name) for name in ("model.tif", "residual.tif"))
    np.testing.assert_allclose(residual, model - band(folder / "dsm.tif"), atol=1e-5)
    with rasterio.open(folder / "result" / "model.tif") as raster:
        assert raster.crs.to_epsg() == 32631
        assert next(raster.sample([(500_045, 5_700_014)])) == pytest.approx(16, abs=0.1)


def test_until_footprints_gives_rectangles_alone(folder):
    path = folder / "rectangles" / "footprints.gpkg"
    assert pyogrio.read_info(path, layer="parts")["features"] >= 3
    assert pyogrio.read_info(path, layer="buildings")["features"] == 0


def test_export_reproduces_the_cityjson_without_the_dem(folder, tmp_path):
    shutil.copy(folder / "result" / "project.demv", tmp_path)
    assert demviewer("export", tmp_path / "project.demv", "--out", tmp_path) == 0
    name = "buildings.city.json"
    assert (tmp_path / name).read_bytes() == (folder / "result" / name).read_bytes()
    fits = [
        pyogrio.raw.read(place / "footprints.gpkg", layer="parts", columns=["rmse_m"])[3][0]
        for place in (tmp_path, folder / "result")
    ]
    assert np.array_equal(*fits)


def test_evaluate_writes_figures_maps_and_the_report(folder):
    out = folder / "evaluation"
    figures = json_in(out / "evaluation.json")
    assert figures["quality"] > 85
    assert figures["building_quality"] == 100
    errors = band(out / "height_error.tif")
    assert np.sqrt(np.nanmean(errors**2)) == pytest.approx(figures["rmse_m"], abs=1e-3)
    assert "Against the reference" in (out / "review.html").read_text(encoding="utf-8")
    with rasterio.open(out / "error_map.tif") as picture:
        assert picture.read(4)[np.isfinite(errors)].all()


def test_evaluate_takes_true_heights_an_area_and_a_moved_dem(folder, tmp_path, capsys):
    shutil.copy(folder / "on-footprints" / "project.demv", tmp_path / "project.demv")
    dem = surface_under().dem
    write_heights(dem.heights + 2, dem, tmp_path / "true.tif")
    write_heights(dem.heights, replace(dem, left=7.0), tmp_path / "other.tif")
    aoi = write_outlines(tmp_path / "aoi.geojson", [shapely.box(35, 0, 60, 25)])
    command = "evaluate", tmp_path / "project.demv", "--out", tmp_path, "--aoi", aoi
    command += "--reference", folder / "footprints.geojson", "--heights", tmp_path / "true.tif"
    assert demviewer(*command) == 2
    assert "--dem" in capsys.readouterr().err
    assert demviewer(*command, "--dem", tmp_path / "other.tif") == 2
    assert "same area" in capsys.readouterr().err
    assert demviewer(*command, "--dem", folder / "dsm.tif") == 0
    figures = json_in(tmp_path / "evaluation.json")
    assert (figures["reference_buildings"], figures["within_1m"]) == (1, 0)
    assert figures["median_m"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("flag", ["--reference", "--aoi"])
def test_evaluate_refuses_outlines_of_another_place(folder, tmp_path, capsys, flag):
    elsewhere = write_outlines(tmp_path / "far.geojson", [shapely.box(900, 900, 920, 920)])
    command = "evaluate", folder / "result" / "project.demv", "--out", tmp_path
    assert demviewer(*command, "--reference", folder / "footprints.geojson", flag, elsewhere) == 2
    assert "far.geojson: " in capsys.readouterr().err


def test_bare_ground_gives_empty_outputs_and_a_warning(tmp_path, capsys):
    dem = surface_under(()).dem
    write_heights(dem.heights, dem, tmp_path / "bare.tif")
    assert demviewer("run", tmp_path / "bare.tif", "--out", tmp_path / "out", *QUICKLY) == 0
    assert "warning: No building was found" in capsys.readouterr().err
    assert {path.name for path in (tmp_path / "out").iterdir()} == OUTPUTS
    assert json_in(tmp_path / "out" / "buildings.city.json")["CityObjects"] == {}


@pytest.mark.parametrize("frame", [FEET, Frame(None, 300, 700)], ids=["feet", "no CRS"])
def test_outputs_are_in_the_frame_of_the_dem(tmp_path, frame):
    hamlet_on_disk(tmp_path, frame)
    assert demviewer("run", tmp_path / "dsm.tif", "--out", tmp_path, *QUICKLY) == 0
    with rasterio.open(tmp_path / "model.tif") as model, rasterio.open(tmp_path / "dsm.tif") as dsm:
        assert (model.crs, model.units) == (dsm.crs, dsm.units)
        assert model.transform.almost_equals(dsm.transform)
        assert np.median(np.abs(model.read() - dsm.read())) < 0.1
    corner = json_in(tmp_path / "buildings.city.json")["metadata"]["geographicalExtent"][:3]
    assert frame.to_local(corner) == pytest.approx((7, 8, 10), abs=0.6)


def test_a_skipped_footprint_is_listed(folder, tmp_path, capsys):
    areas = [PARTS[1].rect.polygon(), shapely.box(70, 70, 80, 80)]
    given = "--footprints", write_outlines(tmp_path / "given.geojson", areas)
    assert demviewer("run", folder / "dsm.tif", *given, "--out", tmp_path, *QUICKLY) == 0
    (skipped,) = json_in(tmp_path / "report.json")["skipped"]
    assert skipped["id"] == "house-2"
    assert skipped["reason"] in capsys.readouterr().err


def test_a_new_run_keeps_a_reviewed_project(folder, tmp_path):
    project = open_project(folder / "result" / "project.demv")
    save_project(replace(project, reviews={1: Review(note="mine")}), tmp_path / "project.demv")
    for _ in range(2):
        assert demviewer("run", folder / "dsm.tif", "--out", tmp_path, *QUICKLY) == 0
    (earlier,) = tmp_path.glob("project-*")
    assert open_project(earlier).reviews[1].note == "mine"


@pytest.mark.parametrize("out", ["file", "file/below", "taken"])
def test_an_unusable_folder_is_refused_before_the_dem_is_read(tmp_path, capsys, out):
    (tmp_path / "file").touch()
    (tmp_path / "taken" / "model.tif").mkdir(parents=True)
    assert demviewer("run", tmp_path / "absent.tif", "--out", tmp_path / out) == 2
    assert f"demviewer: {tmp_path / out}" in capsys.readouterr().err


def test_a_run_never_replaces_its_own_input(folder, capsys):
    assert demviewer("run", folder / "result" / "model.tif", "--out", folder / "result") == 2
    assert "is an input" in capsys.readouterr().err


def test_an_ambiguous_dem_names_the_flag(tmp_path, capsys):
    Image.fromarray(surface_under().dem.heights).save(tmp_path / "plain.tif")
    assert demviewer("run", tmp_path / "plain.tif", "--out", tmp_path) == 2
    assert "--pixel-size" in capsys.readouterr().err


def test_a_preset_is_reported_with_its_own_energy(folder, tmp_path, capsys):
    flags = "--preset", "tournaire", "--energy", "volume", "--until", "footprints", *QUICKLY
    assert demviewer("run", *flags, "--out", tmp_path, folder / "dsm.tif") == 0
    assert "--energy is not used" in capsys.readouterr().err
    assert json_in(tmp_path / "report.json")["settings"]["energy"] == "flux"


def test_a_console_that_lacks_a_letter_of_the_path_does_no_harm(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    project = folder / "result" / "project.demv"
    assert demviewer("export", project, "--format", "csv", "--out", tmp_path / "東京") == 0


@pytest.mark.parametrize("name", ["absent.tif", "n" * 300, "result/project.demv"], ids=len)
def test_bad_input_leaves_one_line_in_a_log(folder, capsys, name):
    assert demviewer("run", folder / name, "--out", folder / "result") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"demviewer: {folder / name}: ")


def test_evaluate_never_replaces_its_own_input(folder, capsys):
    out = folder / "evaluation"
    given = "--reference", folder / "footprints.geojson", "--heights", out / "height_error.tif"
    assert demviewer("evaluate", folder / "result" / "project.demv", *given, "--out", out) == 2
    assert "is an input" in capsys.readouterr().err


def test_export_at_level_of_detail_1(folder, tmp_path):
    assert (
        demviewer("export", folder / "result" / "project.demv", "--lod", 1, "--out", tmp_path) == 0
    )
    houses = json_in(tmp_path / "buildings.city.json")["CityObjects"].values()
    assert {house["geometry"][0]["lod"] for house in houses} == {"1"}
    slopes = pyogrio.raw.read(
        tmp_path / "footprints.gpkg", layer="roof_faces", columns=["slope_deg"]
    )
    assert slopes[3][0].tolist() == [0] * len(houses)


@pytest.mark.parametrize("flag", ["--orthophoto", "--marks", "--aoi"])
def test_a_companion_file_that_is_missing_is_named(folder, tmp_path, capsys, flag):
    assert (
        demviewer("run", folder / "dsm.tif", flag, tmp_path / "gone.gpkg", "--out", tmp_path) == 2
    )
    assert "gone.gpkg: There is no such file" in capsys.readouterr().err
