import errno
import inspect
import json
import os
import re
import shutil
import zipfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from engine.errors import InputError
from engine.files import project_format, project_records
from engine.files.exports import write_exports
from engine.files.project import missing_files, open_project, relocated, save_project
from engine.files.project_format import VERSION
from engine.geometry.rectangle import Rect
from engine.model.building import Building, Outline, Skipped
from engine.model.face import RoofFace
from engine.model.images import ImageSource
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import STATUSES, Project, Review
from engine.model.result import Result
from engine.model.roof import FreeRoof, Roof, roof_on_rectangle
from engine.model.trace import TraceRow
from engine.settings import Settings
from engine.surface.marks import Mark
from tests.support.projects import FEET, GABLE, UTM, hamlet, hamlet_on_disk, spelt_out, with_result

VERSION_1 = Path(__file__).parent / "samples" / "version-1.demv"
VERSION_2 = VERSION_1.with_name("version-2.demv")

numbers, texts, ids = st.floats(-1e7, 1e7), st.text(max_size=8), st.sampled_from([1, 2, 3, 2**40])
roof_faces = st.builds(RoofFace, st.just(shapely.box(0, 0, 1 / 3, 2)), st.tuples(*[numbers] * 3))
roofs = st.one_of(
    st.none(),
    st.builds(Roof, *[numbers] * 6, st.integers(0, 15), numbers),
    st.builds(FreeRoof, st.lists(roof_faces, min_size=1, max_size=3).map(tuple), texts, texts),
)
rects = st.builds(Rect, *[numbers] * 5)
areas = st.builds(shapely.box, *[numbers] * 4)
names, flags = st.none() | st.sampled_from(["A", "Höhe"]), st.booleans()
parts = st.builds(Part, ids, rects, roofs, names, flags, flags, st.none() | areas, names, numbers)
cells = st.one_of(st.none(), st.booleans(), st.integers(), numbers, texts)
outlines = st.builds(Outline, texts, areas, st.dictionaries(texts, cells, max_size=3))
terms = st.dictionaries(texts, numbers, max_size=2)
rows = st.builds(TraceRow, texts, ids, numbers, terms, ids, numbers, terms, texts)
reviews = st.dictionaries(ids, st.builds(Review, st.sampled_from(STATUSES), texts), max_size=3)
chosen_settings = st.builds(
    Settings,
    seed=st.integers(0, 99),
    w_data=st.none() | st.floats(0, 99),
    moves=st.just(("birth_death", "edge")),
)


def several(strategy):
    return st.lists(strategy, max_size=3).map(tuple)


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        document = json.loads(archive.read("project.json"))
    change(document)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("project.json", json.dumps(document))


@pytest.fixture
def saved(tmp_path):
    save_project(hamlet(), tmp_path / "project.demv")
    return tmp_path / "project.demv"


@pytest.fixture(scope="module")
def without_surface():
    return with_result(hamlet(FEET), surface=None)


