from itertools import pairwise

import numpy as np
import pytest

from engine.geometry.box import box_facing, box_of, rect_of
from engine.geometry.overlap import intersects, overlap_area
from engine.geometry.rectangle import Rect


def random_rects(count, right_angles):
    random = np.random.default_rng(1)
    for _ in range(count):
        if right_angles:  # shared edges, equal rectangles and touching corners abound
            x, y, length, width = random.integers(1, 7, 4)
            yield Rect.from_sides(x, y, length, width, random.integers(4) * np.pi / 2)
        else:
            yield Rect.from_sides(*random.uniform(1, 20, 4), random.uniform(0, 7))


@pytest.mark.parametrize("right_angles", [False, True])
def test_overlap_areas_agree_with_shapely(right_angles):
    rects = list(random_rects(1500, right_angles))
    meeting = 0
    for a, b in pairwise(rects):
        expected = a.polygon().intersection(b.polygon(), grid_size=1e-9).area
        assert overlap_area(a, b) == pytest.approx(expected, abs=1e-5)
        if expected > 1e-5 or a.polygon().distance(b.polygon()) > 1e-5:
            assert intersects(a, b) == (expected > 0)
        meeting += expected > 0
    assert 300 < meeting < 1300


def test_a_rectangle_is_the_same_from_every_side():
    for rect in random_rects(20, False):
        for turns in range(4):
            box = box_of(rect, turns)
            assert rect_of(box).polygon().hausdorff_distance(rect.polygon()) < 1e-9
            assert box_facing(rect, box.ux + 0.3 * box.uy, box.uy - 0.3 * box.ux) == box


def test_own_coordinates_start_at_the_first_corner():
    rect = Rect.from_sides(10, 20, 4, 8, 0.3)
    assert (rect.length, rect.width) == pytest.approx((8, 4))
    along, across = rect.from_map(*rect.corners().T)
    assert np.allclose([along, across], [[0, 8, 8, 0], [0, 0, 4, 4]])
    assert np.allclose(np.transpose(rect.to_map(along, across)), rect.corners())
