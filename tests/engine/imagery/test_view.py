import numpy as np
import pytest
import rasterio

from engine.errors import InputError
from engine.files.stereo.images import open_image
from engine.imagery import view as view_module
from engine.imagery.frame_camera import FrameCamera
from engine.imagery.view import View, Window

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

ROWS, COLUMNS = np.mgrid[:30, :40]
RAMP = 3 * COLUMNS + 2 * ROWS


def view_of(image):
    return View("a", FrameCamera((30, 40), np.eye(3), np.eye(3), np.zeros(3)), image)


def written(path, bands, **profile):
    with rasterio.open(path, "w", None, 40, 30, len(bands), dtype=bands.dtype, **profile) as image:
        image.write(bands)
    return path


@pytest.mark.parametrize("step", [1, 2, 3])
def test_a_reduced_window_knows_where_its_values_lie(step, monkeypatch):
    monkeypatch.setattr(view_module, "_STRIP_PIXELS", 100)
    window = Window(5, 4, 29, 22)
    patch = view_of(RAMP).read(window, step)
    positions = np.stack(np.indices(patch.shape)[::-1], axis=-1)
    pixels = positions * step + (window.left, window.top) + (step - 1) / 2
    assert patch == pytest.approx(pixels @ (3, 2))
    assert window.to_patch(pixels, step) == pytest.approx(positions)


def test_beyond_the_image_is_nan():
    patch = view_of(RAMP).read(Window(-2, 28, 3, 33))
    assert (patch[:2, 2:] == RAMP[28:, :3]).all()
    assert np.isnan(patch).sum() == 25 - 6
    assert np.isnan(view_of(RAMP).read(Window(100, 100, 104, 104))).all()


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
@pytest.mark.parametrize(("dtype", "gain"), [(np.uint8, 1), (np.uint16, 300)])
@pytest.mark.parametrize("count", [1, 3])
def test_files_of_each_depth_and_colour_read_alike(tmp_path, name, dtype, gain, count):
    path = written(tmp_path / name, np.array([gain * RAMP] * count, dtype))
    patch = view_of(open_image(path)).read(Window(5, 4, 29, 22))
    assert patch.dtype == np.float32
    assert patch == pytest.approx(gain * RAMP[4:22, 5:29], rel=1e-5)


def test_nodata_is_nan(tmp_path):
    path = written(tmp_path / "a.tif", RAMP[None].astype(np.uint8), nodata=0)
    assert (np.isnan(view_of(open_image(path)).read()) == (RAMP == 0)).all()


def test_a_damaged_image_is_named(tmp_path):
    path = written(tmp_path / "a.tif", RAMP[None].astype(np.uint16))
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match=r"a\.tif.*cannot be read"):
        view_of(open_image(path)).read()
