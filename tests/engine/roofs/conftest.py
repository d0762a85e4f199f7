import pytest

from engine.demo.town import demo_town
from tests.support.roofs import surface_of


@pytest.fixture(scope="session")
def village():
    """Its L-shaped houses give the priors neighbours to act on."""
    return demo_town(seed=0, size=70)


@pytest.fixture(scope="session")
def village_surface(village):
    return surface_of(village.dem, village.ground)
