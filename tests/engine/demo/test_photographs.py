import numpy as np
import pytest
from scipy import ndimage

from engine.demo.photographs import aerial_pair, satellite_pair
from engine.files.stereo.cameras import read_views
from engine.files.stereo.demo_pair import write_demo_pair
from engine.imagery.camera import lean, pixel_size
from engine.imagery.view import Window
from tests.support.photographs import house, town_of

TOWN = town_of(house("flat", angle=0))


def greys(view, left, bottom, z, side=4):
    x, y = np.mgrid[left : left + side : 0.1, bottom : bottom + side : 0.1].reshape(2, -1)
    pixels = view.camera.project(np.column_stack([x, y, np.full_like(x, z)]))
    return ndimage.map_coordinates(view.read(), pixels.T[::-1], order=1)


@pytest.mark.parametrize(
    ("pair", "pixel", "base"), [(aerial_pair, 0.1, 0.18), (satellite_pair, 0.5, 0.2)]
)
def test_resolution_and_base(pair, pixel, base):
    first, second = (view.camera for view in pair(TOWN))
    middle = (20, 20, 0)
    assert pixel_size(first, middle) == pytest.approx(pixel, rel=0.01)
    assert np.linalg.norm(lean(first, middle) - lean(second, middle)) == pytest.approx(base)


def test_the_views_agree_at_the_true_height_only_and_differ_in_brightness():
    views = aerial_pair(TOWN, chimneys=False)
    on_roof, above = ([greys(view, 18, 18, z) for view in views] for z in (7, 12))
    assert np.corrcoef(on_roof)[0, 1] > 0.95
    assert np.corrcoef(above)[0, 1] < 0.6
    assert np.polyfit(*on_roof, 1)[0] < 0.9


def test_the_house_casts_a_shadow_to_the_north():
    view = aerial_pair(TOWN)[0]
    assert greys(view, 16, 25.5, 0, side=2).mean() < 0.65 * greys(view, 16, 8, 0).mean()


def test_chimneys_stand_only_on_the_roof():
    bare, full = (aerial_pair(TOWN, chimneys=flag)[0].read() for flag in (False, True))
    assert 100 < np.count_nonzero(bare != full) < 0.02 * bare.size


@pytest.mark.parametrize("pair", [aerial_pair, satellite_pair])
def test_a_written_pair_reads_back_as_it_renders_by_window(tmp_path, pair):
    views, frame = read_views(write_demo_pair(tmp_path, TOWN, pair(TOWN)).cameras)
    window, point = Window(30, 41, 90, 77), (11, 23, 5)
    for read, fresh in zip(views, pair(TOWN), strict=True):
        assert (read.read(window) == fresh.read(window)).all()
        assert read.camera.project(frame.to_local(point)) == pytest.approx(
            fresh.camera.project(point)
        )
