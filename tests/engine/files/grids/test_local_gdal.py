"""A user's file never makes GDAL reach a server."""

import socket
import threading

import numpy as np
import pytest
import rasterio

from engine.errors import InputError
from engine.files.grids.local_gdal import opened
from engine.files.orthophoto import read_orthophoto
from engine.files.rasters import open_dem
from engine.settings import Settings
from engine.surface.frame import Frame
from tests.support.dem_files import (
    GRID,
    assert_is_the_scene,
    read_dem,
    scene_heights,
    write_raster,
)


@pytest.fixture
def url():
    """That of a server of our own on loopback. The test fails if anything calls it."""
    callers = []
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(0.02)
        over = threading.Event()

        def hang_up():
            while not over.is_set():
                try:
                    callers.append(server.accept()[0].close())
                except TimeoutError:
                    continue

        listener = threading.Thread(target=hang_up)
        listener.start()
        yield f"http://127.0.0.1:{server.getsockname()[1]}/dem.tif"
        over.set()
        listener.join()
    assert not callers


def vrt(path, source, relative=1):
    transform = ",".join(map(str, GRID.to_gdal()))
    path.write_text(
        f'<VRTDataset rasterXSize="100" rasterYSize="80"><GeoTransform>{transform}</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="{relative}">{source}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    return path


def web_service(path, url):
    path.write_text(
        f'<GDAL_WMS><Service name="TMS"><ServerUrl>{url}</ServerUrl></Service><DataWindow>'
        "<TileLevel>0</TileLevel></DataWindow></GDAL_WMS>"
    )
    return path


def test_a_vrt_of_local_files_is_read(tmp_path):
    write_raster(tmp_path / "tiles" / "a.tif", scene_heights())
    vrt(tmp_path / "inner.vrt", "tiles/a.tif")
    assert_is_the_scene(read_dem(vrt(tmp_path / "a.vrt", "inner.vrt")))


@pytest.mark.parametrize("prefix", ["", "/vsicurl/", "vrt://"])
def test_a_vrt_of_a_remote_file_is_refused(tmp_path, url, prefix):
    vrt(tmp_path / "inner.vrt", prefix + url, relative=0)
    outer = vrt(tmp_path / "a.vrt", "inner.vrt")
    with pytest.raises(InputError, match="not a plain file on this computer"):
        read_dem(outer)
    with pytest.raises(InputError, match="not a plain file on this computer"):
        read_orthophoto(outer, Frame(), (0, 0, 10, 10))


def test_a_web_service_is_refused_under_any_name(tmp_path, url):
    service = web_service(tmp_path / "service.tif", url)
    for path in service, vrt(tmp_path / "a.vrt", service.name):
        with pytest.raises(InputError, match="not a raster"):
            read_dem(path)


def test_the_second_fence_holds_on_its_own(tmp_path, url):
    with (
        pytest.raises(InputError),
        opened(vrt(tmp_path / "a.vrt", f"/vsicurl/{url}", relative=0)) as raster,
    ):
        raster.read()


def test_an_address_is_no_path(url):
    with pytest.raises(InputError, match="no such file"):
        open_dem([url], Settings())


def test_remote_overviews_are_refused(tmp_path, url):
    path = write_raster(tmp_path / "a.tif", scene_heights())
    web_service(tmp_path / "a.tif.ovr", url)
    with pytest.raises(InputError, match="not a TIFF"):
        read_dem(path)
    path = write_raster(tmp_path / "b.tif", np.eye(9))
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=url)
    with pytest.raises(InputError, match="another file for its overviews"):
        read_dem(path)


@pytest.mark.parametrize(("source", "words"), [("gone.tif", "missing"), ("a.vrt", "each other")])
def test_a_broken_vrt_says_why(tmp_path, source, words):
    with pytest.raises(InputError, match=words):
        read_dem(vrt(tmp_path / "a.vrt", source))
