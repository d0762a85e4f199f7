"""The geometry of the edits to parts, against shapely and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from engine.editing.nearby import part_at
from engine.editing.parts import extent_of, merged, moved, refitted, reshaped, split, split_polygons
from engine.editing.roof_parameters import roof_parameters, with_parameter
from engine.faces.editing import as_free_faces
from engine.geometry.rectangle import Rect
from engine.model.part import Part
from engine.model.roof import Roof
from engine.settings import Settings
from tests.support.projects import GABLE, hamlet, surface_under
from tests.support.roof_samples import ELL, PARTS, RECT

RECTANGLES = Settings(faces=False)


@pytest.mark.parametrize("part", [p for p in PARTS if getattr(p.roof, "model", 0) < 14])
def test_a_roof_keeps_its_shape_when_the_width_passes_the_length(part):
    box = extent_of(part)
    new = box._replace(x=box.x + 3, length=box.length / 2, width=box.width * 2, angle=1.0)

    def carried(points):
        return (points - box[:2]) @ box.axes.T * (0.5, 2) @ new.axes + new[:2]

    wide = reshaped(part, new)
    points = np.random.default_rng(0).uniform(20, 40, (300, 2))
    points = points[shapely.contains_xy(part.polygon, *points.T)]
    assert wide.heights(*carried(points).T) == pytest.approx(part.heights(*points.T))
    assert (wide.polygon ^ shapely.transform(part.polygon, carried)).area < 1e-6
    assert bool(getattr(wide.roof, "model", 0)) == bool(getattr(part.roof, "model", 0))


@pytest.mark.parametrize("part", PARTS)
def test_a_move_takes_the_polygon_and_the_faces_along(part):
    there = moved(part, 7, -2)
    assert (there.polygon ^ shapely.affinity.translate(part.polygon, 7, -2)).area < 1e-6
    assert there.heights(34, 26) == pytest.approx(part.heights(27, 28))


@pytest.mark.parametrize("part", PARTS)
def test_each_parameter_reads_back_what_it_was_set_to(part):
    surface = surface_under()
    for name, parameter in roof_parameters(part, surface).items():
        value = parameter.value + 0.25
        changed = with_parameter(part, name, value)
        assert roof_parameters(changed, surface)[name].value == pytest.approx(value)


def test_a_steeper_face_meets_its_neighbour_at_a_new_ridge():
    part = as_free_faces(GABLE)
    south = min(range(2), key=lambda index: part.faces[index].polygon.centroid.y)
    values = {n: each.value for n, each in roof_parameters(part, surface_under(), south).items()}
    assert (values["face_height"], values["face_direction"]) == pytest.approx((16.5, 180))
    steep = with_parameter(part, "face_slope", 45, south)
    # 16.5 + (y - 10) = 18 - 0.75 (y - 12)
    assert steep.faces[south].polygon.bounds[3] == pytest.approx(20.5 / 1.75, abs=1e-3)
    assert steep.faces[south].slope == pytest.approx(45)


@pytest.mark.parametrize("degrees", [20, 45, 90, 135])
@pytest.mark.parametrize("part", [GABLE, as_free_faces(GABLE)])
def test_a_split_follows_the_line_at_any_angle(part, degrees):
    project = hamlet()
    way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    middle = np.array([14, 12])
    stroke = shapely.LineString([middle - way, middle + way])
    result = replace(project.result, settings=RECTANGLES)
    pieces = split(part, split_polygons(part, stroke), result, project.result.surface)
    left = shapely.LineString([middle - 50 * way, middle + 50 * way]).buffer(50, single_sided=True)
    expected = sorted([(GABLE.polygon & left).area, (GABLE.polygon - left).area], reverse=True)
    assert [piece.polygon.area for piece in pieces] == pytest.approx(expected)
    assert [piece.id for piece in pieces] == [1, 4]
    for piece in pieces:
        inside = piece.polygon.centroid.coords[0]
        assert piece.heights(*inside) == pytest.approx(GABLE.heights(*inside), abs=0.3)


def test_a_stroke_cuts_no_wing_that_it_does_not_reach_and_leaves_no_sliver():
    horseshoe = shapely.box(0, 0, 20, 20) - shapely.box(5, 5, 15, 21)
    part = Part(1, Rect.around(horseshoe), Roof(5, 5), boundary=horseshoe)
    pieces = split_polygons(part, shapely.LineString([(1, 15), (3, 15)]))
    assert [piece.area for piece in pieces] == pytest.approx([225, 25])
    assert not split_polygons(part, shapely.LineString([(1, 19.8), (3, 19.8)]))
    assert part_at([part], 10, 10) is None
    assert part_at([part], 2, 10) is part


def test_merging_keeps_a_corner_open():
    wing = Part(2, Rect.from_sides(10, 21, 6, 10, 0), Roof(14, 14))
    whole = merged([wing, GABLE], surface_under(), RECTANGLES)
    assert whole.id == GABLE.id
    assert (whole.polygon ^ (wing.polygon | GABLE.polygon)).area < 0.01


@pytest.mark.parametrize("settings", [RECTANGLES, Settings()])
def test_a_refit_heeds_only_the_cells_under_the_polygon(settings):
    low = Part(1, RECT, Roof(14, 14), boundary=ELL)
    tower = Part(2, RECT, Roof(30, 30), boundary=RECT.polygon() - ELL)
    fitted = refitted(replace(low, roof=None), surface_under([low, tower]), settings)
    assert (fitted.roof.gutter, fitted.roof.ridge) == pytest.approx((14, 14), abs=0.05)
    assert (fitted.polygon ^ ELL).area < 1e-3
