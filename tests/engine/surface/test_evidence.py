import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from engine.demo.town import demo_town
from engine.surface.dem import Dem
from engine.surface.features import measure_noise
from engine.surface.survey import survey


@pytest.mark.parametrize(
    ("noise", "pixel", "least"),
    [("lidar", 0.5, 0.92), ("lidar", 0.2, 0.9), ("lidar", 1.0, 0.88), ("stereo", 0.5, 0.82)],
)
def test_roofs_are_taken_and_trees_refused_in_a_town_it_never_saw(noise, pixel, least):
    town = demo_town(3, noise, pixel, size=130)
    built = np.zeros(town.trees.shape, bool)
    for part in town.parts:
        built[town.dem.cells_in(part.rect.polygon())] = True
    taken = survey(town.dem).evidence > 0.5
    assert (taken & built).sum() / (taken | built).sum() > least
    assert taken[town.trees & ~built].mean() < 0.1


def test_there_is_no_evidence_deep_in_nodata_or_under_a_mask():
    heights = np.zeros((120, 120), np.float32)
    heights[20:100, 20:100] = 8
    heights[40:80, 40:80] = np.nan
    mask = np.zeros(heights.shape, bool)
    mask[90:] = True
    evidence = survey(Dem(heights, 0.5), vegetation=mask).evidence
    assert evidence[24:34, 30:90].mean() > 0.8
    assert not evidence[45:75, 45:75].any()
    assert not evidence[90:].any()


@pytest.mark.parametrize("sigma", [0.03, 0.4])
def test_the_noise_is_measured_in_spite_of_walls(sigma):
    heights = np.random.default_rng(0).normal(0, sigma, (300, 300))
    heights[::40] += 9
    assert measure_noise(heights, np.isfinite(heights), 0.5) == pytest.approx(sigma, rel=0.1)


@pytest.mark.parametrize("shape", [(8, 8), (8, 300), (1, 1), (3, 40)])
def test_tiny_and_constant_rasters_have_no_evidence(shape):
    surface = survey(Dem(np.full(shape, 12, np.float32), 0.25))
    assert np.allclose(surface.ground, 12, atol=0.01)
    assert not surface.evidence.any()


def test_the_survey_is_the_same_on_any_number_of_threads():
    dem = demo_town().dem
    with threadpool_limits(1):
        alone = survey(dem)
    with threadpool_limits(2):
        shared = survey(dem)
    assert np.array_equal(alone.ground, shared.ground)
    assert np.array_equal(alone.evidence, shared.evidence)
