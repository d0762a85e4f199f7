import pytest

from engine.model.inputs import Inputs
from engine.surface.dem import Dem
from engine.surface.survey import survey
from tests.support.hamlet import PIXEL, heights


@pytest.fixture(scope="session")
def inputs():
    return Inputs(Dem(heights(), PIXEL))


@pytest.fixture(scope="session")
def surface(inputs):
    return survey(inputs.dem)
