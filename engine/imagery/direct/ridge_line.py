"""The ridge's line in the first image, by an edge detector and a Hough transform (section 2)."""

import numpy as np
from scipy import ndimage

from engine.imagery.camera import pixel_size
from engine.imagery.direct.quad import Quad
from engine.imagery.view import View, Window

_INSET = 0.15  # the share of each side left out, so that the gutters get no vote
_GREATEST_SKEW = 0.15
_EDGE_MEDIANS = 3.0
_LEAST_VOTES = 0.3  # of the length searched


def ridge_plane(quad: Quad, view: View, resolution: float) -> np.ndarray | None:
    """The plane through the camera and the strongest line along the roof, if there is a line.

    It holds the points where plane . (x, y, z, 1) = 0. The roof is near the quad's height.
    """
    along, across = (
        np.linspace(_INSET, 1 - _INSET, max(round((1 - 2 * _INSET) * side / resolution), 5))
        for side in quad.sides
    )
    pixels = view.camera.project(quad.points(along[:, None], across, quad.height))
    pixel = pixel_size(view.camera, quad.points(0.5, 0.5, quad.height))
    window = Window.around(pixels, 4).clipped(view.camera.shape)
    if min(window.shape) == 0 or np.isnan(pixel):
        return None
    step = max(int(resolution / pixel), 1)
    columns, rows = np.moveaxis(window.to_patch(pixels, step), -1, 0)
    grey = ndimage.map_coordinates(view.read(window, step), (rows, columns), order=1, cval=np.nan)
    edge_along, edge_across = _edges(grey)
    line = _strongest_line(edge_along / (len(along) - 1), edge_across, len(across))
    if line is None or line[0] < _LEAST_VOTES * len(along):
        return None
    ends = view.camera.project(
        quad.points(along[[0, -1]], _INSET + line[1] * (across[1] - across[0]), quad.height)
    )
    start, end, above = view.camera.locate(ends[[0, 1, 0]], quad.height + np.array([0, 0, 1]))
    normal = np.cross(end - start, above - start)
    return np.append(normal, -normal @ start) if np.isfinite(normal).all() else None


def _edges(grey: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and sub-pixel columns at which the grey level changes fastest along a row."""
    change = np.nan_to_num(np.abs(ndimage.gaussian_filter(grey, (1.5, 1.0), order=(0, 1))))
    before, here, after = change[:, :-2], change[:, 1:-1], change[:, 2:]
    peaks = (here > before) & (here >= after) & (here > _EDGE_MEDIANS * np.median(change))
    before, here, after = before[peaks], here[peaks], after[peaks]
    rows, columns = np.nonzero(peaks)
    return rows, columns + 1 + (after - before) / (2 * (2 * here - before - after))


def _strongest_line(
    shares: np.ndarray, columns: np.ndarray, width: int
) -> tuple[int, np.ndarray] | None:
    """The votes of the line through most edge points, and its columns at the shares 0 and 1."""
    skews = np.arange(-_GREATEST_SKEW * width, _GREATEST_SKEW * width, 0.5)
    middles = columns - skews[:, None] * (shares - 0.5)
    cells = np.array([np.histogram(row, 2 * width, (0, width))[0] for row in middles])
    votes = ndimage.convolve1d(cells, np.ones(3, int), axis=1, mode="constant")
    skew, cell = np.unravel_index(votes.argmax(), votes.shape)
    voters = np.abs(middles[skew] - (cell + 0.5) / 2) <= 1
    if len(np.unique(shares[voters])) < 3:
        return None
    return int(votes.max()), np.polyval(np.polyfit(shares[voters], columns[voters], 1), [0, 1])
