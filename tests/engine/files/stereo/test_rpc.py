"""RPCs as read from files, against GDAL's own transformer."""

import numpy as np
import pytest
from pyproj import CRS, Transformer
from rasterio.rpc import RPC
from rasterio.transform import RPCTransformer

from engine.errors import InputError
from engine.files.stereo.rpc import read_rpc_view
from engine.imagery.pointing import RepointedCamera, agreeing_ties
from engine.surface.frame import Frame
from tests.support.satellite import write_image

PIXELS = np.zeros((20, 30), np.uint16)
FOOT = 1200 / 3937
PLACES = {
    "metres": (3.0, 43.6, "EPSG:32631", 1.0),
    "feet": (-73.9, 40.7, "EPSG:2263", FOOT),
    "antimeridian": (179.999, -16.8, "EPSG:32760", 1.0),
}


def curved_rpcs(longitude=3.0, latitude=43.6, **changes) -> RPC:
    """Every term matters, so that two swapped ones would show."""
    columns, rows, under_columns, under_rows = np.random.default_rng(1).normal(0, 0.01, (4, 20))
    columns[1], rows[2], rows[3], under_columns[0], under_rows[0] = 1, -1, 0.1, 1, 1
    values = {
        "long_off": longitude,
        "lat_off": latitude,
        "height_off": 200,
        "long_scale": 0.05,
        "lat_scale": 0.04,
        "height_scale": 300,
        "samp_off": 9000,
        "line_off": 8000,
        "samp_scale": 9100,
        "line_scale": 8100,
        "samp_num_coeff": columns.tolist(),
        "line_num_coeff": rows.tolist(),
        "samp_den_coeff": under_columns.tolist(),
        "line_den_coeff": under_rows.tolist(),
    }
    return RPC(**(values | changes))


def frame_at(longitude=3.0, latitude=43.6, crs="EPSG:32631", unit=1.0) -> Frame:
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(longitude, latitude)
    return Frame(CRS(crs).to_wkt(), x, y, unit)


def some_points() -> np.ndarray:
    return np.random.default_rng(2).uniform((-3000, -3000, 0), (3000, 3000, 450), (50, 3))


@pytest.mark.parametrize("place", PLACES)
def test_projection_agrees_with_gdal_and_locating_undoes_it(tmp_path, place):
    rpcs, frame, points = curved_rpcs(*PLACES[place][:2]), frame_at(*PLACES[place]), some_points()
    camera = read_rpc_view(write_image(tmp_path / "a.tif", PIXELS, rpcs), frame).camera
    to_degrees = Transformer.from_crs(frame.crs, "EPSG:4326", always_xy=True)
    degrees = to_degrees.transform(*frame.to_world(points[:, :2]).T)
    with RPCTransformer(rpcs) as gdal:
        rows, columns = gdal.rowcol(*degrees, points[:, 2], op=float)
    pixels = camera.project(points)
    np.testing.assert_allclose(pixels, np.column_stack([columns, rows]) - 0.5, atol=1e-4)
    np.testing.assert_allclose(camera.locate(pixels, points[:, 2]), points, atol=1e-3)
    np.testing.assert_allclose(camera.locate(pixels[0], points[0, 2]), points[0], atol=1e-3)


@pytest.mark.parametrize(("option", "sidecar"), [("RPB", "b.RPB"), ("RPCTXT", "b_RPC.TXT")])
def test_a_sidecar_serves_as_the_tags_do(tmp_path, option, sidecar):
    tagged = write_image(tmp_path / "a.tif", PIXELS, curved_rpcs())
    bare = write_image(
        tmp_path / "b.tif", PIXELS, curved_rpcs(), PROFILE="BASELINE", **{option: "YES"}
    )
    (tmp_path / "b.tif.aux.xml").unlink(missing_ok=True)
    expected, found = (
        read_rpc_view(path, frame_at()).camera.project(some_points()) for path in (tagged, bare)
    )
    np.testing.assert_allclose(found, expected, atol=1e-4)

    (tmp_path / sidecar).unlink()
    with pytest.raises(InputError, match=r"b\.tif: It has no camera.*--cameras"):
        read_rpc_view(bare, frame_at())


@pytest.mark.parametrize("damage", [{"lat_scale": 0}, {"line_den_coeff": [0.0] * 20}])
def test_damaged_rpcs_are_refused(tmp_path, damage):
    with pytest.raises(InputError, match="damaged"):
        read_rpc_view(write_image(tmp_path / "a.tif", PIXELS, curved_rpcs(**damage)), frame_at())


def test_rpcs_need_a_dem_with_a_crs(tmp_path):
    with pytest.raises(InputError, match="no CRS"):
        read_rpc_view(write_image(tmp_path / "a.tif", PIXELS, curved_rpcs()), Frame())


def test_distant_ground_does_not_fold_back_into_the_image(tmp_path):
    view = read_rpc_view(write_image(tmp_path / "a.tif", PIXELS, curved_rpcs()), frame_at())
    assert np.isnan(view.camera.project((80e3, 0, 200))).all()


def test_a_repointed_camera_shifts_pixels_both_ways(tmp_path):
    view = read_rpc_view(write_image(tmp_path / "a.tif", PIXELS, curved_rpcs()), frame_at())
    camera, points = RepointedCamera(view.camera, (2.0, -1.0)), some_points()
    pixels = camera.project(points)
    np.testing.assert_allclose(pixels - view.camera.project(points), [(2, -1)] * len(points))
    np.testing.assert_allclose(camera.locate(pixels, points[:, 2]), points, atol=1e-3)


def test_ties_agree_despite_outliers_but_not_by_chance():
    rng = np.random.default_rng(0)
    true, chance = rng.normal(7, 0.1, 40), rng.uniform(-20, 5, 50)
    assert agreeing_ties(np.concatenate([true, chance])).tolist() == [True] * 40 + [False] * 50
    assert not agreeing_ties(chance).any()
    assert not agreeing_ties(true[:3]).any()
