"""One house with its aerial pair, and a small town with its satellite pair, as users' files."""

from dataclasses import replace

import pytest

from engine.demo.photographs import aerial_pair
from engine.files.stereo.demo_pair import write_demo_pair
from engine.model.roof import Roof
from tests.support import satellite
from tests.support.photographs import house, town_of
from tests.support.stereo_user import RPC_ERROR, Delivery, write_project


@pytest.fixture(scope="session")
def gable(tmp_path_factory):
    """The project has a flat roof on it."""
    folder, town = tmp_path_factory.mktemp("gable"), town_of(house("gable"))
    files = write_demo_pair(folder, town, aerial_pair(town))
    project = write_project(files.dem, [replace(house("gable"), roof=Roof(7, 7, model=1))])
    return Delivery(project, files.images, files.cameras)


@pytest.fixture(scope="session")
def orbit(tmp_path_factory):
    """The second image is mispointed, and the DEM's datum lies 20 m under that of the RPCs."""
    folder = tmp_path_factory.mktemp("orbit")
    town, *views = satellite.photographed_town()
    images = tuple(
        satellite.write_image(
            folder / f"{view.name}.tif", view.image, satellite.fitted_rpcs(view, town, error)
        )
        for view, error in zip(views, ((0, 0), RPC_ERROR), strict=True)
    )
    dem = satellite.write_dem(folder / "dem.tif", replace(town.dem, heights=town.dem.heights - 20))
    lowered = [
        replace(p, roof=replace(p.roof, gutter=p.roof.gutter - 20, ridge=p.roof.ridge - 20))
        for p in town.parts
    ]
    return Delivery(write_project(dem, lowered), images)
