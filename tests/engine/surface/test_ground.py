import numpy as np
import pytest
from scipy import ndimage

from engine.demo.town import demo_town
from engine.surface.dem import Dem
from engine.surface.ground import estimate_ground
from engine.surface.survey import survey

Y, X = np.indices((260, 260), dtype=np.float32)


def error_of(objects, ground, share=0.99):
    estimate = estimate_ground(Dem((ground + objects).astype(np.float32), 1.0))
    return np.quantile(np.abs(estimate - ground)[np.isfinite(objects)], share)


def houses():
    return 8.0 * ((X % 30 < 14) & (Y % 26 < 16))


@pytest.mark.parametrize("slope", [0.0, 0.12, 0.35])
def test_it_holds_on_a_rolling_hillside_with_low_blunders(slope):
    ground = 700 + slope * X + 4 * np.sin(Y / 45) * np.cos(X / 60)
    objects = houses()
    for row, column in np.random.default_rng(0).integers(0, 255, (60, 2)):
        objects[row : row + 3, column : column + 3] = -25
    assert error_of(objects, ground) < 0.8


def test_a_hilltop_is_ground():
    ground = 25 * np.exp(-((X - 130) ** 2 + (Y - 130) ** 2) / (2 * 55**2))
    assert error_of(houses(), ground) < 1.0


@pytest.mark.parametrize("where", [np.s_[60:200, 50:210], np.s_[:70, 80:200]])
def test_it_passes_under_a_large_low_hall(where):
    hall = np.zeros_like(X)
    hall[where] = 5
    assert error_of(hall, 10 + 0.02 * Y, share=1) < 0.5


def test_a_plain_with_nothing_but_pits_and_a_quarry_is_no_hall():
    heights = np.where((X % 20 < 3) & (Y % 20 < 3), -20, 0).astype(np.float32)
    heights[100:150, 100:150] = -8
    assert np.quantile(np.abs(estimate_ground(Dem(heights, 1.0))[heights == 0]), 0.95) < 0.3


@pytest.mark.parametrize("water", [np.nan, -2.0])
def test_quays_beside_water_are_ground(water):
    objects = np.where(X % 90 < 14, water, houses())
    estimate = estimate_ground(Dem(objects.astype(np.float32), 1.0))
    assert np.isfinite(estimate).all()
    assert np.quantile(np.abs(estimate[(X % 90 > 20) & (X % 90 < 84)]), 0.99) < 0.6


def test_a_given_dtm_replaces_it_and_its_holes_are_filled():
    town = demo_town(size=80)
    dtm = town.ground - 3
    dtm[40:70, 50:90] = np.nan
    ground = survey(town.dem, dtm).ground
    assert np.allclose(ground[np.isfinite(dtm)], dtm[np.isfinite(dtm)])
    assert np.abs(ground - (town.ground - 3)).max() < 0.5


def turned(degrees):
    """Metres along and across a bearing, from the middle."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return (X - 130) * cos + (Y - 130) * sin, (Y - 130) * cos - (X - 130) * sin


def noise(spread=0.03):
    return np.random.default_rng(0).normal(0, spread, X.shape)


def test_a_steep_hill_beside_a_plain_is_ground():
    ground = 0.4 * np.logaddexp(0, (X - 120) / 8) * 8 + noise()
    assert error_of(houses(), ground, share=0.97) < 1.0


def test_terraces_behind_retaining_walls_are_ground():
    ground = 3.0 * (X // 60) + noise()
    assert error_of(houses() * (X % 60 > 20), ground, share=0.9) < 1.0


@pytest.mark.parametrize("degrees", [0, 25])
def test_it_passes_under_blurred_halls_and_the_canopy_between_them(degrees):
    along, across = turned(degrees)
    halls = np.where(np.abs(across) > 4, 11 - 0.1 * np.abs(np.abs(across) - 44), 4.5)
    halls = ndimage.gaussian_filter(halls * (np.abs(along) < 90) * (np.abs(across) < 84), 1.3)
    assert error_of(halls, 50 + 0.01 * X + noise(), share=1) < 0.7


@pytest.mark.parametrize(
    ("degrees", "sea", "waves"), [(0, 5, 0), (30, 5, 0), (200, 0, 0), (70, -1, 0.05)]
)
def test_a_quay_and_its_pier_are_ground(degrees, sea, waves):
    along, across = turned(degrees)
    land = (along < -40) | ((np.abs(across) < 12) & (along < 60))
    ground = np.where(land, sea + 5 + noise(), sea + noise(waves))
    sheds = houses() * (along < -50)
    estimate = estimate_ground(Dem((ground + sheds).astype(np.float32), 1.0))
    assert np.mean((ground - estimate)[land] > 1) < 0.002


def test_heights_above_ground_have_their_ground_at_zero():
    heights = ndimage.gaussian_filter(houses(), 2).round(1)
    assert not estimate_ground(Dem(heights.astype(np.float32), 1.0)).any()