@settings(max_examples=40, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(
    result=st.fixed_dictionaries(
        {
            "parts": st.lists(parts, max_size=3, unique_by=lambda part: part.id).map(tuple),
            "outlines": several(outlines),
            "skipped": several(st.builds(Skipped, texts, texts)),
            "trace": several(rows),
            "warnings": several(texts),
            "seconds": terms,
            "settings": chosen_settings,
        }
    ),
    reviews=reviews,
    region=st.none() | areas,
    fits=st.dictionaries(ids, numbers, max_size=2),
)
@pytest.mark.slow
def test_saving_and_opening_changes_nothing(
    tmp_path_factory, without_surface, result, reviews, region, fits
):
    folder = tmp_path_factory.getbasetemp().resolve()
    project = replace(
        with_result(without_surface, **result),
        sources=Sources(
            (folder / "Höhe.tif", folder.parent / "b.tif"),
            folder / "in" / "dtm.tif",
            orthophoto=folder / "photo.tif",
        ),
        reviews=reviews,
        region=region,
        searched=region and region.buffer(1),
        fits=fits,
    )
    save_project(project, folder / "first.demv")
    opened = open_project(folder / "first.demv")
    assert spelt_out(opened) == spelt_out(project)
    save_project(opened, folder / "second.demv")
    assert (folder / "first.demv").read_bytes() == (folder / "second.demv").read_bytes()


def test_version_1_opens_whole(tmp_path):
    project = open_project(VERSION_1)
    result, folder = project.result, VERSION_1.parent.resolve()
    assert project.sources == Sources(
        (folder / "dsm.tif",),
        folder.parent / "dtm.tif",
        folder / "trees.tif",
        folder / "given.gpkg",
        folder / "photo.tif",
    )
    assert project.reference == folder / "true.gpkg"
    assert (project.region, project.searched.bounds) == (None, (0, 0, 55, 45))
    assert project.reviews == {1: Review("accepted", "=1+1"), 2: Review("rejected", "<b>Höhe</b>")}
    assert project.fits == {1: 0.25}
    assert (result.frame.origin_x, result.frame.origin_y) == (UTM.origin_x, UTM.origin_y)
    assert "UTM zone 31N" in result.frame.crs
    assert (result.settings.seed, result.settings.energy, result.settings.w_data) == (7, "flux", 25)
    assert (result.settings.buildings, result.settings.faces) == ("blocks", False)
    gable, profiled, roofless = result.parts
    assert gable == replace(GABLE, outline="A", locked=True, edited=True, house="A")
    facet = (0, 0, 16), (1, 0, 16), (1, 1, 17), (0, 1, 17)
    assert profiled.roof == roof_on_rectangle(profiled.rect, (facet,), "profile", "shed")
    assert roofless.roof is None
    first = result.buildings[0]
    assert (first.id, first.part_ids, first.roof_type, first.fallback) == (
        "A",
        (1,),
        "gable",
        "why",
    )
    assert (first.ground, first.gutter, first.ridge, first.volume) == (10, 15, 18, 832)
    assert (first.rmse, first.nodata_share, first.footprint.area) == (0.25, 0.125, 128)
    assert (first.vertices.shape, len(first.faces)) == ((10, 3), 7)
    assert first.attributes == result.outlines[0].attributes == {"year": 1931, "listed": True}
    assert result.skipped == (Skipped("B", "It lies outside the DEM."),)
    assert result.trace == (TraceRow("roofs", 9, 0.5, {"data": -3}, 2, 0.1, {"jump": 0.2}, "held"),)
    assert (result.warnings, result.seconds) == (("Metres are assumed.",), {"roofs": 1.5})
    assert len(write_exports(project, tmp_path)) == 6


def test_a_project_of_version_1_is_saved_as_it_was_opened(tmp_path):
    project = open_project(VERSION_1)
    save_project(project, tmp_path / "again.demv")
    assert spelt_out(open_project(tmp_path / "again.demv")) == spelt_out(project)


def test_version_2_opens_whole():
    project, folder = open_project(VERSION_2), VERSION_2.parent.resolve()
    assert project.sources == Sources(
        (folder / "dsm.tif",), orthophoto=folder / "photo.tif", aoi=folder / "aoi.gpkg"
    )
    assert (project.region.bounds, project.searched.bounds) == ((0, 0, 30, 20), (0, 0, 55, 45))
    assert project.marks == (Mark(shapely.box(1, 1, 3, 3), "not_building"),)
    free, wing, mansard = project.result.parts
    assert [part.house for part in (free, wing, mansard)] == ["A", "A", "building-3"]
    assert project.reviews == dict.fromkeys((1, 2), Review("rejected", "<b>Höhe</b>"))
    assert (free.source, len(free.faces), free.confidence) == ("faces", 2, 0.75)
    assert free.heights(15, 12) == pytest.approx(18)
    assert (wing.polygon.area, wing.rect.area) == pytest.approx((50, 100))
    assert (mansard.roof.model, mansard.roof.upper_rise) == (15, 0.5)
    assert [each.part_ids for each in project.result.buildings] == [(1, 2), (3,)]
    assert project.images == ImageSource(
        folder / "cameras.json", (folder / "a.jpg", folder / "b.jpg")
    )
    (facet,) = project.facets.facets
    assert (facet.heights(2, 1), facet.polygon.area, facet.score, facet.plain) == (
        13,
        12,
        0.75,
        True,
    )
    assert (project.facets.metres_per_pixel, project.facets.offset) == (1.5, 18)
    rough = project.rough_dem
    np.testing.assert_array_equal(rough.heights, [[10, 11, np.nan], [12.5, 13, 14]])
    assert (rough.bounds, rough.frame) == ((-4, 6, 2, 10), project.result.frame)


@pytest.mark.parametrize(
    "kind", [Project, Result, Sources, Part, Roof, FreeRoof, Building, Outline]
)
def test_every_field_has_a_key(kind):
    """Or it would be lost on saving. The others are stored by `project_format` itself."""
    code = inspect.getsource(project_records) + inspect.getsource(project_format)
    stored = {
        *re.findall(r'Key\(\s*"\w+",\s*"(\w+)"', code),
        "sources",
        "result",
        "reviews",
        "settings",
    }
    assert {field.name for field in fields(kind)} - stored <= {"surface"}


def test_a_setting_that_the_file_lacks_gets_its_default(saved):
    rewrite(saved, lambda document: document.update(settings={"seed": 5}))
    assert open_project(saved).result.settings == Settings(seed=5)


def test_a_setting_that_this_release_lacks_is_reported(saved):
    rewrite(saved, lambda document: document["settings"].update(novelty=1, energy="neural"))
    result = open_project(saved).result
    assert result.settings == Settings()
    assert "energy = 'neural'" in result.warnings[0]
    assert "novelty = 1" in result.warnings[1]


def test_a_newer_format_is_refused(saved):
    rewrite(saved, lambda document: document.update(version=VERSION + 1, parts="otherwise"))
    with pytest.raises(InputError, match=r"project.demv: A newer demviewer.*Update"):
        open_project(saved)


@pytest.mark.parametrize(
    "damage",
    [
        lambda document: document.pop("parts"),
        lambda document: document.update(version="one"),
        lambda document: document["parts"][0].update(rect=None),
        lambda document: document["buildings"][0].update(footprint="zz"),
        lambda document: document["buildings"][0].update(vertices=[]),
        lambda document: document.update(part_reviews={"1": {"status": "maybe"}}),
    ],
)
def test_a_senseless_document_is_called_damaged(saved, damage):
    rewrite(saved, damage)
    with pytest.raises(InputError, match="damaged"):
        open_project(saved)


def test_no_cut_or_flipped_byte_is_misread(saved):
    whole, expected = saved.read_bytes(), spelt_out(open_project(saved))
    refused = 0
    for at in [*range(0, len(whole), 37), *range(60), *range(len(whole) - 90, len(whole))]:
        for broken in whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]:
            saved.write_bytes(broken)
            try:
                assert spelt_out(open_project(saved)) == expected
            except InputError as error:
                assert "damaged" in error.cause
                refused += 1
    assert refused > len(whole) // 37


