"""Findings on a hamlet whose DEM holds exactly its three roofs."""

from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely

from engine.files import area_findings
from engine.files.exports import export_notes, write_exports
from engine.files.inputs import open_sources
from engine.files.project import open_project, save_project
from engine.geometry.rectangle import Rect
from engine.model.building import Outline
from engine.model.part import Part
from engine.model.project import Review
from engine.model.roof import Roof
from engine.processes import SERIAL, ProcessPool
from engine.quality.findings import Reference, extent_of, find_faults, updated_faults
from engine.quality.review_queue import (
    review_of_finding,
    review_queue,
    with_current_findings,
    with_finding_review,
)
from tests.support.projects import FLAT, GABLE, HIPPED, PARTS, hamlet, hamlet_on_disk, with_result

TOO_HIGH = replace(FLAT, roof=Roof(19, 19, model=1))
ON_THE_LAWN = Part(4, Rect.from_sides(52, 40, 8, 6, 0), Roof(14, 14, model=1))
FAULTY = GABLE, TOO_HIGH, ON_THE_LAWN


def faults(parts, reference=None, **layers):
    result = hamlet(parts=parts).result
    return find_faults(result.buildings, parts, replace(result.surface, **layers), reference)


def test_a_true_model_has_none():
    assert faults(PARTS) == ()


def test_each_fault_is_said_in_words_with_its_part_and_mend_the_largest_first():
    missed, roof, false = faults(FAULTY)
    assert missed.polygon.symmetric_difference(HIPPED.polygon).area < 0.1 * HIPPED.polygon.area
    assert "is probably missing" in missed.sentence and missed.whole
    assert roof.sentence == "The whole roof of 100 m² is 3 m too high"
    assert false.sentence == "A building of 48 m² stands where the DEM shows ground"
    told = [(finding.part, finding.mend) for finding in (missed, roof, false)]
    assert told == [(None, "add"), (2, "refit"), (4, "remove")]


def test_a_patch_names_the_part_under_it_and_not_the_largest():
    annex = Part(5, Rect.from_sides(53, 14, 6, 6, 0), Roof(14, 14, model=1), house="one")
    parts = GABLE, HIPPED, replace(FLAT, house="one"), annex
    (finding,) = faults(parts)
    assert (finding.building, finding.part, finding.mend) == ("one", 5, "erase")
    assert finding.area == 36 and not finding.whole


def test_a_crown_over_a_roof_weighs_less_than_a_missed_storey():
    surface = hamlet().result.surface
    heights, evidence = surface.dem.heights.copy(), surface.evidence.copy()
    crown, storey = (surface.dem.cells_in(shapely.box(x, 10, x + 4, 15)) for x in (8, 41))
    heights[crown], heights[storey], evidence[crown] = 23, 19, 0
    first, second = faults(PARTS, dem=replace(surface.dem, heights=heights), evidence=evidence)
    assert first.sentence == "20 m² of roof is 3 m too low"
    assert "tree" in second.sentence and second.mend is None


def test_a_building_made_of_trees_is_false_unless_a_user_drew_it():
    evidence = hamlet().result.surface.evidence.copy()
    evidence[:, 76:] = 0.05
    (finding,) = faults(PARTS, evidence=evidence)
    assert finding.sentence == "A building of 100 m² is probably trees"
    assert faults((GABLE, replace(FLAT, edited=True), HIPPED), evidence=evidence) == ()


def test_a_reference_decides_inside_its_area_alone():
    outlines = [Outline("g", GABLE.polygon), Outline("gone", shapely.box(5, 22, 13, 27))]
    reference = Reference(outlines, shapely.box(0, 0, 60, 28))
    assert [(f.sentence, f.outline) for f in faults((GABLE, FLAT), reference)[1:]] == [
        ("A building of 100 m² is not in the reference", None),
        ("A building of 40 m² in the reference is missing; the DEM shows ground there", "gone"),
    ]
    assert not faults((GABLE, FLAT), reference)[0].by_reference


