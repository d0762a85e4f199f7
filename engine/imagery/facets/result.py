"""What the region matching hands back."""

from dataclasses import dataclass

import higra
import numpy as np

from engine.imagery.facets.hierarchy import Hierarchy
from engine.imagery.facets.pair import LevelImage
from engine.imagery.facets.sight import to_pixel
from engine.model.images import Facet, FacetSet
from engine.surface.frame import Frame


@dataclass(frozen=True, eq=False)
class SegmentedImage:
    """One view as it was matched. Its arrays share one north-up grid, whose row 0 is the south."""

    image: LevelImage  # .name, .grey
    hierarchy: Hierarchy  # .cut(scale) is a label image; .scale_at(position) suits a slider
    side: int  # 0 for the first view, 1 for the second

    def matched_regions(self, facets: tuple[Facet, ...]) -> np.ndarray:
        """An image of indices into `facets`: the matched regions behind each; -1 elsewhere."""
        labels = np.full(len(self.hierarchy.parents), -1, np.int32)
        for index, facet in enumerate(facets):
            labels[[nodes[self.side] for nodes in facet.regions]] = index
        labels = higra.propagate_sequential(self.hierarchy.tree, labels, labels < 0)
        return labels[self.hierarchy.basins]

    def pixels_of(self, points: np.ndarray) -> np.ndarray:
        """(..., 2): the (column, row) on that grid of (..., 3) points in local metres."""
        x, y, z = np.moveaxis(np.asarray(points, dtype=float), -1, 0)
        return np.stack(to_pixel(self.image.sight, x, y, z), axis=-1)


@dataclass(frozen=True)
class Alignment:
    """What the tie points told."""

    ties: int
    pointing: tuple[float, float]  # added to the second image's predicted (column, row)
    dem_offset: float  # metres by which the images' ground lies above the DEM's
    metres_per_pixel: float  # the height that one pixel of disparity stands for


@dataclass(frozen=True, eq=False)
class FacetResult:
    """Facets do not overlap on the map, and come largest first."""

    frame: Frame
    facets: tuple[Facet, ...]
    notes: tuple[str, ...] = ()  # warnings for the user, each a sentence
    alignment: Alignment | None = None  # None if the images could not be tied together
    images: tuple[SegmentedImage, ...] = ()  # two; none without alignment, or after tiling

    def facet_set(self, offset: float = 0.0) -> FacetSet | None:
        """The facets as a project keeps them; None if there are none."""
        if not self.facets or self.alignment is None:
            return None
        return FacetSet(self.facets, self.alignment.metres_per_pixel, offset)
