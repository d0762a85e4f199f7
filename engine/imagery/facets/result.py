"""What the region matching hands back."""

import math
from dataclasses import dataclass

import higra
import numpy as np
import shapely

from engine.imagery.facets.hierarchy import Hierarchy
from engine.imagery.facets.pair import LevelImage
from engine.imagery.facets.sight import Plane, to_pixel
from engine.surface.frame import Frame


@dataclass(frozen=True, eq=False)
class Facet:
    polygon: shapely.Polygon  # 3D, in local metres, counter-clockwise from above; may have holes
    plane: Plane
    score: float  # the mean correlation of the two images on it, up to 1
    regions: tuple[tuple[int, int], ...]  # the matched nodes of the two hierarchies it grew from
    plain: bool = False  # so little texture that its plane rests on its edges

    @property
    def slope_deg(self) -> float:
        return math.degrees(math.atan(math.hypot(self.plane.east, self.plane.north)))

    @property
    def aspect_deg(self) -> float:
        """The way it faces, downhill, clockwise from the grid's north."""
        return math.degrees(math.atan2(-self.plane.east, -self.plane.north)) % 360

    @property
    def area_m2(self) -> float:
        """Measured on the slope."""
        return self.polygon.area * math.hypot(1, self.plane.east, self.plane.north)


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
