from dataclasses import replace

import pytest

from engine.quality.flags import assess, flags_of, missed_areas
from tests.support.projects import FLAT, hamlet


@pytest.fixture
def result():
    return hamlet().result


def test_a_good_result_has_no_flag_and_misses_nothing(result):
    assert [flags_of(building, result.surface) for building in result.buildings] == [()] * 3
    assert missed_areas(result.buildings, result.surface) == []


def test_each_fault_gets_its_words(result):
    surface, house = result.surface, result.buildings[0]
    assert flags_of(replace(house, rmse=3.0), surface) == ("poor fit",)
    assert flags_of(replace(house, rmse=None, nodata_share=1.0), surface) == ("mostly nodata",)
    assert flags_of(replace(house, fallback="why"), surface) == ("simplified solid",)
    assert flags_of(house, replace(surface, evidence=surface.evidence / 5)) == ("probably a tree",)
    cropped = replace(surface, dem=surface.dem.crop((0, 0, 23, 50)))
    assert flags_of(house, cropped) == ("cut by the edge",)


def test_a_noisy_dem_excuses_a_larger_error(result):
    house = replace(result.buildings[0], rmse=2.2)
    assert flags_of(house, result.surface)
    assert not flags_of(house, replace(result.surface, noise=1.0))


def test_the_score_grows_with_flags_and_errors(result):
    house = result.buildings[0]
    worsening = [
        {"rmse": 0.1},
        {"rmse": 1.4},
        {"rmse": 0.5, "fallback": "why"},
        {"rmse": 3.0},
        {"rmse": 30.0},
    ]
    scores = [assess(replace(house, **fault), result.surface).score for fault in worsening]
    assert scores == sorted(set(scores))


def test_a_building_left_out_is_listed_but_a_fringe_is_not(result):
    gable, _, hipped = result.buildings
    shrunk = replace(gable, footprint=gable.footprint.buffer(-1))
    (area,) = missed_areas([shrunk, hipped], result.surface)
    assert area.equals(FLAT.rect.polygon())
