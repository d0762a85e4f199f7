"""Warnings about a raster whose numbers do not look like the heights of a town."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from engine.files.grids.values import Decoding, Sample

_HEIGHTS_ON_EARTH = -500, 9000
_MOST_CELLS_JUDGED = 1_000_000
_PICTURE = (
    "It looks like a hillshade or another grey picture, not like heights: its values keep within "
    "0 to {white} and plunge from cell to cell. Give the surface model that it was made from."
)


def doubts_about(sample: Sample, decode: Decoding) -> Iterator[str]:
    heights = decode(sample.values.copy())
    stored, heights = sample.values[~np.isnan(heights)], heights[~np.isnan(heights)]
    if not len(heights):
        return
    if sample.complete and heights.min() == heights.max():
        yield f"Every cell has the same height, {heights[0]:g} m, so it shows no building."
    white = next((top for top in (1, 255) if stored.max() <= top), None)
    low, high = np.percentile(heights[:: len(heights) // 100_000 + 1], (1, 99))
    if (
        white
        and stored.min() >= 0
        and decode.scale == 1
        and _is_picture(sample.pieces, decode, white)
    ):
        yield _PICTURE.format(white=white)
    elif low < _HEIGHTS_ON_EARTH[0] or high > _HEIGHTS_ON_EARTH[1]:
        yield (
            f"Heights run from {low:,.0f} to {high:,.0f} m, which is unlikely on land. "
            "If they are centimetres, give --z-scale 0.01; if it is a picture, give the heights."
        )


def _is_picture(pieces: Sequence[np.ndarray], decode: Decoding, white: int) -> bool:
    """Shadows and dark lines are narrow trenches, far below what is typical. A town has none.

    Its streets and yards may be narrow too, but they end at the ground, and never undercut it.
    """
    # Fractions are more often heights, whose voids and blunders make a few trenches too.
    grey_levels = white == 1 or not (pieces[0] > np.floor(pieces[0])).any()
    voids = Decoding(tuple(void for void in decode.voids if void or not grey_levels))
    trenches = cells = 0
    for piece in pieces:
        grey = piece[: _MOST_CELLS_JUDGED // len(pieces) // piece.shape[1] + 8] / white
        known = ~np.isnan(voids(piece[: len(grey)].copy()))
        if known.any():
            grey = np.where(known, grey, np.median(grey[known]))
            level = np.minimum(ndimage.grey_closing(grey, 7), np.percentile(grey[known], 25))
            trenches += int((level - grey > 0.1).sum())
            cells += int(known.sum())
    return trenches > (0.004 if grey_levels else 0.015) * cells
