"""What a project keeps of its stereo images: their files, and the facets matched in them."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.model.face import Plane
from engine.surface.dem import Dem

ROUGH_DEM_NAME = "the images' rough ground"


@dataclass(frozen=True)
class ImageSource:
    """A file of frame cameras, images that carry RPCs, or a pair of the demo town."""

    cameras: Path | None = None
    images: tuple[Path, ...] = ()  # with cameras, none stands for all that they list
    demo: str = ""  # "aerial" or "satellite"

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.cameras, *self.images) if self.cameras else self.images

    @property
    def has_rpcs(self) -> bool:
        return bool(self.images) and self.cameras is None

    @property
    def name(self) -> str:
        if self.demo:
            return f"The demo town's {self.demo} pair"
        if self.cameras:
            return f"{self.cameras.parent.name}/{self.cameras.name}"
        return ", ".join(path.name for path in self.images)


@dataclass(frozen=True, eq=False)
class Facet:
    """A planar piece of roof on which two images agree."""

    polygon: shapely.Polygon  # 3D, in local metres, counter-clockwise from above; may have holes
    plane: Plane
    score: float  # the mean correlation of the two images on it, up to 1
    regions: tuple[tuple[int, int], ...] = ()  # the matched nodes of the two hierarchies
    plain: bool = False  # so little texture that its plane rests on its edges

    def heights(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        k, a, b = self.plane
        return k + a * np.asarray(x) + b * np.asarray(y)

    @property
    def slope_deg(self) -> float:
        return math.degrees(math.atan(math.hypot(*self.plane[1:])))

    @property
    def aspect_deg(self) -> float:
        """The way it faces, downhill, clockwise from the grid's north."""
        return math.degrees(math.atan2(-self.plane[1], -self.plane[2])) % 360

    @property
    def area_m2(self) -> float:
        """Measured on the slope."""
        return self.polygon.area * math.hypot(1, *self.plane[1:])


@dataclass(frozen=True, eq=False)
class FacetSet:
    """The facets of one search. They have the cameras' heights, and do not overlap on the map."""

    facets: tuple[Facet, ...]
    metres_per_pixel: float  # the height that one pixel of disparity stands for
    offset: float = 0.0  # metres by which the cameras' heights lie above the project's


def is_rough(dem: Dem) -> bool:
    """Whether it only stands in for a DEM, in a project of images alone."""
    return dem.name == ROUGH_DEM_NAME
