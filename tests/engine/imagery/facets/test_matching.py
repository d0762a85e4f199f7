"""The steps of the matching, on a tilted textured plane whose images are known in closed form."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage, optimize

from engine.imagery.facets.candidates import candidate_pairs
from engine.imagery.facets.cut import optimal_cut, winners
from engine.imagery.facets.guide import guide_from
from engine.imagery.facets.hierarchy import Hierarchy
from engine.imagery.facets.matching import Matches, match_pairs
from engine.imagery.facets.pair import LevelImage, Pair
from engine.imagery.facets.planes import robust_plane
from engine.imagery.facets.regions import regions_of
from engine.imagery.facets.sight import Plane, Sight, height_on
from engine.imagery.facets.volume import correlation_volume, peak_near, score_at
from engine.progress import no_progress
from engine.surface.dem import Dem

SIDE, LEAN, ALONG = 96, 0.125, np.array([1.0, 0.0])  # a pixel of disparity is 2 m
ROOF = Plane(0.3, -0.2, 2.7)


def seen_at(lean):
    """(x, y) on the roof of each pixel."""
    y, level_x = np.indices((SIDE, SIDE)) * 0.5
    return (level_x + lean * (ROOF.north * y + ROOF.height)) / (1 - lean * ROOF.east), y


def photograph(lean, gain):
    texture = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(140, 140)), 1.3)
    x, y = seen_at(lean)
    grey = gain * (1000 + 600 * ndimage.map_coordinates(texture, [2 * y + 20, 2 * x + 20]))
    return LevelImage("image", Sight(0.0, 0.0, 0.0, 0.5, lean, *[0.0] * 5), grey.astype("f4"))


@pytest.fixture(scope="module")
def scene():
    pair = Pair(photograph(LEAN, 1.0), photograph(-LEAN, 1.7))
    guide = guide_from(Dem(np.full((20, 20), 5, np.float32), 4.0, left=-16, bottom=-16), 10)
    return pair, guide, correlation_volume(pair, guide, no_progress)


def one_region(image, guide, box, areas=(10.0, 2000.0)):
    """A hierarchy whose node 3 is a box of the roof, with its two halves as leaves 1 and 2."""
    (x, y), (left, bottom, right, top) = seen_at(image.sight.lean_x), box
    inside = (x > left) & (x < right) & (y > bottom) & (y < top)
    basins = (inside * (1 + (y > (bottom + top) / 2))).astype(np.int32)
    hierarchy = Hierarchy(basins, np.array([4, 3, 3, 4, 4]), np.zeros(5), np.empty((0, 2), int))
    return regions_of(image, hierarchy, guide, ALONG, areas)


def test_the_volume_peaks_on_the_surface_to_a_tenth_of_a_pixel(scene):
    volume, errors = scene[2], []
    for x, y in np.random.default_rng(1).integers(20, 70, (200, 2)) * 0.5:
        z = height_on(ROOF, x, y)
        found, peak = peak_near(volume, x, y, z + 1.1, 6)
        errors.append(peak - z if found else np.inf)
    assert np.median(np.abs(errors)) < 0.2
    z = height_on(ROOF, 20.0, 20.0)
    assert score_at(volume, 20.0, 20.0, z) > 0.9
    assert score_at(volume, 20.0, 20.0, z + 500) == score_at(volume, -90.0, 20.0, z) == 0


def test_homologous_contours_give_the_plane(scene):
    pair, guide, volume = scene
    first, second = (
        one_region(image, guide, (12, 12, 30, 28)) for image in (pair.first, pair.second)
    )
    pairs = candidate_pairs(first, second, ALONG, 0.3)
    assert pairs.tolist() == [[1, 1], [2, 2], [3, 3]]
    matches = match_pairs(volume, first, second, pairs, 0.6, no_progress)
    assert len(matches.nodes) == 3
    np.testing.assert_allclose(matches.planes[2, :2], ROOF[:2], atol=0.02)
    assert height_on(Plane(*matches.planes[2]), 20, 20) == pytest.approx(4.7, abs=0.1)
    assert min(matches.overlap) > 0.9 and min(matches.score) > 0.85


@pytest.mark.parametrize(
    ("box", "areas"),
    [
        pytest.param((12, 20, 20, 28), (10.0, 2000.0), id="off the epipolar line"),
        pytest.param((24, 12, 32, 20), (10.0, 2000.0), id="outside the DEM's heights"),
        pytest.param((14, 14, 18, 18), (10.0, 2000.0), id="unlike"),
        pytest.param((12, 12, 20, 20), (10.0, 200.0), id="too large"),
        pytest.param((12, 12, 20, 20), (400.0, 2000.0), id="too small"),
    ],
)
def test_each_constraint_refuses_a_pair(scene, box, areas):
    pair, guide, _ = scene
    first = one_region(pair.first, guide, (12, 12, 20, 20))
    twin = one_region(pair.second, guide, (12, 12, 20, 20))
    assert [3, 3] in candidate_pairs(first, twin, ALONG, 0.3).tolist()
    other = one_region(pair.second, guide, box, areas)
    assert [3, 3] not in candidate_pairs(first, other, ALONG, 0.3).tolist()


def test_a_mother_is_marked_only_if_all_her_children_are(scene):
    pair, guide, _ = scene
    first, second = (
        one_region(image, guide, (12, 12, 20, 20)) for image in (pair.first, pair.second)
    )
    halves = second.leaf_box[1:3]
    assert second.leaf_box[3].tolist() == [*halves[:, :2].min(0), *halves[:, 2:].max(0)]
    for regions, astray in ((first, (0, -40, 0, 0)), (second, (0, 0, 0, 40))):
        regions.leaf_box[3] += astray
    assert candidate_pairs(first, second, ALONG, 0.3).tolist() == [[1, 1], [2, 2]]


def test_the_overlap_is_the_intersection_over_the_union_on_the_plane(scene):
    pair, guide, volume = scene
    first = one_region(pair.first, guide, (12, 12, 30, 28))
    second = one_region(pair.second, guide, (12, 16, 30, 32))
    pairs = np.array([[3, 3]])
    overlap = match_pairs(volume, first, second, pairs, 0.3, no_progress).overlap
    assert overlap == pytest.approx([12 / 20], abs=0.04)
    assert not len(match_pairs(volume, first, second, pairs, 0.7, no_progress).nodes)


def test_the_plane_is_that_of_least_l12_norm():
    rng = np.random.default_rng(3)
    points = rng.uniform(500, 520, (80, 3))
    points[:, 2] = height_on(ROOF, *points[:, :2].T) + rng.normal(0, 0.1, 80)
    points[:12, 2] += 6

    def norm(plane):
        return np.sum(np.abs(points[:, 2] - height_on(Plane(*plane), *points[:, :2].T)) ** 1.2)

    best = optimize.minimize(norm, ROOF, method="Nelder-Mead", options={"xatol": 1e-8})
    plane = robust_plane(points, len(points), 1e-3, 0.0)
    assert norm(plane) == pytest.approx(best.fun, rel=1e-3)
    assert height_on(plane, 510, 510) == pytest.approx(height_on(ROOF, 510, 510), abs=0.1)


def family(scores, slopes):
    """Two children, 0 and 1, and their mother, each matched with its namesake."""
    planes = np.array([(slope, 0, 0) for slope in slopes], dtype=float)
    return Matches(np.arange(3).repeat(2).reshape(3, 2), planes, np.array(scores), *np.ones((2, 3)))


@pytest.mark.parametrize(
    ("scores", "slopes", "expected"),
    [
        pytest.param((0.8, 0.8, 0.85), (0.5, 0.52, 0.5), [2], id="one face in two pieces"),
        pytest.param((0.9, 0.9, 0.7), (0.5, 0.5, 0.5), [0, 1], id="children score higher"),
        pytest.param((0.8, 0.8, 0.85), (0.6, -0.6, 0), [0, 1], id="a gable"),
    ],
)
def test_the_cut_stops_at_a_mother_that_scores_well_and_is_planar(scores, slopes, expected):
    area = np.array([400, 400, 800])
    cut = optimal_cut(np.array([2, 2, 2]), area, 0, family(scores, slopes), 0.25)
    assert sorted(cut) == expected


def test_the_winner_takes_all_by_score_then_overlap_then_similarity():
    regions = SimpleNamespace(pixels=range(800), start=[0, 400, 0], area=[400, 400, 800])

    def won(**figures):
        matches = replace(
            family((0.8,) * 3, (0,) * 3), **{k: np.array(v) for k, v in figures.items()}
        )
        return sorted(winners(matches, np.arange(3), regions, regions))

    assert won(score=(0.9, 0.6, 0.8), overlap=(0.6, 0.6, 0.9)) == [0, 1]
    assert won(overlap=(0.7, 0.7, 0.9), similarity=(1, 1, 0.4)) == [2]
    assert won(similarity=(0.5, 0.5, 0.9)) == [2]
