"""Houses and their reviews, through every edit."""

from dataclasses import replace

import pytest
import shapely

from engine.editing import houses
from engine.editing.houses import EditRefused, with_parts
from engine.editing.parts import moved
from engine.editing.solids import SurfaceSource, houses_without_solid, with_solids
from engine.geometry.rectangle import Rect
from engine.model.house import houses_of
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import Project, Review
from engine.model.result import Result
from engine.model.roof import Roof
from engine.settings import Settings
from engine.solids.buildings import build_buildings
from tests.support.projects import UTM, surface_under, with_result

NO = Review("rejected", "a tent")


def block(number, left, house, width=10.0):
    return Part(
        number, Rect.from_sides(left + width / 2, 15, width, 8, 0), Roof(15, 15), house=house
    )


TERRACE = block(1, 5, "A", 12), block(2, 17, "A"), block(3, 27, "A"), block(4, 37, "B")
SURFACE = surface_under(TERRACE)


@pytest.fixture
def project():
    """A rejected house of three parts in a row, and an accepted one at its end."""
    result = Result(UTM, Settings(), TERRACE, build_buildings(TERRACE, SURFACE))
    return Project(Sources(), result, {1: NO, 2: NO, 3: NO, 4: Review("accepted", "seen")})


def members(project):
    return {name: house.part_ids for name, house in houses_of(project.result.parts).items()}


def built(project, before):
    return with_solids(project, before, SurfaceSource(lambda bounds: SURFACE))


def exported_area(project, before):
    return sum(building.footprint.area for building in built(project, before).kept_buildings)


def test_a_rejected_house_stays_rejected_when_a_part_is_split_or_drawn_into_it(project):
    halves = block(2, 17, "A", 5), block(5, 22, "A", 5)
    dormer = Part(6, Rect.from_sides(17, 15, 4, 3, 0), Roof(17, 17))
    edited = with_parts(project, [*halves, dormer])
    assert members(edited) == {"A": (1, 2, 3, 5, 6), "B": (4,)}
    assert exported_area(edited, project) == pytest.approx(80)


def test_a_part_drawn_beside_a_house_is_a_new_one_but_joins_a_block(project):
    annex = Part(5, Rect.from_sides(10, 21, 6, 6, 0), Roof(13, 13))
    assert members(with_parts(project, [annex]))["building-5"] == (5,)
    assert 5 not in with_parts(project, [annex]).reviews
    blocks = with_parts(with_result(project, settings=Settings(buildings="blocks")), [annex])
    assert members(blocks) == {"A": (1, 2, 3, 5), "B": (4,)}
    assert blocks.reviews[5] == NO


@pytest.mark.parametrize("change", [{"removed": [2]}, {"changed": [moved(TERRACE[1], 0, 20)]}])
def test_a_house_that_comes_apart_leaves_houses_that_inherit_its_review(project, change):
    edited = with_parts(project, **change)
    assert (members(edited)["A"], members(edited)["building-3"]) == ((1,), (3,))
    assert {each.id for each in built(edited, project).result.buildings} == members(edited).keys()
    assert exported_area(edited, project) == pytest.approx(80)


def test_detaching_and_joining(project):
    apart = houses.detached(project, [3])
    assert members(apart) == {"A": (1, 2), "building-3": (3,), "B": (4,)}
    assert apart.reviews == project.reviews
    together = houses.joined_houses(apart, [2, 3, 4])
    assert members(together) == {"A": (1, 2, 3, 4)}
    assert set(together.reviews.values()) == {Review("rejected", "a tent\nseen")}
    with pytest.raises(EditRefused, match="do not touch"):
        houses.joined_houses(apart, [1, 4])
    with pytest.raises(EditRefused, match="whole house"):
        houses.detached(project, [4])


def test_a_house_that_is_merged_away_leaves_its_note(project):
    edited = houses.with_merged(project, block(3, 27, "A", 20), [3, 4])
    assert members(edited) == {"A": (1, 2, 3)}
    assert edited.reviews == dict.fromkeys((1, 2, 3), Review("rejected", "a tent\nseen"))


@pytest.mark.parametrize(
    ("line", "areas", "parts"),
    [([(20, 10), (24, 20)], [136, 120], 5), ([(17.1, 14), (17.1, 16)], [160, 96], 4)],
)
def test_a_cut_makes_two_houses_of_one_and_no_sliver(project, line, areas, parts):
    cut = built(houses.cut_house(project, "A", shapely.LineString(line)), project)
    solids = sorted(cut.result.buildings, key=lambda each: -each.footprint.area)[:2]
    assert [each.footprint.area for each in solids] == pytest.approx(areas, abs=0.01)
    assert solids[0].id == "A"
    assert [cut.review_of(each) for each in solids] == [NO, NO]
    assert len(cut.result.parts) == parts


def test_a_lock_and_a_review_take_the_whole_house_and_keep_its_solid(project):
    edited = houses.reviewed(houses.locked(project, [2], True), [3], status="open")
    assert [part.locked for part in edited.result.parts] == [True, True, True, False]
    assert [edited.reviews[id] for id in (1, 2, 3)] == [Review("open", "a tent")] * 3
    assert built(edited, project).result.buildings == project.result.buildings


def test_a_house_that_an_edit_buries_is_reported(project):
    over = replace(block(3, 27, "A", 21), roof=Roof(20, 20))
    buried = built(with_parts(project, [over]), project)
    assert [house.id for house in houses_without_solid(buried.result)] == ["B"]
    assert not houses_without_solid(project.result)
