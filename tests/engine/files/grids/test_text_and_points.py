"""ESRI ASCII, XYZ, LAS and LAZ."""

import laspy
import numpy as np
import pyproj
import pytest

from engine.errors import Cancelled, InputError, MissingSettingError
from engine.files.rasters import open_dem
from engine.settings import Settings
from tests.support.dem_files import (
    NORTH,
    UTM,
    WEST,
    assert_is_the_scene,
    has_note,
    middles,
    read_dem,
    scene,
    scene_heights,
    world_middles,
)

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]


def esri_text():
    header = f"ncols 100\nnrows 80\nxllcorner {WEST}\nyllcorner {NORTH - 40}\ncellsize 0.5\n"
    rows = (" ".join(f"{z:.2f}" for z in row) for row in np.nan_to_num(scene_heights(), nan=-1))
    return header + "NODATA_value -1\n" + "\n".join(rows) + "\n"


def xyz_text(header="", line="{x} {y} {z}"):
    points = np.column_stack([np.ravel(axis) for axis in (*middles(), scene_heights())])
    lines = (line.format(x=x, y=y, z=f"{z:.2f}", n=n) for n, (x, y, z) in enumerate(points))
    return header + "\n".join(lines) + "\n"


def saved(path, text, encoding="utf-8", newline="\n"):
    path.write_text(text, encoding, newline=newline)
    return path


def scattered(density=6.0):
    rng = np.random.default_rng(0)
    x, y = (rng.random((int(density * 2000), 2)) * (50, -40) + (WEST, NORTH)).T
    return x, y, scene(x, y)


