"""What an orthophoto says about trees and roofs."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Orthophoto:
    """A photo on a DEM's grid: float32 in the file's own unit, NaN where there is none."""

    visible: np.ndarray  # (3, rows, columns) for red, green and blue, or (1, rows, columns)
    near_infrared: np.ndarray | None = None  # (rows, columns)
