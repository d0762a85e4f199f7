"""What the classes of a point cloud say about each cell."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from engine.surface.dem import Dem
from engine.surface.filling import fill_nearest

GROUND, BUILDING = 2, 6  # the numbers of the LAS specification
_PLANTS = 3, 4, 5
_NEVER_BUILDING = 9, 10, 11, 13, 14, 15, 16, 17, 26  # water, ways, power lines, bridges (AHN: 26)
_WIDEST_GAP = 2.0  # metres, as the next
_SAME_SURVEY = 40.0
_SURE, _UNCLASSIFIED_DOUBT = 5.0, 2.0  # log odds


@dataclass(frozen=True, eq=False)
class PointClasses:
    """Arrays on a DEM's grid. Heights are float32 metres, NaN where a cell has no such point."""

    top: np.ndarray  # uint8: the ASPRS class of the point that gave the DEM its height; else 0
    ground: np.ndarray  # the height of the ground points, class 2
    roof: np.ndarray  # the height of the highest building point, class 6

    def roof_cells(self, pixel: float) -> np.ndarray:
        """The cells with a building point, and the gaps between those that crowns or glass hide."""
        hit = np.isfinite(self.roof)
        closed = ndimage.grey_closing(hit, 2 * max(1, round(_WIDEST_GAP / 2 / pixel)) + 1)
        seen_ground = (self.top == GROUND) & ~ndimage.grey_closing(hit, 2)
        return hit | (closed & ~seen_ground)

    def without_crowns(self, dem: Dem) -> Dem:
        """The DEM with the roofs in place of whatever hangs over them."""
        covered = self.roof_cells(dem.pixel) & (self.top != BUILDING)
        if not covered.any():
            return dem
        roofs = fill_nearest(self.roof)
        return replace(dem, heights=np.where(covered & (dem.heights > roofs), roofs, dem.heights))

    def log_odds(self, by_shape: np.ndarray, pixel: float) -> np.ndarray:
        """The log odds of building, given those from the DEM's shape.

        Without a class for buildings, those for plants say nothing: they are often mere heights.
        """
        excluded = np.isin(self.top, (GROUND, *_NEVER_BUILDING))
        roofs = self.roof_cells(pixel)
        if roofs.any():
            excluded |= np.isin(self.top, _PLANTS)
            # Whoever classified the buildings may have missed one, or a part of the area.
            classified = ndimage.maximum_filter(roofs, 2 * round(_SAME_SURVEY / pixel) + 1)
            by_shape = by_shape - _UNCLASSIFIED_DOUBT * classified
        return np.where(roofs, _SURE, np.where(excluded, -_SURE, by_shape)).astype(np.float32)
