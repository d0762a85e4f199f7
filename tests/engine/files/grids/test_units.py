"""Units and scales, wherever a format keeps them."""

import gzip

import numpy as np
import pyproj
import pytest
from PIL import Image, TiffImagePlugin, TiffTags

from engine.errors import InputError
from engine.files.grids.geokeys import tiff_geokeys
from tests.support import village
from tests.support.dem_files import (
    GRID,
    NORTH,
    UTM,
    WEST,
    assert_is_the_scene,
    has_note,
    read_dem,
    scene_heights,
    write_raster,
)

US_FOOT = 1200 / 3937
LONG_ISLAND = 300_000.0, 60_000.0  # metres in EPSG:32118, which in feet is EPSG:2263


def vrt(path, *sources, band="", inside=""):
    """Over the scene. Each source is a file's name and the column at which it starts."""
    listed = "".join(
        f'<ComplexSource><SourceFilename relativeToVRT="1">{name}</SourceFilename>'
        f'<SourceBand>1</SourceBand><SrcRect xOff="0" yOff="0" xSize="100" ySize="80"/>'
        f'<DstRect xOff="{column}" yOff="0" xSize="100" ySize="80"/>{inside}</ComplexSource>'
        for name, column in sources
    )
    path.write_text(
        f'<VRTDataset rasterXSize="100" rasterYSize="80"><SRS>{UTM}</SRS>'
        f"<GeoTransform>{','.join(map(str, GRID.to_gdal()))}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{band}{listed}</VRTRasterBand></VRTDataset>'
    )
    return path


def aux(path, content):
    text = f'<PAMDataset><PAMRasterBand band="1">{content}</PAMRasterBand></PAMDataset>'
    path.with_name(path.name + ".aux.xml").write_text(text)
    return path


def keyed_tiff(path, values, keys, corner=(WEST, NORTH), cell=0.5):
    """With just these GeoKeys, which GDAL would not write."""
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    tags[33550], tags[33922] = (cell, cell, 0.0), (0.0, 0.0, 0.0, *corner, 0.0)
    tags[34735] = tuple(village.geokey_directory(keys | {1025: 1}))
    tags.tagtype.update({33550: TiffTags.DOUBLE, 33922: TiffTags.DOUBLE, 34735: TiffTags.SHORT})
    Image.fromarray(values.astype(np.float32)).save(path, tiffinfo=tags)
    return path


@pytest.mark.parametrize(
    ("stored", "stated"),
    [
        (scene_heights() * 1000, {"band": {"units": ["mm"]}}),
        ((scene_heights() - 20) * 10, {"band": {"scales": [0.1], "offsets": [20]}}),
        (scene_heights() / US_FOOT, {"crs": f"{UTM}+6360"}),
        (np.nan_to_num(scene_heights(), nan=77), {"nodata": 77}),
    ],
    ids=["unit", "scale", "vertical CRS", "nodata"],
)
def test_what_a_vrts_source_states_counts_at_any_depth(tmp_path, stored, stated):
    write_raster(tmp_path / "a.tif", stored, **stated)
    vrt(tmp_path / "inner.vrt", ("a.tif", 0))
    assert_is_the_scene(read_dem(vrt(tmp_path / "outer.vrt", ("inner.vrt", 0))))


def test_a_vrt_that_converts_its_source_is_not_converted_again(tmp_path):
    write_raster(tmp_path / "a.tif", scene_heights() * 100, band={"units": ["cm"]})
    path = vrt(tmp_path / "a.vrt", ("a.tif", 0), inside="<ScaleRatio>0.01</ScaleRatio>")
    assert_is_the_scene(read_dem(path))


def test_a_vrts_own_unit_is_taken_and_the_other_is_named(tmp_path):
    write_raster(tmp_path / "a.tif", scene_heights() * 10, band={"units": ["ft"]})
    dem = read_dem(vrt(tmp_path / "a.vrt", ("a.tif", 0), band="<UnitType>dm</UnitType>"))
    assert_is_the_scene(dem)
    assert has_note(dem, "its band says dm, and its source's band says ft")


def test_a_vrts_sources_may_differ_in_unit(tmp_path):
    write_raster(tmp_path / "a.tif", scene_heights()[:, :50])
    east = GRID @ GRID.translation(50, 0)
    write_raster(tmp_path / "b.tif", scene_heights()[:, 50:] * 100, east, band={"units": ["cm"]})
    assert_is_the_scene(read_dem(vrt(tmp_path / "a.vrt", ("a.tif", 0), ("b.tif", 50))))


