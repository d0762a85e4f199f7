"""Lines of sight in the 3D view, against closed forms."""

import numpy as np
import pytest

from demviewer.panes.scene.camera import Orbit
from demviewer.panes.scene.shapes import Drawable


@pytest.mark.parametrize("seed", range(5))
def test_the_line_of_sight_through_a_point_on_screen_meets_the_upper_of_two_roofs_there(seed):
    random = np.random.default_rng(seed)
    orbit = Orbit(5, 5, 0, 60, random.uniform(0, 360), random.uniform(30, 89))
    square = np.array([(0, 0), (10, 0), (10, 10), (0, 10)])
    vertices = np.vstack([np.column_stack([square, level + square[:, 0] / 5]) for level in (0, 1)])
    roofs = Drawable(vertices, np.array([(0, 1, 2), (0, 2, 3), (4, 5, 6), (4, 6, 7)]))
    x, y = random.uniform(0, 10, 2)
    way = orbit.line_of_sight(*orbit.on_screen(np.array([x, y, 1 + x / 5])))
    depth, triangle = roofs.hit(orbit.eye, way)
    assert orbit.eye + depth * way == pytest.approx((x, y, 1 + x / 5))
    assert triangle == 2 + (y > x)
    assert roofs.hit(orbit.eye, -way) is None
