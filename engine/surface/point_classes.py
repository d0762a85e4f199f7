"""What the classes of a point cloud say about each cell."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class PointClasses:
    """Arrays on a DEM's grid. Heights are float32 metres, NaN where a cell has no such point."""

    top: np.ndarray  # uint8: the ASPRS class of the point that gave the DEM its height; else 0
    ground: np.ndarray  # the height of the ground points, class 2
    roof: np.ndarray  # the height of the highest building point, class 6
