import numpy as np
import pytest
import shapely
from shapely import affinity

from engine.demo.photographs import aerial_pair
from engine.geometry.rectangle import Rect
from engine.imagery.direct.buildings import fit_outlines
from engine.imagery.direct.wings import wings_of
from engine.model.building import Outline
from engine.model.part import Part
from engine.model.roof import Roof
from engine.quality.residuals import model_heights
from tests.support.photographs import HEIGHTS, house, town_of

BLOCK = shapely.box(0, 0, 30, 24)
SHAPES = {
    "bevelled": (BLOCK - shapely.Point(0, 0).buffer(3), 1),
    "round": (shapely.Point(0, 0).buffer(9), 1),
    "L": (BLOCK - shapely.box(9, 9, 30, 24), 2),
    "L with a porch": ((BLOCK - shapely.box(9, 9, 30, 24)) | shapely.box(12, -1, 15, 0), 2),
    "U": (BLOCK - shapely.box(9, 9, 21, 24), 3),
    "courtyard": (BLOCK - shapely.box(8, 8, 22, 16), 4),
}


@pytest.mark.parametrize("name", SHAPES)
def test_wings_tile_the_outline(name):
    shape, count = SHAPES[name]
    outline = affinity.rotate(shape, 33)
    wings = wings_of(outline)
    assert len(wings) == count
    assert sum(shapely.area(wings)) == pytest.approx(outline.area, abs=0.01)
    assert (shapely.union_all(wings) ^ outline).area < 0.01


def test_an_ell_becomes_one_solid_with_valleys():
    main = Part(1, Rect.from_sides(20, 14, 22, 9, 0), Roof(6, 9.5, 4.5, 4.5))
    wing = Part(2, Rect.from_sides(13, 21, 14, 8, np.pi / 2), Roof(6, 9.1, 4, 4))
    town, area = town_of(main, wing), main.rect.polygon() | wing.rect.polygon()
    (fit,) = fit_outlines([Outline("L", area)], aerial_pair(town), town.dem.crop)
    (building,) = fit.buildings
    assert (building.id, building.ground, building.fallback) == (
        "L",
        pytest.approx(0, abs=0.05),
        None,
    )
    assert (building.footprint ^ area).area < 0.05
    assert np.nanmax(np.abs(model_heights([building], town.dem) - town.dem.heights)) < 0.5


def test_bad_outlines_do_not_stop_the_good_one():
    part = house("flat")
    bevelled = part.rect.polygon().buffer(-1).buffer(1, quad_segs=2)
    outlines = [
        Outline("far", shapely.box(900, 0, 910, 10)),
        Outline("lawn", shapely.box(26, 2, 36, 9)),
        Outline("house", bevelled, {"street": "Mill Lane"}),
    ]
    far, lawn, fit = fit_outlines(outlines, aerial_pair(town_of(part)), (-0.5, HEIGHTS[1]))
    assert "outside the images" in far.failure.cause
    assert "level of the ground" in lawn.failure.cause
    (building,) = fit.buildings
    assert building.volume == pytest.approx(7.5 * bevelled.area, rel=0.01)
    assert (building.ground, building.fallback) == (-0.5, None)
    assert building.attributes == {"street": "Mill Lane", "image_flags": ""}