@pytest.mark.parametrize(
    ("suffix", "driver"), [("asc", "AAIGrid"), ("tif", "GTiff"), ("xyz", "XYZ")]
)
@pytest.mark.parametrize(
    ("stored", "stated"),
    [
        ((scene_heights() - 5) * 4, "<Scale>0.25</Scale><Offset>5</Offset>"),
        (scene_heights() / 0.3048, "<UnitType>ft</UnitType>"),
    ],
    ids=["scale", "unit"],
)
def test_an_aux_file_counts_beside_any_grid(tmp_path, suffix, driver, stored, stated):
    stored = np.nan_to_num(stored, nan=-9999)
    path = write_raster(tmp_path / f"a.{suffix}", stored, driver=driver)
    assert_is_the_scene(read_dem(aux(path, stated)))


def test_an_aux_file_goes_with_a_packed_grid_and_a_change_to_it_is_seen(tmp_path):
    path = write_raster(tmp_path / "a.asc", scene_heights() * 10, driver="AAIGrid")
    packed = tmp_path / "a.asc.gz"
    packed.write_bytes(gzip.compress(path.read_bytes()))
    aux(path, "<Scale>0.1</Scale>")
    assert_is_the_scene(read_dem(packed))
    read_dem(aux(path, "<Scale>7</Scale>"))
    assert_is_the_scene(read_dem(aux(path, "<Scale>0.1</Scale>")))
    with pytest.raises(InputError, match=r"aux\.xml: It cannot be read"):
        read_dem(aux(path, "<Scale>a tenth</Scale>"))


def test_an_arcinfo_prj_states_the_height_unit(tmp_path):
    path = write_raster(tmp_path / "a.asc", scene_heights() / 0.3048, driver="AAIGrid")
    lines = "Projection UTM", "Zone 31", "Datum WGS84", "Zunits FEET", "Units METERS", "Parameters"
    path.with_suffix(".prj").write_text("\n".join(lines))
    assert_is_the_scene(read_dem(path))


@pytest.mark.parametrize(
    ("vertical", "key", "metres"), [(5703, 9002, 0.3048), (6360, 9001, 1), (5703, 1033, 0.01)]
)
def test_the_vertical_unit_key_overrules_the_vertical_crs_and_says_so(
    tmp_path, vertical, key, metres
):
    keys = {3072: 32631, 4096: vertical, 4099: key}
    tiff = keyed_tiff(tmp_path / "a.tif", scene_heights() / metres, keys)
    assert_is_the_scene(read_dem(tiff))
    x, y, z = village.points(3)
    cloud = village.write_points(tmp_path / "a.las", x, y, z / metres, geokeys=keys)
    assert np.nanmax(read_dem(cloud).heights) == pytest.approx(z.max(), abs=0.01)
    for path in tiff, cloud:
        dem = read_dem(path)
        assert has_note(dem, "two height units: its GeoKey 4099 says")
        assert not has_note(read_dem(path, z_scale=metres), "two height units")
        assert pyproj.CRS(dem.frame.crs).sub_crs_list[1].to_epsg() == 5703  # NAVD88, in metres


@pytest.mark.parametrize(
    ("code", "key", "metres", "meant"),
    [(32118, 9003, US_FOOT, 2263), (2263, 9001, 1, 32118), (2263, 9001, US_FOOT, 2263)],
    ids=["feet", "metres", "a key that would leave Long Island"],
)
@pytest.mark.parametrize("suffix", ["tif", "laz"])
def test_the_horizontal_unit_key(tmp_path, suffix, code, key, metres, meant):
    path, keys = tmp_path / f"a.{suffix}", {3072: code, 3076: key, 4099: 9001}
    west, south = LONG_ISLAND
    if suffix == "tif":
        corner = west / metres, (south + 90) / metres
        keyed_tiff(path, village.surface(), keys, corner, 0.5 / metres)
    else:
        x, y, z = village.points(3)
        x, y = (x - WEST + west) / metres, (y - village.SOUTH + south) / metres
        village.write_points(path, x, y, z, geokeys=keys)
    dem = read_dem(path)
    assert dem.bounds == pytest.approx((0, 0, 110, 90), abs=0.6)
    assert dem.frame.to_world((0, 0)) * metres == pytest.approx(LONG_ISLAND, abs=0.6)
    assert pyproj.CRS(dem.frame.crs).to_epsg() == meant
    assert has_note(dem, "two units for x and y")


@pytest.mark.parametrize("bigtiff", ["YES", "NO"])
@pytest.mark.parametrize("order", ["LITTLE", "BIG"])
def test_geokeys_of_every_kind_of_tiff(tmp_path, bigtiff, order):
    path = write_raster(tmp_path / "a.tif", scene_heights(), bigtiff=bigtiff, endianness=order)
    assert tiff_geokeys(path)[3072] == 32631
    assert read_dem(path).notes == ()
