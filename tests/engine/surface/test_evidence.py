import numpy as np
import pytest
from scipy import ndimage
from threadpoolctl import threadpool_limits

from engine.demo.town import demo_town
from engine.surface import evidence as blocks
from engine.surface import network
from engine.surface.dem import Dem
from engine.surface.doubts import distrust, tempered
from engine.surface.measures import has_smooth_crowns, measure_noise
from engine.surface.survey import survey


@pytest.mark.parametrize(
    ("noise", "pixel", "least"),
    [("lidar", 0.5, 0.92), ("lidar", 0.2, 0.9), ("lidar", 1.0, 0.88), ("stereo", 0.5, 0.82)],
)
def test_roofs_are_taken_and_trees_refused_in_a_town_it_never_saw(noise, pixel, least, built_cells):
    town = demo_town(3, noise, pixel, size=130)
    built = built_cells(town)
    taken = survey(town.dem).evidence > 0.5
    assert (taken & built).sum() / (taken | built).sum() > least
    assert taken[town.trees & ~built].mean() < 0.1


def test_there_is_no_evidence_deep_in_nodata_or_under_a_mask():
    heights = np.zeros((120, 120), np.float32)
    heights[20:100, 20:100] = 8
    heights[40:80, 40:80] = np.nan
    mask = np.zeros(heights.shape, bool)
    mask[90:] = True
    evidence = survey(Dem(heights, 0.5), vegetation=mask).evidence
    assert evidence[24:34, 30:90].mean() > 0.8
    assert not evidence[45:75, 45:75].any()
    assert not evidence[90:].any()


@pytest.mark.parametrize("sigma", [0.03, 0.4])
def test_the_noise_is_measured_in_spite_of_walls(sigma):
    heights = np.random.default_rng(0).normal(0, sigma, (300, 300))
    heights[::40] += 9
    assert measure_noise(heights, np.isfinite(heights), 0.5) == pytest.approx(sigma, rel=0.1)


@pytest.mark.parametrize("shape", [(8, 8), (8, 300), (1, 1), (3, 40)])
def test_tiny_and_constant_rasters_have_no_evidence(shape):
    surface = survey(Dem(np.full(shape, 12, np.float32), 0.25))
    assert np.allclose(surface.ground, 12, atol=0.01)
    assert not surface.evidence.any()


def test_the_survey_is_the_same_on_any_number_of_threads():
    dem = demo_town().dem
    with threadpool_limits(1):
        alone = survey(dem)
    with threadpool_limits(2):
        shared = survey(dem)
    assert np.array_equal(alone.ground, shared.ground)
    assert np.array_equal(alone.evidence, shared.evidence)


def shapes(kind, size, degrees, pixel):
    """A building's heights on a hillside or a plain, and its cells."""
    y, x = np.mgrid[: size + 50 : pixel, : size + 50 : pixel] - (size + 50) / 2
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    along, across = x * cos + y * sin, y * cos - x * sin
    built = (np.abs(along) < size / 2) & (np.abs(across) < size / 3)
    random, ground = np.random.default_rng(0), 0 * x
    roof = 9 + 0 * x
    if kind == "dome":
        built = np.hypot(x, y) < size / 2
        roof = 6 + 0.7 * np.sqrt(np.maximum(size**2 / 4 - x**2 - y**2, 0))
    elif kind == "spire":
        inward = 4 - np.maximum(np.abs(along + size / 2 - 4), np.abs(across))
        roof = np.where(inward > 0, 30 + 7 * inward, 18 - np.abs(across))
    elif kind == "glass":
        roof = (5 + 0.45 * np.abs(along % 4 - 2)) * (random.random(x.shape) > 0.25)
    elif kind == "dug in":
        ground = 0.33 * along
        roof = 0.33 * size / 2 + 0.8 + 0.6 * (size / 3 - np.abs(across))
    heights = np.where(built, roof, ground) + random.normal(100, 0.03, x.shape)
    return Dem(heights.astype(np.float32), pixel), built


@pytest.mark.parametrize(
    ("kind", "size", "degrees", "pixel"),
    [
        ("hall", 290, 15, 2.0),
        ("hall", 110, 40, 1.0),
        ("dome", 30, 0, 0.5),
        ("dome", 56, 0, 1.0),
        ("spire", 26, 30, 0.5),
        ("glass", 45, 20, 0.5),
        ("dug in", 14, 65, 0.5),
    ],
)
def test_unusual_buildings_are_taken_whole(kind, size, degrees, pixel, overlap):
    dem, built = shapes(kind, size, degrees, pixel)
    assert overlap(survey(dem).evidence, built) > 0.9


def test_pulses_through_a_glass_roof_do_not_count_as_its_heights():
    dem, built = shapes("glass", 45, 0, 0.5)
    assert np.mean(survey(dem).above_ground[built] < 4) < 0.03


@pytest.mark.parametrize("sigma", [0.0, 0.6, 1.0])
def test_the_blur_is_the_width_of_a_smeared_wall(sigma):
    dem, _ = shapes("hall", 40, 20, 0.5)
    surface = survey(Dem(ndimage.gaussian_filter(dem.heights, sigma / 0.5), 0.5))
    # A step smeared by a Gaussian is sigma * sqrt(2 pi) wide at its steepest slope.
    assert surface.blur == pytest.approx(sigma * np.sqrt(2 * np.pi), abs=0.35)
    assert any("blurred" in note for note in surface.notes) == (sigma > 0)


def test_a_coarse_dem_is_warned_of_and_a_good_one_is_not():
    (note,) = [n for n in survey(demo_town(pixel=2.0).dem).notes if "coarse" in n]
    assert "2 m" in note and "--footprints" in note
    assert survey(demo_town(size=100).dem).notes == ()


def test_a_convolution_is_scipys():
    random = np.random.default_rng(0)
    values = random.integers(-99, 99, (9, 14, 3)).astype(np.float32)
    kernel, bias = random.integers(-9, 9, (3, 3, 3, 1)).astype(np.float32), np.zeros(1, np.float32)
    expected = ndimage.correlate(values, kernel[..., 0], mode="constant")[..., 1].clip(0)
    for stride in 1, 2:
        found = network._convolved(values, kernel, bias, stride, 2)[..., 0]
        assert np.array_equal(found, expected[::stride, ::stride])


def test_blocks_leave_no_seams(monkeypatch):
    dem = demo_town(size=110.5).dem
    whole = survey(dem).evidence
    monkeypatch.setattr(blocks, "_BLOCK", 128)
    assert np.quantile(np.abs(survey(dem).evidence - whole), 0.999) < 0.05


def test_doubt_on_a_blurred_dem_gives_way_to_height_but_a_sure_wood_does_not():
    height = np.full(1000, 6, np.float32)
    doubtful, wood = np.linspace(-4, 0.5, 1000), np.linspace(-8, -3, 1000)
    assert distrust(doubtful, height, blur=0.2) == distrust(wood, height, blur=1.5) == 0
    moved = tempered(doubtful, height, distrust(doubtful, height, blur=1.5))
    assert np.abs(moved).max() < 1 and (np.diff(moved) > 0).all()


@pytest.mark.parametrize(("rows", "is_canopy"), [(6, False), (60, True)])
def test_one_smooth_rock_in_a_town_with_no_trees_is_no_canopy(rows, is_canopy):
    height, not_built = np.full((200, 200), 8.0), np.indices((200, 200))[0] < rows
    assert has_smooth_crowns(height, not_built, 1.0) == is_canopy
