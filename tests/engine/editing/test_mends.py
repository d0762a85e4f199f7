"""Each mend takes its finding out of the queue, and leaves sound solids."""

from dataclasses import replace

import numpy as np
import pytest

from engine.editing.houses import EditRefused
from engine.editing.mends import mended, with_building_at
from engine.editing.solids import SurfaceSource, with_solids
from engine.geometry.rectangle import Rect
from engine.model.building import Outline
from engine.model.part import Part
from engine.model.roof import Roof
from engine.quality.findings import Reference, find_faults
from engine.quality.review_queue import review_queue
from tests.support.projects import FLAT, GABLE, HIPPED, PARTS, hamlet, with_result
from tests.support.solid_checks import assert_sound


def project_of(*parts):
    return hamlet(parts=[replace(part, house=f"house-{part.id}") for part in parts])


def built(after, before):
    project = with_solids(after, before, SurfaceSource(lambda _: before.result.surface))
    assert_sound(project.result.buildings)
    return project


def assert_is_the_hamlet(project):
    assert review_queue(project) == [] and len(project.result.buildings) == 3
    for part in PARTS:
        (house,) = (
            b for b in project.result.buildings if b.footprint.contains(part.polygon.centroid)
        )
        assert house.footprint.symmetric_difference(part.polygon).area < 0.1 * part.polygon.area
        assert (house.gutter, house.ridge) == pytest.approx(
            (part.roof.gutter, part.roof.ridge), abs=0.4
        )


@pytest.mark.parametrize(
    ("parts", "mend"),
    [
        ((GABLE, FLAT), "add"),
        ((GABLE, HIPPED, replace(FLAT, rect=Rect.from_sides(43, 14, 6, 10, 0))), "add"),
        ((FLAT, HIPPED, replace(GABLE, roof=Roof(21, 21, model=1))), "refit"),
        ((*PARTS, Part(4, Rect.from_sides(52, 40, 8, 6, 0), Roof(14, 14, model=1))), "remove"),
        ((GABLE, HIPPED, replace(FLAT, rect=Rect.from_sides(47, 14, 14, 10, 0))), "erase"),
    ],
    ids=["a missed house", "a missed piece", "a wrong roof", "a false house", "a false piece"],
)
def test_the_obvious_mend(parts, mend):
    project = project_of(*parts)
    (finding,) = review_queue(project)
    assert finding.mend == mend
    assert_is_the_hamlet(built(mended(project, finding, project.result.surface), project))


def test_a_missed_house_takes_the_references_outline():
    project = project_of(GABLE, FLAT)
    result, outlines = project.result, [Outline(str(part.id), part.polygon) for part in PARTS]
    (finding,) = find_faults(result.buildings, result.parts, result.surface, Reference(outlines))
    after = built(mended(project, finding, result.surface, outlines[2]), project)
    assert after.result.buildings[-1].footprint.hausdorff_distance(HIPPED.polygon) < 0.01


@pytest.mark.parametrize("evidence", [1, 0], ids=["with evidence", "against it"])
def test_a_click_inside_a_missed_house_gets_it(evidence):
    project = project_of(GABLE, FLAT)
    surface = project.result.surface
    doubting = replace(surface, evidence=surface.evidence * np.float32(evidence))
    after = with_building_at(with_result(project, surface=doubting), 30, 37, doubting)
    assert_is_the_hamlet(built(with_result(after, surface=surface), project))


@pytest.mark.parametrize(("place", "words"), [((5, 40), "nothing over 2 m"), ((15, 12), "already")])
def test_a_click_on_a_lawn_or_a_house_is_refused(place, words):
    project = project_of(*PARTS)
    with pytest.raises(EditRefused, match=words):
        with_building_at(project, *place, project.result.surface)