def test_a_references_extent_takes_in_its_streets_but_not_the_land_beyond():
    houses = [shapely.box(x, y, x + 10, y + 10) for x in (0, 35) for y in (0, 30)]
    extent = extent_of([Outline("", house) for house in (*houses, shapely.box(300, 0, 310, 9))])
    assert extent.covers(shapely.box(0, 0, 45, 40)) and extent.covers(shapely.box(300, 0, 310, 9))
    assert not extent.intersects(shapely.box(50, -50, 295, 50))


@pytest.mark.parametrize(
    "after", [(GABLE, FLAT, ON_THE_LAWN), (TOO_HIGH, ON_THE_LAWN), (*FAULTY, HIPPED)]
)
def test_finding_only_near_an_edit_gives_what_finding_everywhere_does(after):
    changed = shapely.total_bounds([part.polygon for part in set(after) ^ set(FAULTY)])
    result = hamlet(parts=after).result
    updated = updated_faults(faults(FAULTY), changed, result.buildings, after, result.surface)
    assert updated == faults(after) != faults(FAULTY)


def test_reviews_and_the_order_survive_reopening_and_reach_the_layer(tmp_path):
    project = with_current_findings(hamlet(parts=FAULTY))
    missed, roof, false = review_queue(project)
    project = with_finding_review(project, missed, dismissed=True, note="a tent")
    save_project(project, tmp_path / "a.demv")
    project = open_project(tmp_path / "a.demv")
    assert review_queue(project) == [roof, false]
    assert review_of_finding(project, replace(missed, polygon=missed.polygon.buffer(0.5))).dismissed
    assert review_queue(replace(project, reviews={4: Review("rejected")})) == [roof]
    write_exports(project, tmp_path, "gpkg")
    columns = ["rank", "kind", "area_m2", "note"]
    rank, kind, area, note = pyogrio.raw.read(
        tmp_path / "footprints.gpkg", "findings", columns=columns
    )[3]
    assert (list(rank), list(kind)) == ([1, 2, 3], ["roof", "false", "missed"])
    assert (area[0], note[2]) == (100, "a tent")
    restored = with_finding_review(project, missed, dismissed=False, note="")
    assert review_queue(restored) == [missed, roof, false] and not restored.finding_reviews


def test_findings_from_before_an_edit_are_never_passed_on():
    edited = replace(with_current_findings(hamlet(parts=FAULTY)), result=hamlet().result)
    assert review_queue(edited) == []
    assert "were edited since" in export_notes(with_result(edited, surface=None))[0]


def test_an_area_checked_in_pieces_has_each_finding_once(tmp_path, monkeypatch):
    on_disk = hamlet_on_disk(tmp_path)
    project = replace(on_disk, result=replace(hamlet(parts=FAULTY).result, surface=None))
    opened = open_sources(project.sources, project.result.settings)
    whole = area_findings.with_findings(
        with_result(project, surface=opened.read().surveyed()), opened
    )
    monkeypatch.setattr(area_findings, "_PIECE_SIDE", 60)
    assert area_findings.with_findings(project, opened).findings == whole.findings
    assert np.array_equal([f.kind for f in whole.findings.findings], ["missed", "roof", "false"])


def test_a_wrong_strip_beside_a_missed_one_makes_one_finding():
    """Each is a metre wide, and would be left out alone."""
    surface = hamlet().result.surface
    _, bottom, right, top = FLAT.polygon.bounds
    strips = surface.dem.cells_in(shapely.box(right - 1, bottom, right + 1, top))
    heights, evidence = surface.dem.heights.copy(), surface.evidence.copy()
    heights[strips], evidence[strips] = 13, 0.9
    (finding,) = faults(PARTS, dem=replace(surface.dem, heights=heights), evidence=evidence)
    assert finding.area == 2 * (top - bottom) and finding.building == "building-2"


def test_a_worker_process_finds_the_same():
    result = hamlet(parts=()).result
    with ProcessPool(1) as pool:
        alone, shared = (find_faults((), (), result.surface, pool=each) for each in (SERIAL, pool))
    assert len(alone) == len(PARTS)
    assert [(f.polygon, f.sentence) for f in shared] == [(f.polygon, f.sentence) for f in alone]
