"""What a run in tiles writes chunk by chunk is what one project would give."""

import json

import pyogrio
import pytest
import shapely

import engine
from engine.files.marks import write_marks
from engine.quality.summary import summary_of
from engine.surface.marks import Mark
from tests.support.projects import spelt_out


@pytest.fixture(scope="module")
def written(town, unbroken, tmp_path_factory):
    """With the first house marked as none."""
    folder, mark = (
        tmp_path_factory.mktemp("written"),
        Mark(town.houses[0].buffer(1), "not_building"),
    )
    write_marks([mark], unbroken[0].frame, folder / "marks.gpkg")
    arguments = {"settings": town.settings, "marks": folder / "marks.gpkg", "out": folder}
    return engine.reconstruct(town.sources.dems, **arguments), folder, arguments


def solids_in(path):
    city = json.loads(path.read_bytes())
    return {
        name: (
            each["attributes"],
            [city["vertices"][n] for face in each["geometry"][0]["boundaries"][0] for n in face[0]],
        )
        for name, each in city["CityObjects"].items()
    }, city["metadata"]


@pytest.mark.slow
def test_marks_hold_in_every_tile(town, written):
    found = shapely.union_all([building.footprint for building in written[0].result.buildings])
    assert not found.intersects(town.houses[0].buffer(-1))
    assert found.intersects(town.houses[-1])


def test_the_files_hold_the_whole_project(written, tmp_path):
    project, folder, _ = written
    assert spelt_out(engine.open_project(folder / "project.demv")) == spelt_out(project)
    assert project.findings.is_of(project.result.buildings)
    city, package = engine.write_exports(project, tmp_path, ["cityjson", "gpkg"])
    assert solids_in(folder / city.name) == solids_in(city)
    for layer in "parts", "buildings", "roof_faces", "findings":
        ours, whole = (
            pyogrio.raw.read(each, layer=layer) for each in (folder / package.name, package)
        )
        assert list(ours[2]) == list(whole[2])
        assert str([list(column) for column in ours[3]]) == str([list(each) for each in whole[3]])
    figures = json.loads((folder / "report.json").read_bytes())["figures"]
    assert figures.items() >= summary_of(project.result).items()


def test_without_loading_the_buildings_stay_on_disk(town, written):
    project, folder, arguments = written
    assert engine.reconstruct(town.sources.dems, load=False, **arguments).result.parts == ()
    assert engine.open_project(folder / "project.demv").result.parts == project.result.parts
    assert not list(folder.glob(".*"))
