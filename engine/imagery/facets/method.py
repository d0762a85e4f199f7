"""Chehata's method on one window of an aligned pair."""

import math

import numpy as np
import shapely

from engine.imagery.facets.alignment import AlignedPair
from engine.imagery.facets.candidates import candidate_pairs
from engine.imagery.facets.cut import optimal_cut, winners
from engine.imagery.facets.guide import Guide
from engine.imagery.facets.hierarchy import build_hierarchy
from engine.imagery.facets.matching import match_pairs
from engine.imagery.facets.outlines import traced_facets
from engine.imagery.facets.patches import Patchwork
from engine.imagery.facets.regions import regions_of
from engine.imagery.facets.result import SegmentedImage
from engine.imagery.facets.sight import Plane
from engine.imagery.facets.volume import correlation_volume
from engine.model.images import Facet
from engine.progress import Progress
from engine.settings.facets import FacetSettings

_COMPLETION_ROUNDS = 3
_RINGS_A_ROUND = 3
_FEWEST_PIXELS = 12
_LEAST_SIGNIFICANCE = 10.0  # high, as windows overlap and the best of many planes was chosen
_LEAST_IN_BAND = 0.8  # of a facet's vertices


def match_window(
    aligned: AlignedPair, settings: FacetSettings, progress: Progress
) -> tuple[list[Facet], tuple[SegmentedImage, ...]]:
    """The facets of one aligned pair, still flat and untrimmed, and its two hierarchies."""
    pair, guide = aligned.pair, aligned.guide
    volume = correlation_volume(pair, guide, progress)
    along = pair.parallax * pair.metres_per_pixel
    areas = (
        max(settings.min_area / pair.pixel**2, _FEWEST_PIXELS),
        settings.max_area / pair.pixel**2,
    )
    images, regions = [], []
    for side, image in enumerate((pair.first, pair.second)):
        progress("hierarchies", side / 2)
        hierarchy = build_hierarchy(image.signal)
        progress("hierarchies", (side + 0.8) / 2)
        images.append(SegmentedImage(image, hierarchy, side))
        regions.append(regions_of(image, hierarchy, guide, along, areas))
    first, second = regions

    pairs = candidate_pairs(first, second, along, settings.min_similarity)
    matches = match_pairs(volume, first, second, pairs, settings.min_overlap, progress)
    base_to_height = pair.pixel / pair.metres_per_pixel
    cuts = [
        optimal_cut(image.hierarchy.parents, of_image.area, image.side, matches, base_to_height)
        for image, of_image in zip(images, regions, strict=True)
    ]
    won = winners(matches, np.union1d(*cuts), first, second)

    patchwork = Patchwork(volume, pair.first.signal, images[0].hierarchy, first)
    for key, match in enumerate(won):
        progress("facets", 0.25 * key / len(won))
        one, other = matches.nodes[match].tolist()
        patch = patchwork.intersection(one, second, other, Plane(*matches.planes[match].tolist()))
        if patch and patch.score >= settings.min_score and patchwork.is_distinct(patch):
            patchwork.add(key, patch)
    for done in range(_COMPLETION_ROUNDS if settings.complete else 0):
        progress("facets", 0.25 + 0.7 * done / _COMPLETION_ROUNDS)
        patchwork.spread(settings.min_score, _RINGS_A_ROUND)
        patchwork.merge(areas[1])
    labels = patchwork.owner.astype(np.int32)[images[0].hierarchy.basins]
    facets = traced_facets(labels, patchwork.patches, pair.first)
    sure = (facet for facet in facets if _is_beyond_chance(facet, pair.pixel))
    return [facet for facet in sure if _is_roof(facet, guide, settings)], tuple(images)


def _is_beyond_chance(facet: Facet, pixel: float) -> bool:
    """Small regions of unrelated images often correlate well: Fisher's test weeds them out."""
    pixels = facet.polygon.area / pixel**2
    return math.atanh(facet.score) * math.sqrt(pixels) >= _LEAST_SIGNIFICANCE


def _is_roof(facet: Facet, guide: Guide, settings: FacetSettings) -> bool:
    """Whether it correlates, lies in the DEM's band and stands clear of the ground."""
    if facet.score < settings.min_score or facet.area_m2 < settings.min_area:
        return False
    x, y = shapely.get_coordinates(facet.polygon).T
    z = facet.heights(x, y)
    if guide.holds(x, y, z).mean() < _LEAST_IN_BAND:
        return False
    height = np.nanmedian(z - guide.at(guide.ground, x, y))
    return not settings.min_height or bool(height >= settings.min_height)
