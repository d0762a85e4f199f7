from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from engine.imagery.camera import lean, pixel_size, sees
from engine.imagery.frame_camera import Distortion, FrameCamera

NADIR = FrameCamera(
    (801, 1201),
    np.array([[1000.0, 0, 600], [0, 1000, 400], [0, 0, 1]]),
    np.diag([1.0, -1, -1]),
    np.array([10.0, 20, 100]),
)
WIDE_LENS = Distortion(-0.26, 0.1, 0.0007, 0.0003, -0.026)


def test_east_is_right_and_north_is_up():
    assert NADIR.project([15, 30, 0]) == pytest.approx([650, 300])
    assert pixel_size(NADIR, [15, 30, 50]) == pytest.approx(0.05)
    assert lean(NADIR, [30, 20, 0]) == pytest.approx([-0.2, 0])


def test_distortion_follows_opencv():
    camera = replace(NADIR, distortion=Distortion(k1=0.1, p1=0.01, p2=0.02))
    # At (0.3, 0.4), x' = 0.3075 + 0.0024 + 0.0086, y' = 0.41 + 0.0057 + 0.0048.
    assert camera.project([40, -20, 0]) == pytest.approx([918.5, 820.5])


def test_locating_undoes_projecting_through_an_oblique_wide_lens():
    tilt = Rotation.from_euler("xz", [0.5, 1.0]).as_matrix()
    camera = replace(NADIR, rotation=NADIR.rotation @ tilt, distortion=WIDE_LENS)
    rng = np.random.default_rng(0)
    pixels, z = rng.uniform(0, (1200, 800), (5, 40, 2)), rng.uniform(0, 30, (5, 40))
    points = camera.locate(pixels, z)
    assert points[..., 2] == pytest.approx(z)
    assert camera.project(points) == pytest.approx(pixels, abs=1e-4)


def test_nothing_is_seen_behind_the_camera_or_where_the_lens_folds_back():
    assert np.isnan(NADIR.project([10, 20, 150])).all()
    assert np.isnan(NADIR.locate([600, 400], 150)).all()
    assert abs(WIDE_LENS.apply(np.array([1.9, 0]))[0]) < 0.6  # the polynomial alone is inside
    assert not sees(replace(NADIR, distortion=WIDE_LENS), [200, 20, 0])
