import numpy as np
import pytest

from engine.model.part import Part
from engine.model.roof import Roof
from engine.roofs.profile import profile_roof
from tests.support.roofs import HOUSE, annealed_roof, dem_of, surface_of

ACROSS = np.linspace(0, HOUSE.width, 19)


def section(roof):
    return roof.heights(HOUSE, *HOUSE.to_map(5.0, ACROSS))


def profile_of(truth):
    return profile_roof(HOUSE, surface_of(dem_of(Part(1, HOUSE, truth))))


@pytest.mark.parametrize(
    "truth", [Roof(5, 8, 4.5, 4.5), Roof(5, 8, 2, 2)], ids=["gable", "mansard"]
)
def test_a_symmetric_section_is_followed(truth):
    roof = profile_of(truth)
    assert section(roof) == pytest.approx(section(truth), abs=0.2)
    assert (roof.source, roof.family(HOUSE)) == ("profile", "gable")
    areas = [face.polygon.area for face in roof.faces]
    assert sum(areas) == pytest.approx(HOUSE.area)


def test_each_line_is_averaged_with_its_mirror_image():
    roof = profile_of(Roof(4, 8, HOUSE.width, 0))
    assert section(roof) == pytest.approx(6, abs=0.05)
    assert (len(roof.faces), roof.family(HOUSE)) == (1, "flat")


def test_the_stage_gives_profile_roofs_without_annealing():
    surface = surface_of(dem_of(Part(1, HOUSE, Roof(5, 8, 4.5, 4.5))))
    assert annealed_roof(HOUSE, surface, roofs="profile") == profile_roof(HOUSE, surface)
