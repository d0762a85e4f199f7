"""The survey with an orthophoto, the classes of a point cloud, and an area of interest."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import ndimage

from engine.demo.town import demo_town
from engine.model.inputs import Inputs
from engine.surface.colours import Orthophoto
from engine.surface.dem import Dem
from engine.surface.point_classes import PointClasses

ROOF, CROWN, LAWN = (120, 105, 105, 100), (55, 85, 55, 170), (90, 115, 80, 160)


def photo_of(town, built, bands, lean=0):
    colours = np.where(built[..., None], ROOF, np.where(town.trees[..., None], CROWN, LAWN))
    colours = colours * np.random.default_rng(0).normal(1, 0.05, colours.shape)
    red, green, blue, infrared = np.roll(colours.astype(np.float32), lean, 1).transpose(2, 0, 1)
    return {
        "grey": Orthophoto(red[None]),
        "true colour": Orthophoto(np.array([red, green, blue])),
        "false colour": Orthophoto(np.array([infrared, red, green])),
        "four bands": Orthophoto(np.array([red, green, blue]) * 250, infrared * 250),
    }[bands]


@pytest.mark.parametrize("bands", ["grey", "true colour", "false colour", "four bands"])
def test_a_leaning_photo_mends_a_dem_too_blurred_to_read(bands, built_cells, overlap):
    town = demo_town(5, "stereo", size=110)
    dem, built = Dem(ndimage.gaussian_filter(town.dem.heights, 4), 0.5), built_cells(town)
    without = overlap(Inputs(dem).surveyed().evidence, built)
    seen = Inputs(dem, orthophoto=photo_of(town, built, bands, lean=2)).surveyed()
    assert 1 - overlap(seen.evidence, built) < 0.8 * (1 - without)


def test_a_photo_that_shows_nothing_changes_next_to_nothing():
    dem = demo_town(size=90).dem
    plain = Inputs(dem).surveyed().evidence
    grain = np.random.default_rng(0).normal(100, 9, (3, *plain.shape)).astype(np.float32)
    grain[:, :60] = np.nan
    for bands in grain, np.zeros_like(grain), np.full_like(grain, np.nan):
        seen = Inputs(dem, orthophoto=Orthophoto(bands)).surveyed().evidence
        assert np.mean((seen > 0.5) != (plain > 0.5)) < 0.003


def classified():
    """A house half under a crown, and a bridge, on ground at 10 m."""
    random, shape = np.random.default_rng(0), (100, 120)
    heights, top = np.full(shape, 10, np.float32), np.full(shape, 2, np.uint8)
    roof = np.full(shape, np.nan, np.float32)
    house, crown, bridge = np.s_[20:40, 20:50], np.s_[12:48, 35:60], np.s_[60:80, 30:100]
    heights[house], top[house], roof[house] = 16, 6, 16
    heights[crown], top[crown] = random.uniform(19, 24, (36, 25)), 5
    roof[crown][random.random((36, 25)) < 0.6] = np.nan
    heights[bridge], top[bridge] = 17, 17
    ground = np.where(top == 2, np.float32(10), np.float32(np.nan))
    return Inputs(Dem(heights, 0.5), classes=PointClasses(top, ground, roof)), house


def test_classes_give_the_roof_under_a_tree_and_refuse_a_bridge(overlap):
    inputs, house = classified()
    surface, built = inputs.surveyed(), np.zeros((100, 120), bool)
    built[house] = True
    assert overlap(surface.evidence, built) > 0.95
    assert np.allclose(surface.dem.heights[surface.evidence > 0.5], 16)
    assert np.allclose(surface.ground, 10, atol=0.1)


def test_plant_classes_that_are_mere_heights_do_not_hide_the_roofs():
    inputs, _ = classified()
    top = np.where(inputs.classes.top == 6, 5, inputs.classes.top)
    classes = replace(inputs.classes, top=top, roof=np.full(top.shape, np.nan, np.float32))
    assert replace(inputs, classes=classes).surveyed().evidence[22:38, 22:32].mean() > 0.7


def test_there_is_no_evidence_outside_the_area_of_interest():
    evidence = Inputs(demo_town(size=80).dem, aoi=shapely.box(0, 0, 40, 80)).surveyed().evidence
    assert evidence[:, :80].max() > 0.9
    assert not evidence[:, 80:].any()
