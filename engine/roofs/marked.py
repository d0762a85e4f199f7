"""A house that the user marks is built, even one too small or too blurred to pay for its walls."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from scipy import ndimage

from engine.geometry.rectangle import Rect
from engine.model.part import Part, free_ids, polygons_of_parts
from engine.roofs.fit import best_roof
from engine.surface.survey import Surface

_SMALLEST = 3.0  # m²
_MOST_COVERED = 0.2  # of a marked patch; with more, the rest is a stroke that strayed off a roof


def parts_under_marks(
    parts: Sequence[Part], surface: Surface, region: shapely.Geometry | None
) -> Iterator[Part]:
    """A rectangle with its roof for each marked patch that the parts leave bare."""
    if surface.ruled_in is None or not surface.ruled_in.any():
        return
    dem, ids = surface.dem, free_ids(parts)
    covered, heights = dem.mask_of(polygons_of_parts(parts)), surface.above_ground
    patches, _ = ndimage.label(surface.ruled_in)
    for cells in ndimage.value_indices(patches, ignore_value=0).values():
        is_roof = ~covered[cells] & (heights[cells] > heights[cells].max() / 2)
        if covered[cells].mean() > _MOST_COVERED or is_roof.sum() * dem.pixel**2 < _SMALLEST:
            continue
        middles = shapely.multipoints(np.transpose(dem.centres(*cells))[is_roof])
        rect = Rect.around(middles.buffer(dem.pixel / 2, cap_style="square"))
        if region is None or shapely.contains_xy(region, rect.x, rect.y):
            yield Part(next(ids), rect, best_roof(rect, surface))
