import numpy as np
import pytest
import shapely

from engine.geometry.rectangle import Rect
from engine.model.roof import Roof
from engine.roofs.catalogue import MODELS
from engine.roofs.forms import neighbouring_models, without_hips
from engine.roofs.shape import from_roof, parameter_count, to_roof

RECT = Rect.from_sides(3, -2, 20, 8, 1.1)
VALUES = {"gutter": 5.0, "ridge": 8.0, "ridge_offset": 3.0, "hip": 2.0}
EXPECTED = {
    1: ((0, 0, 0, 0), "flat"),
    2: ((4, 4, 0, 0), "gable"),
    3: ((3, 5, 0, 0), "gable"),
    4: ((4, 4, 2, 0), "half-hipped"),
    5: ((4, 4, 0, 2), "half-hipped"),
    6: ((4, 4, 2, 2), "hipped"),
    7: ((3, 5, 2, 2), "hipped"),
    8: ((0, 0, 10, 10), "gable"),
    9: ((2, 0, 10, 10), "half-hipped"),
    10: ((0, 2, 10, 10), "half-hipped"),
    11: ((2, 2, 10, 10), "hipped"),
    12: ((0, 0, 3, 17), "gable"),
    13: ((2, 2, 3, 17), "hipped"),
}


@pytest.mark.parametrize("number", EXPECTED)
def test_each_model_has_its_offsets_and_family(number):
    offsets, family = EXPECTED[number]
    roof = MODELS[number].roof(RECT, VALUES)
    assert (roof.a, roof.b, roof.c, roof.d) == pytest.approx(offsets)
    assert (roof.model, roof.family(RECT)) == (number, family)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_values_and_shapes_give_the_roof_back(model):
    roof = model.roof(RECT, VALUES)
    assert model.roof(RECT, model.values(roof)) == roof
    assert to_roof(from_roof(roof, RECT), RECT) == roof


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("value", [0.0, 2.5, 99.0])
def test_faces_tile_the_rectangle_at_the_height_of_the_roof(model, value):
    roof = model.roof(RECT, VALUES | {"ridge_offset": value, "hip": value})
    faces = roof.faces(RECT)
    polygons = [shapely.Polygon(face[:, :2]) for face in faces]
    assert sum(polygon.area for polygon in polygons) == pytest.approx(RECT.area)
    assert shapely.union_all(polygons, grid_size=1e-7).area == pytest.approx(RECT.area)
    assert all(polygon.exterior.is_ccw for polygon in polygons)
    x, y, z = np.concatenate(faces).T
    assert roof.heights(RECT, x, y) == pytest.approx(z)


def test_ranges_and_dimensions_are_those_of_annex_b():
    assert MODELS[4].ranges(RECT) == {"hip": (0, pytest.approx(20))}
    assert MODELS[13].ranges(RECT) == {
        "ridge_offset": (0, pytest.approx(20)),
        "hip": (0, pytest.approx(4)),
    }
    assert [parameter_count(m) for m in MODELS] == [1, 2, 3, 3, 3, 3, 4, 2, 3, 3, 3, 3, 4]


def test_neighbours_and_simpler_models_follow_from_the_forms():
    assert neighbouring_models() == {
        *((1, 2), (1, 8), (2, 8)),
        *((2, 3), (2, 4), (2, 5), (2, 6), (3, 7), (6, 7)),
        *((8, 12), (8, 9), (8, 10), (8, 11), (12, 13), (11, 13)),
    }
    assert [without_hips(m) for m in (0, *MODELS)] == [0, 1, 2, 3, 2, 2, 2, 3, 8, 8, 8, 8, 12, 12]


def test_values_out_of_range_are_brought_back():
    roof = MODELS[3].roof(RECT, {"gutter": 5, "ridge": 2, "ridge_offset": -1})
    assert (roof.ridge, roof.a, roof.b) == pytest.approx((5, 0, 8))


def test_a_small_rise_or_offset_does_not_name_the_roof():
    assert Roof(5, 5.2, 4, 4).family(RECT) == "flat"
    assert Roof(5, 8, 7.7, 0.3).family(RECT) == "shed"
    assert Roof(5, 8, 4, 4, 0.4, 0.4).family(RECT) == "gable"