def write_las(path, x, y, z, crs=UTM, classes=None):
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = [0.001] * 3, [x.min() // 1, y.min() // 1, 0]
    header.add_crs(pyproj.CRS(crs))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = x, y, z
    if classes is not None:
        cloud.classification = classes
    cloud.write(path)
    return path


def assert_resembles_the_scene(dem):
    error = np.abs(dem.heights - scene(*world_middles(dem)))
    assert np.isnan(error).mean() < 0.01
    assert np.nanpercentile(error, 95) < 0.3 * dem.pixel / 0.5


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_esri_ascii_in_any_encoding(tmp_path, encoding):
    saved(tmp_path / "a.prj", pyproj.CRS(UTM).to_wkt("WKT1_ESRI"))
    dem = read_dem(saved(tmp_path / "a.asc", esri_text(), encoding, "\r\n"))
    assert_is_the_scene(dem)
    assert pyproj.CRS(dem.frame.crs).to_epsg() == 32631


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(".", ","),
        lambda text: text.upper().replace(" ", "\t"),
        lambda text: text.replace(f"xllcorner {WEST}", f"xllcenter {WEST + 0.25}"),
        lambda text: text.replace("cellsize 0.5", "dx 0.5\ndy 0.5"),
        lambda text: text.replace("3 3", "3\n3"),
        lambda text: text.replace("-1.00", "nan"),
    ],
)
def test_esri_ascii_spelt_otherwise(tmp_path, change):
    assert_is_the_scene(read_dem(saved(tmp_path / "a.txt", change(esri_text()))))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:-600], "cut short"),
        (lambda text: text + "1 2 3", "more values"),
        (lambda text: text.replace("-1.00", "oops", 1), "line 67, 'oops'"),
        (lambda text: text.replace("cellsize 0.5\n", ""), "cellsize"),
        (lambda text: text.replace("nrows 80", "nrows 2000000000"), "cut short"),
    ],
)
def test_a_faulty_esri_grid_is_refused(tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        read_dem(saved(tmp_path / "a.asc", change(esri_text())))


@pytest.mark.parametrize(
    ("header", "line", "decimal"),
    [
        ("", "{x} {y} {z}", "."),
        ("X,Y,Z\n", "{x},{y},{z}", "."),
        ("", "{x}, {y}, {z}", "."),
        ("Survey of 2024\n\nRechtswert;Hochwert;Höhe\n", "{x};{y};{z}", ","),
        ("", "{x} {y} {z}", ","),
        ("# x y z\n", "  {x}\t{y}\t{z}\n", "."),
        ("id,northing,easting,elevation (m),code\n", "{n},{y},{x},{z},roof", "."),
        ('"x","y","z"\n', '"{x}","{y}","{z}"', ","),
    ],
)
def test_xyz_on_a_lattice_keeps_its_cells(tmp_path, header, line, decimal):
    text = xyz_text(header, line).replace(".", decimal)
    assert_is_the_scene(read_dem(saved(tmp_path / "a.csv", text, "cp1252")))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_xyz_shuffled_and_with_cells_left_out(tmp_path, encoding):
    lines = [line for line in xyz_text().splitlines() if "nan" not in line]
    np.random.default_rng(0).shuffle(lines)
    assert_is_the_scene(read_dem(saved(tmp_path / "a.xyz", "\n".join(lines), encoding, "\r\n")))


@pytest.mark.parametrize("line", ["1 2", "1 2 three", "1 000 2 3"])
def test_a_faulty_line_is_named(tmp_path, line):
    with pytest.raises(InputError, match=f"Line 8002, '{line}'"):
        read_dem(saved(tmp_path / "a.xyz", xyz_text("x y z\n") + line))


@pytest.mark.parametrize(("density", "pixel"), [(6, 0.5), (1, 1.0)])
def test_scattered_points_get_cells_that_suit_their_density(tmp_path, density, pixel):
    np.savetxt(tmp_path / "a.xyz", np.column_stack(scattered(density)), "%.3f")
    dem = read_dem(tmp_path / "a.xyz")
    assert dem.pixel == pixel and has_note(dem, f"gridded at {pixel:g} m")
    assert_resembles_the_scene(dem)


def test_scattered_longitudes_and_latitudes(tmp_path):
    x, y, z = scattered()
    latitude, longitude = pyproj.Transformer.from_crs(UTM, 4326).transform(x, y)
    points = np.column_stack([latitude, longitude, z])
    np.savetxt(tmp_path / "a.csv", points, "%.8f", ",", header="lat,lon,alt", comments="")
    dem = read_dem(tmp_path / "a.csv")
    assert np.nanmedian(np.abs(dem.heights - scene(*world_middles(dem)))) < 0.05


def test_sparse_points_are_refused(tmp_path):
    np.savetxt(tmp_path / "a.xyz", np.column_stack(scattered(0.03)), "%.3f")
    with pytest.raises(InputError, match="too sparse"):
        read_dem(tmp_path / "a.xyz")


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_a_cloud_is_gridded_without_its_noise_and_keeps_its_lake(tmp_path, suffix):
    x, y, z = scattered()
    birds = np.arange(len(z)) % 10 == 0
    path = write_las(tmp_path / f"a.{suffix}", x, y, z + 80 * birds, classes=np.where(birds, 18, 1))
    dem = read_dem(path)
    assert_resembles_the_scene(dem)
    assert pyproj.CRS(dem.frame.crs).to_epsg() == 32631
    dry = np.hypot(x - WEST - 40, y - NORTH + 30) > 5
    lake = read_dem(write_las(tmp_path / "lake.las", x[dry], y[dry], z[dry]))
    assert np.isnan(lake.heights).sum() * 0.25 == pytest.approx(np.pi * 25, rel=0.15)


def test_a_folder_of_clouds_is_one_grid(tmp_path):
    x, y, z = scattered()
    for name, half in ("a.laz", x < WEST + 21.3), ("b.laz", x >= WEST + 21.3):
        write_las(tmp_path / name, x[half], y[half], z[half])
    dem = read_dem(tmp_path)
    assert dem.heights.shape == (80, 100)
    assert_resembles_the_scene(dem)


def test_a_cloud_in_feet(tmp_path):
    x, y, z = scattered()
    feet = (x - WEST) / 0.3048 + 990_000, (y - NORTH) / 0.3048 + 200_000, z / 0.3048
    with pytest.raises(MissingSettingError, match="--z-scale"):
        read_dem(write_las(tmp_path / "a.las", *feet, "EPSG:2263"))
    dem = read_dem(write_las(tmp_path / "b.las", *feet, "EPSG:2263+6360"))
    assert dem.pixel == pytest.approx(0.5)
    assert np.nanmax(dem.heights) == pytest.approx(z.max(), abs=0.01)


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize("share", [0.002, 0.6])
def test_a_truncated_cloud_is_refused(tmp_path, suffix, share):
    path = write_las(tmp_path / f"a.{suffix}", *scattered())
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(InputError, match="cut short"):
        read_dem(path)


def test_gridding_can_be_cancelled_and_is_done_once(tmp_path):
    def cancel_midway(stage, share):
        if share > 0:
            raise Cancelled

    path = write_las(tmp_path / "a.las", *scattered())
    with pytest.raises(Cancelled):
        open_dem([path], Settings(), cancel_midway)
    assert open_dem([path], Settings()).shape == open_dem([path], Settings(), cancel_midway).shape
    write_las(path, *scattered(1))
    assert open_dem([path], Settings()).pixel == 1


def test_a_faulty_first_line_is_not_taken_for_a_header(tmp_path):
    with pytest.raises(InputError, match="Line 2, 'about 1,2,3'"):
        read_dem(saved(tmp_path / "a.csv", xyz_text("x,y,z\nabout 1,2,3\n", "{x},{y},{z}")))
