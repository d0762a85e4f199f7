import numpy as np
import pytest
import shapely

from engine.demo.town import demo_town
from engine.errors import InputError
from engine.model.roof import FAMILIES


def outline(building):
    return shapely.union_all([part.rect.polygon() for part in building], grid_size=1e-6)


@pytest.fixture(scope="module")
def town():
    return demo_town(noise="none")


def test_the_town_has_every_kind_of_building(town):
    assert {part.roof.family(part.rect) for part in town.free_standing} == set(FAMILIES)
    outlines = [outline(building) for building in town.buildings]
    assert any(shape.interiors for shape in outlines), "a courtyard"
    assert any(not s.interiors and s.area < 0.85 * s.convex_hull.area for s in outlines), "an L"
    assert any(part.rect.ratio < 0.3 for part in town.free_standing), "a terrace"
    assert len({round(np.degrees(part.rect.angle) % 90 / 8) for part in town.parts}) >= 3
    assert np.ptp(town.ground) > 4
    assert 0.03 < town.trees.mean() < 0.2


def test_the_dem_shows_the_true_roofs_and_the_true_ground(town):
    expected = town.ground.astype(float)
    for part in town.parts:
        cells = town.dem.cells_in(part.rect.polygon())
        roof = part.roof.heights(part.rect, *town.dem.centres(*cells))
        assert part.roof.gutter > town.ground[cells].max() + 2.5
        expected[cells] = np.maximum(expected[cells], roof)
    assert np.abs(town.dem.heights - expected)[~town.trees].max() < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_a_small_town_has_a_few_buildings_that_stand_apart_inside_the_dem(seed):
    town = demo_town(seed, size=70)
    outlines = np.array([outline(building) for building in town.buildings])
    assert len(outlines) >= 4
    assert [part.id for part in town.parts] == list(range(1, len(town.parts) + 1))
    assert shapely.box(*town.dem.bounds).contains(outlines).all()
    gaps = shapely.distance(outlines[:, None], outlines)
    assert gaps[~np.eye(len(outlines), dtype=bool)].min() > 3


def test_the_buildings_depend_on_the_seed_and_size_alone():
    town = demo_town(1, size=70)
    assert np.array_equal(town.dem.heights, demo_town(1, size=70).dem.heights)
    other_sensor = demo_town(1, "stereo", pixel=1.0, size=70, trees=False)
    assert other_sensor.parts == town.parts != demo_town(2, size=70).parts
    assert other_sensor.dem.heights.shape == (70, 70)
    assert not other_sensor.trees.any()


def test_stereo_is_noisier_than_lidar():
    clean, lidar, stereo = (
        demo_town(noise=noise, size=70).dem.heights for noise in ("none", "lidar", "stereo")
    )
    assert 0.01 < np.median(np.abs(lidar - clean)) < 0.05
    assert 0.15 < np.median(np.abs(stereo - clean)) < 0.5


@pytest.mark.parametrize("wrong", [{"noise": "radar"}, {"size": 10}])
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        demo_town(**wrong)
