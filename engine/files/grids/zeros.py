"""What a stored zero means: the collar of a clipped raster, or a height like any other."""

from dataclasses import replace

import numpy as np

from engine.files.grids.land import zeros_are_voids
from engine.files.grids.mosaic import Mosaic
from engine.files.grids.resampling import PlacedSheet
from engine.files.grids.values import Decoding, Sample
from engine.surface.limits import COARSEST_PIXEL

_FAR_ABOVE = 20.0  # metres
_AS_VOIDS = "Cells with 0 are taken as nodata, which the file does not declare."
_AS_GROUND = (
    "It seems to hold heights above the ground, so 0 is taken as the ground, although the file "
    "declares it as nodata. If it holds roofs alone, give --zeros nodata and a terrain model."
)


def with_zeros_settled(
    mosaic: Mosaic, sample: Sample, pixel: float, meaning: str = "auto", bare: bool = False
) -> tuple[Mosaic, tuple[str, ...]]:
    """The mosaic with its zeros as voids or as heights, and a note if that was not declared.

    `meaning` is the setting `zeros`. A `bare` mosaic is a terrain model.
    """
    sheets = mosaic.sheets
    as_heights = [replace(own, sheet=replace(own.sheet, nodata=None)) for own in sheets]
    as_heights = [a if b.sheet.nodata == 0 else b for a, b in zip(as_heights, sheets, strict=True)]
    as_voids = [_decoded(own, replace(own.decode, voids=(*own.decode.voids, 0))) for own in sheets]
    if meaning != "auto":
        return mosaic.of(as_voids if meaning == "nodata" else as_heights), ()
    declared = all(own.sheet.nodata == 0 for own in sheets)
    if declared:
        in_doubt = not any(own.decode.offset for own in sheets) and pixel <= COARSEST_PIXEL
    else:
        in_doubt = not sheets[0].sheet.from_points and bool((sample.values == 0).any())
    if not in_doubt:
        return mosaic, ()
    stored = Decoding(sheets[0].decode.voids)(sample.values[sample.values != 0])
    stored, scale = stored[~np.isnan(stored)], sheets[0].decode.scale
    if pixel > COARSEST_PIXEL:  # no building shows, and the sea is 0
        voids = len(stored) > 0 and stored.min() * scale > _FAR_ABOVE
    else:
        from_zero = [_decoded(own, replace(own.decode, offset=0)) for own in as_heights]
        cell, step = max(pixel, 1.0), scale * (stored % 1 == 0).all()
        voids = zeros_are_voids(mosaic.of(from_zero).views(cell), cell, step, declared, bare)
    if voids == declared:
        return mosaic, ()
    if voids:
        return mosaic.of(as_voids), (_AS_VOIDS + ("" if bare else " --zeros height keeps them."),)
    return mosaic.of(as_heights), (_AS_GROUND,)


def _decoded(placed: PlacedSheet, decode: Decoding) -> PlacedSheet:
    return replace(placed, decode=decode)