@pytest.mark.parametrize(
    ("name", "cause"), [("absent.demv", "no such"), ("dsm.tif", "not a demviewer"), ("", "folder")]
)
def test_what_is_no_project_is_named_as_such(tmp_path, name, cause):
    (tmp_path / "dsm.tif").write_bytes(b"II*\0")
    with pytest.raises(InputError, match=cause):
        open_project(tmp_path / name)


@pytest.mark.parametrize(
    ("call", "code", "cause"),
    [("fsync", errno.ENOSPC, "disk is full"), ("mkdir", errno.EROFS, "cannot be written")],
)
def test_a_failed_save_loses_nothing(saved, monkeypatch, call, code, cause):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    before = saved.read_bytes()
    monkeypatch.setattr(os, call, fail)
    with pytest.raises(InputError, match=cause):
        save_project(hamlet(parts=()), saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_a_read_only_project_is_not_replaced(saved, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # root may write anything
    with pytest.raises(InputError, match="read-only"):
        save_project(hamlet(parts=()), saved)
    assert len(open_project(saved).result.parts) == 3


def test_a_project_moves_together_with_its_dem(tmp_path):
    (tmp_path / "here" / "out").mkdir(parents=True)
    save_project(hamlet_on_disk(tmp_path / "here"), tmp_path / "here" / "out" / "project.demv")
    shutil.move(tmp_path / "here", tmp_path / "there")
    project = open_project(tmp_path / "there" / "out" / "project.demv")
    assert project.sources.dems[0].samefile(tmp_path / "there" / "dsm.tif")
    assert missing_files(project) == ()


def test_relocating_the_dem_finds_what_moved_with_it(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    new.mkdir()
    project = replace(
        hamlet_on_disk(new),
        sources=Sources((old / "first.tif",), footprints=old / "footprints.geojson"),
        reference=old / "lost.tif",
    )
    assert len(missing_files(project)) == 3
    found = relocated(project, old / "first.tif", new / "dsm.tif")
    assert found.sources == Sources((new / "dsm.tif",), footprints=new / "footprints.geojson")
    assert missing_files(found) == (old / "lost.tif",)
