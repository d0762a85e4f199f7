from dataclasses import replace

import numpy as np
import pytest
import shapely

from engine.model.building import Outline
from engine.quality.comparison import FIGURE_LABELS, compare
from tests.support.projects import FLAT, GABLE, hamlet

REFERENCE = [
    Outline("west half", shapely.box(7, 8, 15, 16)),  # with the next, the gable and 2 m more
    Outline("east half", shapely.box(15, 8, 25, 16)),
    Outline("missed", shapely.box(2, 40, 8, 46)),
    Outline("off the DEM", shapely.box(200, 0, 210, 10)),
]


@pytest.fixture
def result():
    return hamlet(parts=[GABLE, FLAT]).result


def test_figures_follow_from_the_areas(result):
    dem = result.surface.dem
    comparison = compare(result.buildings, dem, REFERENCE, heights=dem.heights - 0.5)
    assert comparison.figures.keys() < FIGURE_LABELS.keys()
    assert comparison.figures == pytest.approx(
        {
            "completeness": 100 * 128 / 180,
            "correctness": 100 * 128 / 228,
            "quality": 100 * 128 / 280,
            "building_completeness": 100 * 2 / 3,
            "building_correctness": 50,
            "building_quality": 40,
            "rmse_m": 0.5,
            "median_m": 0.5,
            "within_1m": 100 * 128 / 180,
            "reference_m2": 180,
            "missed_m2": 52,
            "false_m2": 100,
            "reference_buildings": 3,
            "result_buildings": 2,
        },
        abs=0.01,
    )
    assert (comparison.missed_ids, comparison.false_ids) == (("missed",), (result.buildings[1].id,))


def test_only_the_area_of_interest_counts(result):
    aoi = shapely.box(0, 0, 22, 30)
    figures = compare(result.buildings, result.surface.dem, REFERENCE, aoi=aoi).figures
    assert (figures["quality"], figures["building_quality"], figures["rmse_m"]) == (100, 100, 0)


def test_the_error_map_tells_missed_false_and_matched_apart(result):
    dem = result.surface.dem
    picture = compare(result.buildings, dem, REFERENCE).error_map
    colours = picture[dem.nearest_cells([5, 45, 15, 55], [43, 14, 12, 45])]
    assert len(np.unique(colours, axis=0)) == 4
    assert colours[:, 3].tolist() == [255, 255, 255, 0]


def test_rectangles_without_roofs_have_area_figures_alone(result):
    figures = compare([replace(GABLE, roof=None)], result.surface.dem, REFERENCE).figures
    assert (figures["correctness"], figures["rmse_m"]) == (100, None)


def test_an_empty_result_scores_zero(result):
    figures = compare([], result.surface.dem, REFERENCE).figures
    assert (figures["quality"], figures["building_quality"], figures["correctness"]) == (0, 0, None)
