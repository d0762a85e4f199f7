import math
from dataclasses import replace

import numpy as np
import pytest

from engine.quality.residuals import model_heights, part_rmse, refined_dem
from engine.quality.shading import shaded_relief
from tests.support.projects import GABLE, GROUND, PARTS, hamlet, surface_under


def test_a_gable_has_its_closed_form_heights():
    dem = surface_under().dem
    x, y = dem.centres(*np.indices(dem.heights.shape))
    expected = np.where((abs(x - 15) < 8) & (abs(y - 12) < 4), 18 - 0.75 * abs(y - 12), np.nan)
    np.testing.assert_allclose(model_heights([GABLE], dem), expected, atol=1e-5)


def test_solids_give_the_heights_of_their_parts_and_the_ground_lies_between():
    result = hamlet().result
    model = refined_dem(result.buildings, result.surface)
    np.testing.assert_allclose(model, result.surface.dem.heights, atol=1e-3)
    assert model[0, 0] == GROUND


def test_a_parts_error_ignores_nodata():
    dem = surface_under(PARTS).dem
    lifted = replace(GABLE, roof=replace(GABLE.roof, gutter=15.5, ridge=18.5))
    dem.heights[:, :30] = np.nan
    assert part_rmse(lifted, dem) == pytest.approx(0.5, abs=1e-5)
    dem.heights[:] = np.nan
    assert part_rmse(lifted, dem) is None


@pytest.mark.parametrize(("azimuth", "light"), [(180, 1), (0, 0), (90, 0.5)])
def test_a_slope_that_faces_south_is_lit_from_the_south(azimuth, light):
    rising_north = np.indices((5, 5))[0] * 2.0
    assert shaded_relief(rising_north, 2.0, azimuth, 45) == pytest.approx(light, abs=1e-6)


def test_shading_keeps_holes_their_size_and_takes_one_cell():
    heights = np.zeros((5, 5))
    heights[2, 2] = np.nan
    assert np.isnan(shaded_relief(heights, 1)).sum() == 1
    assert shaded_relief(np.zeros((1, 1)), 1, altitude=30) == pytest.approx(math.sin(math.pi / 6))
