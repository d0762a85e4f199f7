import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from PIL import Image

import engine
from engine.settings import Settings
from tests.support.docs import DOCS, examples
from tests.support.projects import hamlet_on_disk


def test_the_manuals_examples_run(tmp_path, monkeypatch, capsys):
    hamlet_on_disk(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples("python-api.md", "python"):
        exec(example, names)
    assert capsys.readouterr().out.endswith("stopped\n")
    city = json.loads((tmp_path / "exported" / "buildings.city.json").read_bytes())
    assert sorted(city["CityObjects"]) == ["house-1", "house-3"]
    assert names["comparison"].missed_ids == ("house-2",)

    tiled = names["mosaic"]
    assert tiled.result.surface is None
    assert len(tiled.result.buildings) == 3
    assert set(tiled.fits) == {part.id for part in tiled.result.parts}
    written = {path.name for path in (tmp_path / "result").iterdir()}
    assert written <= {path.name for path in (tmp_path / "tiled").iterdir()}
    with rasterio.open("tiled/model.tif") as model, rasterio.open("result/model.tif") as whole:
        assert (model.shape, model.transform, model.crs) == (
            whole.shape,
            whole.transform,
            whole.crs,
        )


def test_every_public_name_exists_and_is_documented():
    manual = (DOCS / "python-api.md").read_text(encoding="utf-8")
    for name in engine.__all__:
        assert getattr(engine, name).__name__ == name
        assert name in manual
    assert not hasattr(engine, "no_such_name")


def test_the_api_loads_only_what_it_uses_and_reads_plain_rasters_quietly(tmp_path):
    Image.fromarray(np.eye(9, dtype=np.float32)).save(tmp_path / "plain.tif")
    script = """
import sys, engine
settings = engine.Settings(pixel_size=1)
assert "numpy" not in sys.modules
engine.read_dem(sys.argv[1], settings=settings)
assert not {"jinja2", "laspy", "matplotlib", "pyogrio", "trimesh"} & set(sys.modules)
from engine import *
assert not {"PySide6", "vtkmodules"} & set(sys.modules)
"""
    call = [sys.executable, "-c", script, tmp_path / "plain.tif"]
    answer = subprocess.run(call, cwd=DOCS.parent, capture_output=True, text=True)
    assert (answer.returncode, answer.stderr) == (0, "")


def test_the_region_worked_on_is_what_is_evaluated(tmp_path):
    project = hamlet_on_disk(tmp_path)
    first = project.result.buildings[0]
    result = replace(project.result, buildings=(first,))
    project = replace(project, result=result, region=first.footprint.buffer(3))
    assert engine.evaluate(project, tmp_path / "footprints.geojson").figures["quality"] == 100


def test_a_missing_dem_is_an_input_error(tmp_path):
    with pytest.raises(engine.InputError, match=r"absent\.tif"):
        engine.reconstruct(tmp_path / "absent.tif", settings=Settings(workers=1))


def test_a_pattern_that_matches_nothing_is_not_the_demo_town(tmp_path):
    with pytest.raises(engine.InputError, match="empty"):
        engine.reconstruct(tmp_path.glob("*.tif"))


def test_a_review_that_no_project_could_store_is_refused():
    with pytest.raises(ValueError, match="accepted, rejected"):
        engine.Review("acepted")
