"""The manual as a whole: its links, its imports and its tutorial."""

import json
import re
import shlex
from contextlib import chdir

import pytest
import shapely

import engine
from demviewer.cli import main
from engine.files.marks import write_marks
from engine.surface.marks import Mark
from tests.support import hamlet
from tests.support.docs import DOCS, examples

PAGES = [*DOCS.rglob("*.md"), *DOCS.parent.glob("*.md")]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_is_linked():
    linked = set()
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            assert target.exists(), (page.name, link)
            assert not anchor or anchor in anchors_of(target), (page.name, link)
            linked.add(target)
    assert {*DOCS.rglob("*.md"), *DOCS.parent.glob("screenshots/*.png")} <= linked


def test_no_page_for_users_imports_what_is_not_stable():
    for page in *DOCS.glob("*.md"), *DOCS.glob("methods/*.md"):
        named = re.findall(r"\bengine\.(\w+)", page.read_text("utf-8"))
        assert set(named) <= set(engine.__all__), page.name


def test_the_tutorial_leads_to_checked_cityjson_and_its_marks_remove_a_tree(tmp_path):
    # A crown that image matching has smoothed until it looks like a shed.
    crown = hamlet.SHED.polygon
    hamlet.write_raster(tmp_path / "dsm.tif", hamlet.heights())
    hamlet.write_raster(tmp_path / "drone.tif", hamlet.heights(blur=1.0))
    frame = engine.read_dem(tmp_path / "drone.tif").frame
    write_marks([Mark(crown.buffer(1), "not_building")], frame, tmp_path / "marks.gpkg")

    with chdir(tmp_path):
        for line in "".join(examples("tutorial.md", "sh")).splitlines():
            assert main(shlex.split(line)[1:]) == 0, line

    def built(folder):
        buildings = engine.open_project(tmp_path / folder / "project.demv").result.buildings
        return shapely.union_all([building.footprint for building in buildings])

    true = shapely.union_all([part.polygon for part in hamlet.TRUTH])
    delivered = json.loads((tmp_path / "delivery/buildings.city.json").read_bytes())
    page = (tmp_path / "proof/review.html").read_text("utf-8")
    assert (built("proof") ^ true).area < 0.05 * true.area
    assert len(delivered["CityObjects"]) >= 5
    assert all(name in page for name in delivered["CityObjects"])
    assert (built("first-try") & crown).area == pytest.approx(crown.area, rel=0.2)
    assert (built("with-marks") & crown).is_empty
    assert (built("with-marks") & true).area > 0.9 * (true - crown).area
