from dataclasses import replace
from functools import cache

import numpy as np
import shapely
from threadpoolctl import threadpool_limits

from engine.model.inputs import Inputs, taught_by
from engine.surface.dem import Dem
from engine.surface.marks import Mark

Y, X = np.indices((120, 520)) * 0.5
STACKS = (X % 26 > 6) & (X % 26 < 18) & (Y > 8) & (Y < 20)  # flat and square, as roofs are
HOUSES = (X % 26 > 5) & (X % 26 < 19) & (np.abs(Y - 42) < 5)
NO_STACKS = tuple(Mark(shapely.box(x, 10, x + 8, 18), "not_building") for x in (8, 34, 60))


@cache
def yard():
    heights = 3.5 * STACKS + (10 - 0.8 * np.abs(Y - 42)) * HOUSES
    heights += np.random.default_rng(0).normal(50, 0.03, X.shape)
    return Inputs(Dem(heights.astype(np.float32), 0.5))


@cache
def unmarked():
    return yard().surveyed()


def test_what_is_marked_holds_for_its_like_and_spares_the_rest():
    assert unmarked().evidence[STACKS].mean() > 0.6
    evidence = unmarked().with_marks(NO_STACKS).evidence
    assert not evidence[yard().dem.cells_in(NO_STACKS[0].polygon)].any()
    assert np.mean(evidence[STACKS & (X > 130)] > 0.5) < 0.2
    assert np.mean(evidence[HOUSES] > 0.5) > 0.95


def test_marks_replace_earlier_ones_and_give_what_a_new_survey_does():
    with threadpool_limits(1):
        marked = unmarked().with_marks(NO_STACKS)
    with threadpool_limits(2):
        again = replace(yard(), marks=NO_STACKS).surveyed()
    assert np.array_equal(marked.evidence, again.evidence)
    assert np.array_equal(marked.with_marks(()).evidence, unmarked().evidence)


def test_the_later_mark_counts_and_a_stroke_off_the_roof_builds_nothing():
    stroke = Mark(shapely.box(10, 12, 14, 30), "building")
    evidence = unmarked().with_marks((*NO_STACKS, stroke)).evidence
    assert evidence[28, 24] == 1
    assert evidence[52, 24] < 0.1


def test_marks_off_the_dem_or_smaller_than_a_cell_are_borne():
    far, speck = shapely.box(900, 0, 910, 9), shapely.box(12.01, 14.01, 12.02, 14.02)
    assert np.array_equal(
        unmarked().with_marks([Mark(far, "building")]).evidence, unmarked().evidence
    )
    assert unmarked().with_marks([Mark(speck, "not_building")]).evidence[28, 24] == 0


def test_a_tile_that_holds_no_mark_learns_from_those_elsewhere():
    def read(bounds):
        return Inputs(yard().dem.crop(bounds), marks=NO_STACKS)

    tile = replace(read((160, 0, 260, 60)), taught=taught_by(NO_STACKS, read))
    evidence = tile.surveyed().evidence
    assert np.mean(evidence[STACKS[:, 320:]] > 0.5) < 0.2
    assert np.mean(evidence[HOUSES[:, 320:]] > 0.5) > 0.95


def terrace():
    """A platform 4 m high with a house on it."""
    y, x = np.indices((120, 120))
    platform = (np.abs(x - 60) < 30) & (np.abs(y - 60) < 25)
    house = (np.abs(x - 70) < 7) & (np.abs(y - 60) < 5)
    heights = 4 * platform + 6 * house + np.random.default_rng(0).normal(20, 0.03, x.shape)
    return Dem(heights.astype(np.float32), 1.0), platform, house


def test_a_dab_of_ground_lifts_the_ground_onto_a_whole_platform(overlap):
    dem, platform, house = terrace()
    before = Inputs(dem).surveyed()
    assert overlap(before.evidence, platform) > 0.9
    after = before.with_marks([Mark(shapely.Point(42, 50).buffer(3), "ground")])
    assert np.quantile(np.abs(after.ground - 20 - 4 * platform), 0.95) < 0.3
    assert overlap(after.evidence, house) > 0.8


def test_a_dab_of_building_takes_the_ground_off_a_roof(overlap):
    dem, platform, _ = terrace()
    before = Inputs(dem, dtm=20.0 + 4 * platform).surveyed()
    after = before.with_marks([Mark(shapely.Point(42, 50).buffer(3), "building")])
    assert np.quantile(np.abs(after.ground - 20), 0.95) < 0.3
    assert overlap(after.evidence, platform) > 0.9
