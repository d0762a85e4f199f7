import numpy as np
import pytest
import shapely
from scipy import ndimage

from engine.model.inputs import Inputs
from engine.pipeline import reconstruct
from engine.settings import Settings
from engine.surface.dem import Dem
from engine.surface.marks import Mark

SHEDS = shapely.box(5, 10, 9, 13), shapely.box(22, 10, 27, 14), shapely.box(38, 8, 45, 13)


@pytest.mark.parametrize("blur", [0, 1.5, 2.5])
def test_a_marked_shed_is_built_once_however_blurred_and_marked_ground_is_not(blur):
    dem = Dem(np.full((70, 110), 10, np.float32), 0.5)
    dem.heights[dem.mask_of(SHEDS)] += 2.6
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, blur / 2, (70, 110)), 2)
    dem.heights[:] = ndimage.gaussian_filter(dem.heights, blur) + noise
    marks = tuple(Mark(area, "building") for area in (*SHEDS, shapely.box(5, 25, 7, 27)))
    buildings = reconstruct(Inputs(dem, marks=marks), Settings(workers=1)).buildings
    assert len(buildings) == len(SHEDS)
    for shed in SHEDS:
        assert max((each.footprint & shed).area for each in buildings) > 0.5 * shed.area
