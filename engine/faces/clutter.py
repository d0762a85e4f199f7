"""What stands on a flat roof and is no roof itself: solar panels, skylights, ducts, a parapet."""

import numpy as np
from scipy import ndimage

from engine.faces.cells import OPEN, CellGrid
from engine.faces.labelling import adjacent_labels
from engine.faces.moments import centres_and_spreads
from engine.faces.planes import Segmentation

_FALLS = 0.07  # rise over run; a flat roof drains by less
_HIGHEST = 1.25  # metres above the roof; the north lights of a workshop rise farther
_WIDEST_PANEL, _WIDEST_PARAPET = 3.5, 1.3  # metres


def without_clutter(found: Segmentation, directions: np.ndarray, grid: CellGrid) -> np.ndarray:
    """The labels, with each low and narrow plane given to the flat roof that it stands on."""
    planes, labels, count = found.planes, found.labels, len(found.planes)
    centres, spreads = centres_and_spreads(found.moments)
    widths = np.sqrt(12 * np.linalg.eigvalsh(spreads)[:, 0].clip(0) + grid.pixel**2)
    is_flat = np.hypot(*planes[:, 1:].T) < _FALLS
    is_narrow = widths < np.where(is_flat, _WIDEST_PARAPET, _WIDEST_PANEL)
    rows, columns = np.nonzero(labels != OPEN)
    own = labels[rows, columns]
    turned = (grid.x[columns] + 1j * grid.y[rows]) * np.exp(-1j * directions[own])
    low, high = (
        np.transpose([extreme(axis, own, np.arange(count)) for axis in (turned.real, turned.imag)])
        for extreme in (ndimage.minimum, ndimage.maximum)
    )
    rises = ndimage.maximum(grid.height[rows, columns], own, np.arange(count)) - centres[:, 2]
    pairs = adjacent_labels(labels)
    host, (one, other) = np.arange(count), np.vstack([pairs, pairs[:, ::-1]]).T
    while True:  # rows of panels may touch only each other
        roof = host[other]
        above = (centres[one, 2] - planes[roof, 0]) - (planes[roof, 1:] * centres[one, :2]).sum(
            axis=1
        )
        middle = (centres[one, :2] @ (1, 1j)) * np.exp(-1j * directions[roof])
        middle = np.column_stack([middle.real, middle.imag])
        margin = np.where(widths[one] < _WIDEST_PARAPET, _WIDEST_PARAPET, 0)[:, None]
        is_within = ((low[roof] - margin < middle) & (middle < high[roof] + margin)).all(axis=1)
        is_clutter = (host[one] == one) & is_narrow[one] & is_flat[roof] & ~is_narrow[roof]
        is_clutter &= is_within & (above > 0) & (above + rises[one] < _HIGHEST)
        if not is_clutter.any():
            return np.append(host, OPEN)[labels].astype(np.int32)
        host[one[is_clutter]] = roof[is_clutter]
