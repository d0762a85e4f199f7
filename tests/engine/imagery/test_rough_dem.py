"""Heights from the images alone, against the rendered town's own."""

from dataclasses import replace

import numpy as np
import pytest

from engine.demo.photographs import aerial_pair
from engine.errors import InputError
from engine.files.stereo.views import open_views
from engine.imagery.direct.buildings import search_heights
from engine.imagery.rough_surface import rough_surface
from engine.imagery.sparse.rough_dem import rough_dem, sparse_points
from engine.model.images import ImageSource
from engine.surface.frame import Frame
from tests.support.photographs import house, town_of
from tests.support.satellite import ORIGIN, fitted_rpcs, photographed_town, write_image


def errors_of(points, town):
    return points[:, 2] - town.dem.heights[town.dem.nearest_cells(*points[:, :2].T)]


def test_an_aerial_pair_tells_the_ground_and_the_heights_to_search():
    gable = house("gable")
    town = town_of(gable)
    surface = rough_surface(rough_dem(aerial_pair(town), Frame()))
    low, high = search_heights(gable.polygon, surface)
    assert town.ground.min() - 10 < low < town.ground.min() and gable.roof.ridge < high < 50
    under = surface.ground[surface.dem.cells_in(gable.polygon)]
    assert np.abs(under - town.ground.mean()).max() < 1
    assert np.isnan(surface.dem.heights).all()


def test_mispointed_rpcs_are_searched_over_their_whole_range(tmp_path):
    town, *views = photographed_town()
    files = tuple(
        write_image(tmp_path / f"{view.name}.tif", view.image, fitted_rpcs(view, town, error))
        for view, error in zip(views, ((0, 0), (9.0, 2.0)), strict=True)
    )
    opened, frame = open_views(ImageSource(images=files))
    points = frame.to_world(sparse_points(opened)) - (*ORIGIN, 0)
    assert len(points) > 200 and np.median(np.abs(errors_of(points, town))) < 1


def test_of_many_frames_each_is_paired_with_one_from_another_place():
    town, first, second = photographed_town()
    views = [replace(view, name=f"{view.name} {n}") for n in range(3) for view in (first, second)]
    points = sparse_points(views)
    assert len(points) > 200 and np.median(np.abs(errors_of(points, town))) < 1


@pytest.mark.parametrize("spoil", [np.zeros_like, lambda image: image[::-1].copy()])
def test_images_with_nothing_in_common_give_no_heights(spoil):
    _, first, second = photographed_town()
    with pytest.raises(InputError, match="too few points in common"):
        rough_dem([first, replace(second, image=spoil(second.image))], Frame())
