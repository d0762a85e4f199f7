import json

import numpy as np
import PIL.Image
import pyproj
import pytest

from engine.errors import InputError
from engine.files.stereo.cameras import read_views
from engine.surface.frame import Frame
from tests.support.docs import examples

EAST, NORTH = 300_000, 5_700_000  # in UTM zone 31, well off its meridian
POINT = np.array([EAST + 5.0, NORTH + 10, 0])
PIXEL = (64.5, 29.5)  # of that point, from 100 m above (EAST, NORTH)


def entry(name="a.png", **changes):
    return {
        "file": name,
        "width": 120,
        "height": 80,
        "K": [[100, 0, 59.5], [0, 100, 39.5], [0, 0, 1]],
        "R": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
        "C": [EAST, NORTH, 100],
    } | changes


def survey(*entries, crs="EPSG:32631"):
    return {"crs": crs, "images": list(entries or [entry()])}


def reconstruction(east=EAST, kind="perspective"):
    longitude, latitude = pyproj.Proj("EPSG:32631")(east, NORTH, inverse=True)
    return [
        {
            "cameras": {
                "lens": {"projection_type": kind, "width": 120, "height": 80, "focal": 100 / 120}
            },
            "shots": {
                "a": {"camera": "lens", "rotation": [np.pi, 0, 0], "translation": [0, 0, 100]}
            },
            "reference_lla": {"longitude": longitude, "latitude": latitude, "altitude": 0},
        }
    ]


@pytest.fixture
def saved(tmp_path):
    def save(document, size=(120, 80)):
        (tmp_path / "images").mkdir(exist_ok=True)
        PIL.Image.new("L", size).save(tmp_path / "images" / "a.png")
        path = tmp_path / "cameras.json"
        path.write_text(document if isinstance(document, str) else json.dumps(document))
        return path

    return save


@pytest.mark.parametrize("document", [survey(), reconstruction()], ids=["ours", "OpenDroneMap"])
def test_both_formats_give_the_same_camera(saved, document):
    (view,), frame = read_views(saved(document))
    assert pyproj.CRS(frame.crs).to_epsg() == 32631
    assert view.camera.project(frame.to_local(POINT)) == pytest.approx(PIXEL, abs=1e-4)


@pytest.mark.parametrize("east", [291_000, 709_000])
def test_opendronemaps_zone_may_be_the_one_beside_the_origins(saved, east):
    document = reconstruction(east)
    assert not 0 < document[0]["reference_lla"]["longitude"] < 6
    (view,), frame = read_views(saved(document))
    assert pyproj.CRS(frame.crs).to_epsg() == 32631
    point = np.add(POINT, (east - EAST, 0, 0))
    assert view.camera.project(frame.to_local(point)) == pytest.approx(PIXEL, abs=1e-4)


def test_a_truncated_png_is_refused_on_opening(saved, tmp_path):
    path, photo = saved(survey()), tmp_path / "images" / "a.png"
    PIL.Image.fromarray(np.random.default_rng(0).integers(0, 255, (80, 120), np.uint8)).save(photo)
    photo.write_bytes(photo.read_bytes()[:6000])
    with pytest.raises(InputError, match=r"a\.png: It cannot be read"):
        read_views(path)


def test_opensfm_axes_point_to_true_north(saved):
    document = reconstruction(EAST + 0.37)
    (view,), frame = read_views(saved(document))
    place = document[0]["reference_lla"]
    due_north = pyproj.Geod(ellps="WGS84").fwd(place["longitude"], place["latitude"], 0, 30)[:2]
    point = frame.to_local([*pyproj.Proj("EPSG:32631")(*due_north), 0])
    assert view.camera.project(point) == pytest.approx((59.5, 9.5), abs=1e-3)


@pytest.mark.parametrize(
    ("crs", "unit"), [("EPSG:32630", 1.0), ("+proj=utm +zone=30 +datum=WGS84 +units=ft", 0.3048)]
)
def test_cameras_move_into_another_crs(saved, crs, unit):
    x, y = pyproj.Transformer.from_crs(32631, crs, always_xy=True).transform(*POINT[:2])
    frame = Frame(pyproj.CRS(crs).to_wkt(), x, y, unit)
    (view,), _ = read_views(saved(survey()), frame)
    assert view.camera.project([0, 0, 0]) == pytest.approx(PIXEL, abs=1e-3)
    assert view.camera.locate(PIXEL, 0) == pytest.approx([0, 0, 0], abs=1e-3)


def test_a_reduced_copy_of_the_image_gets_a_reduced_camera(saved):
    (view,), frame = read_views(saved(survey(), size=(60, 40)))
    assert view.camera.project(frame.to_local(POINT)) == pytest.approx((32, 14.5))


def test_only_the_images_asked_for_need_exist(saved, tmp_path):
    path = saved(survey(entry("gone.png"), entry()))
    views, _ = read_views(path, images=[tmp_path / "images" / "a.png"])
    assert [view.name for view in views] == ["a.png"]
    with pytest.raises(InputError, match=r"no camera for b\.png"):
        read_views(path, images=["b.png"])


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ("{", "not valid JSON"),
        ("3", "malformed"),
        ([], "no camera"),
        ({"images": []}, "no camera"),
        ({"images": [{"file": "a.png"}]}, "'K' is missing"),
        ({"lens": {"projection_type": "brown"}}, "opensfm/reconstruction.json"),
        (survey(entry("gone.png")), "gone.png is missing"),
        (survey(entry(), entry()), "twice"),
        (survey(crs="EPSG:4326"), "not projected"),
        (survey(crs="nonsense"), "malformed"),
        (survey(entry(R=np.diag([1, 1, -1]).tolist())), "not a rotation"),
        (survey(entry(C=[0, None, 0])), "C of a.png must be 3 numbers"),
        (survey(entry(distortion=[0.1, 0, 0, 0, 0])), "must be named"),
        (survey(entry(width=80, height=120)), "120 x 80 pixels"),
        (reconstruction(kind="spherical"), "spherical lens"),
    ],
)
def test_bad_cameras_are_refused_with_the_cause(saved, document, words):
    with pytest.raises(InputError, match=words):
        read_views(saved(document))


def test_cameras_as_windows_and_macos_write_them(saved, tmp_path):
    path = saved(survey())
    (tmp_path / "images" / "a.png").rename(tmp_path / "images" / "\u00e9.png")
    path.write_text(json.dumps(survey(entry("images\\e\u0301.png")), ensure_ascii=False), "utf-16")
    (view,), frame = read_views(path)
    assert view.camera.project(frame.to_local(POINT)) == pytest.approx(PIXEL)


def test_the_manuals_camera_looks_down_with_north_up(saved, tmp_path):
    PIL.Image.new("L", (60, 40)).save(tmp_path / "left.tif")
    (view,), frame = read_views(saved(*examples("cameras.md", "json")))
    column, row = view.camera.project(frame.to_local((500_120, 5_700_350, 0)))
    assert column == pytest.approx(29.5) and row < 19
