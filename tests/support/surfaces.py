"""Small surfaces whose truth is known."""

import numpy as np

from engine.surface.dem import Dem
from engine.surface.survey import Surface


def surface_of(parts, size=(60, 60), pixel=0.5):
    """The parts on level ground at height 0, with no noise and perfect evidence."""
    heights = np.zeros((round(size[1] / pixel), round(size[0] / pixel)), np.float32)
    dem = Dem(heights, pixel)
    for part in parts:
        cells = dem.cells_in(part.rect.polygon())
        heights[cells] = np.maximum(heights[cells], part.heights(*dem.centres(*cells)))
    return Surface(dem, heights, np.zeros_like(heights), (heights > 0).astype(np.float32), 0.0)
