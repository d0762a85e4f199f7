"""The figures of roofs and houses, on a hamlet whose answers can be counted."""

from dataclasses import replace

import pytest
import shapely

from engine.model.building import Outline
from engine.model.roof import Roof
from engine.quality.comparison import compare
from engine.quality.fidelity import fidelity_figures
from tests.support.projects import FLAT, GABLE, HIPPED, PARTS, hamlet

TRUE = [part.polygon for part in PARTS]


def figures(parts, true=TRUE, aoi=None):
    result = hamlet(parts=parts).result
    dem, outlines = result.surface.dem, [Outline(str(n), area) for n, area in enumerate(true)]
    comparison = compare(result.buildings, dem, outlines, aoi=aoi)
    return fidelity_figures(result.buildings, comparison, dem.heights)


def test_true_roofs_are_faithful_and_their_seven_faces_are_counted():
    found = figures(PARTS)
    assert (found["within_25cm"], found["house_f1"], found["slivers"]) == (100, 100, 0)
    assert found["facing"] > 97
    assert found["faces_per_100m2"] == pytest.approx(700 / sum(shapely.area(TRUE)), abs=0.01)
    assert found["corners_per_face"] == pytest.approx((5 * 4 + 2 * 3) / 7, abs=0.01)


@pytest.mark.parametrize(("lift", "within"), [(0.2, 100), (0.3, 0)])
def test_a_lifted_roof_still_faces_the_right_way(lift, within):
    lifted = replace(FLAT, roof=Roof(16 + lift, 16 + lift, model=1))
    found = figures((GABLE, lifted, HIPPED), aoi=FLAT.polygon.buffer(1))
    assert (found["within_25cm"], found["facing"]) == (within, 100)


def test_a_flat_roof_on_a_gable_faces_the_wrong_way():
    assert figures((replace(GABLE, roof=Roof(16, 16, model=1)),), aoi=GABLE.polygon)["facing"] == 0


def test_one_house_on_three_pairs_with_none_of_them():
    left, bottom, right, top = GABLE.polygon.bounds
    third = (right - left) / 3
    terrace = [shapely.box(left + n * third, bottom, left + (n + 1) * third, top) for n in range(3)]
    assert figures(PARTS, [*terrace, *TRUE[1:]])["house_f1"] == 100 * 2 * 2 / (3 + 5)
