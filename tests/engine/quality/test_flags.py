from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import ndimage

from engine.demo.town import demo_town
from engine.quality.flags import TREE, assess, missed_areas
from engine.surface.survey import survey
from tests.support.projects import FLAT, hamlet


@pytest.fixture
def result():
    return hamlet().result


def flags_of(building, surface):
    return assess(building, surface).flags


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


@pytest.mark.parametrize("noise", ["lidar", "stereo"])
def test_crowns_are_taken_for_trees_and_houses_are_not(result, noise):
    town = demo_town(11, noise, size=110)
    surface = survey(town.dem)

    def share_flagged(areas):
        solids = [replace(result.buildings[0], footprint=area) for area in areas]
        assert len(solids) >= 10
        return np.mean([TREE in flags_of(solid, surface) for solid in solids])

    within_crowns = np.nonzero(ndimage.binary_erosion(town.trees, iterations=4))
    middles = shapely.points(*town.dem.centres(*within_crowns))[::20]
    assert share_flagged(shapely.buffer(middles, 2.5)) > 0.9
    assert share_flagged([part.rect.polygon() for part in town.parts]) < 0.05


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
