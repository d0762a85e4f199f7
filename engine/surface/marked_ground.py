"""The ground, corrected by a user's marks."""

import numpy as np
from scipy import ndimage

from engine.surface.filling import blocks_of, enlarge, fill_smoothly, low_quantile
from engine.surface.ground import COARSE_CELL
from engine.surface.stretches import WALL, Stretches

_ON_THE_GROUND = 0.6  # metres


def raised_to_marks(
    ground: np.ndarray, heights: np.ndarray, marked: np.ndarray, pixel: float
) -> np.ndarray:
    """The ground through the cells marked as ground, and through the level areas they lie on."""
    if not (marked := marked & np.isfinite(heights)).any():
        return ground
    side = max(1, round(COARSE_CELL / pixel))
    above = heights - ground
    lows = low_quantile(above, side, 0.2)
    touched = np.asarray(blocks_of(marked, side, False).any(axis=-1))
    stretches = Stretches(low_quantile(heights, side, 0.2), side * pixel)
    wrong = (touched | stretches.under(touched)) & (np.abs(lows) > _ON_THE_GROUND)
    change = np.where(wrong, lows, np.where(np.abs(lows) <= _ON_THE_GROUND, 0, np.nan))
    if not wrong.any():
        return np.where(marked, heights, ground)
    # Up to the edge of a terrace, each cell takes the level that is nearest to its own.
    smooth = enlarge(fill_smoothly(change), side, ground.shape)
    highest = enlarge(ndimage.maximum_filter(fill_smoothly(change), 5), side, ground.shape)
    edge = (above > smooth) & (above < highest + _ON_THE_GROUND) & (highest > _ON_THE_GROUND)
    return np.where(marked, heights, ground + np.where(edge, above, smooth)).astype(np.float32)


def lowered_under_marks(
    ground: np.ndarray, heights: np.ndarray, marked: np.ndarray, pixel: float
) -> np.ndarray:
    """The ground taken off any roof that it had climbed, where that is marked as building."""
    climbed = marked & (heights - ground < _ON_THE_GROUND)
    if not climbed.any():
        return ground
    side = max(1, round(COARSE_CELL / pixel))
    stretches = Stretches(low_quantile(heights, side, 0.2), side * pixel)
    roofs = (
        stretches.under(blocks_of(climbed, side, False).mean(axis=-1) > 0.5) & stretches.walled()
    )
    if not roofs.any():
        return ground
    coarse = low_quantile(ground, side, 0.5)
    seen = low_quantile(heights - ground, side, 0.2) < _ON_THE_GROUND
    rest = seen & ~ndimage.maximum_filter(roofs, 5)
    if not rest.any():
        return ground
    change = np.minimum(fill_smoothly(np.where(rest, coarse, np.nan)) - coarse, 0)
    patches, _ = ndimage.label(change < -0.1)
    change *= np.isin(patches, patches[roofs & (change < -WALL / 2)])
    return (ground + enlarge(change, side, ground.shape)).astype(np.float32)
