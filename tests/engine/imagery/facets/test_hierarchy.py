"""The scale-sets hierarchy, against energies computed afresh from the pixels."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from engine.imagery.facets.climbing import climb, description_length
from engine.imagery.facets.hierarchy import build_hierarchy


@pytest.fixture(scope="module")
def picture():
    """Beside the background: a bright square, and one that differs only in its variance."""
    truth = np.zeros((60, 90), int)
    truth[15:45, 10:40], truth[15:45, 50:80] = 1, 2
    noise = np.random.default_rng(0).normal(size=truth.shape)
    grey = np.choose(truth, [noise, 60 + noise, 40 * ndimage.gaussian_filter(noise, 0.8)])
    return truth, build_hierarchy(grey.astype(np.float32))


def test_regions_of_another_mean_or_variance_become_nodes(picture):
    truth, hierarchy = picture
    masks = [hierarchy.mask(node) for node in range(hierarchy.leaf_count, len(hierarchy.parents))]
    for label, least in ((1, 0.9), (2, 0.75)):
        wanted = truth == label
        assert max((mask & wanted).sum() / (mask | wanted).sum() for mask in masks) > least


def test_cuts_are_nested_connected_partitions_from_basins_to_one_region(picture):
    _, hierarchy = picture
    cuts = [hierarchy.cut(hierarchy.scale_at(position)) for position in np.linspace(0, 1, 7)]
    counts = [len(np.unique(cut)) for cut in cuts]
    assert counts[0] == hierarchy.leaf_count and counts[-1] == 1
    assert counts == sorted(set(counts), reverse=True)
    for fine, coarse in itertools.pairwise(cuts):
        assert len(set(zip(fine.flat, coarse.flat, strict=True))) == len(np.unique(fine))
    for node in np.unique(cuts[3]):
        assert np.array_equal(cuts[3] == node, hierarchy.mask(node))
        assert ndimage.label(cuts[3] == node)[1] == 1


def test_a_blank_image_is_one_region():
    hierarchy = build_hierarchy(np.zeros((12, 12), np.float32))
    assert not hierarchy.cut(hierarchy.scale_at(0.5)).any()


@pytest.mark.parametrize("seed", range(3))
def test_climbing_merges_as_an_exhaustive_search_would(seed):
    rng = np.random.default_rng(seed)
    count = 12
    greys = [rng.normal(rng.uniform(0, 50), 5, rng.integers(3, 20)) for _ in range(count)]
    ends = [(a, b) for a, b in itertools.combinations(range(count), 2) if b - a in (1, 3, 4)]
    costs = rng.uniform(0.5, 2, len(ends))
    moments = np.zeros((2 * count - 1, 3))
    moments[:count] = [(len(grey), grey.sum(), grey @ grey) for grey in greys]
    parents = np.empty(2 * count - 1, np.int64)
    radiometric, geometric = climb(moments, np.array(ends), costs.copy(), parents)

    def length(leaves):
        grey = np.concatenate([greys[leaf] for leaf in leaves])
        return description_length(float(len(grey)), grey.sum(), grey @ grey)

    def boundary(leaves):
        return sum(
            c for (a, b), c in zip(ends, costs, strict=True) if (a in leaves) != (b in leaves)
        )

    def scale(pair):
        one, other = (regions[node] for node in pair)
        saved = boundary(one) + boundary(other) - boundary(one | other)
        return (length(one | other) - length(one) - length(other)) / saved if saved > 1e-9 else 1e99

    regions = {leaf: {leaf} for leaf in range(count)}
    for node in range(count, len(parents)):
        a, b = min(itertools.combinations(regions, 2), key=scale)
        assert parents[a] == parents[b] == node
        regions[node] = regions.pop(a) | regions.pop(b)
        assert radiometric[node] == pytest.approx(length(regions[node]))
        assert geometric[node] == pytest.approx(boundary(regions[node]), abs=1e-9)
