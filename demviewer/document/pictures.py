"""The DEM and what derives from it, as pictures for the layers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from demviewer.document.layers import Content, Picture
from demviewer.document.symbology import COLOUR_MAPS, NODATA, RECTANGLE, DisplayOptions, Scale, rgb
from engine.model.building import Building
from engine.model.part import Part
from engine.quality.colours import RESIDUAL_COLOURS
from engine.quality.residuals import model_heights
from engine.quality.shading import shaded_relief
from engine.surface.dem import Dem
from engine.surface.survey import Surface
from engine.terrain.derivatives import multidirectional_relief
from engine.terrain.statistics import sample_of

_DOTS_A_SIDE = 700
_AMBIENT = 0.5  # what the shadows keep of their colour


def height_range(heights: np.ndarray, tail: float = 1.0) -> tuple[float, float]:
    """The heights without `tail` per cent at each end, and at least a metre apart."""
    known = sample_of(heights)
    low, high = np.percentile(known, [tail, 100 - tail]).tolist() if known.size else (0.0, 1.0)
    return low, max(high, low + 1)


def relief(dem: Dem, display: DisplayOptions) -> Content:
    ends = display.heights or height_range(dem.heights)
    scale = Scale("Height, m", COLOUR_MAPS[display.colour_map], *ends)
    keys = (("no data", NODATA),) if np.isnan(dem.heights).any() else ()
    return replace(_shaded(dem.heights, dem, scale, display), keys=keys)


def sharpened(whole: Content, detail: Dem, display: DisplayOptions) -> Content:
    """The relief of a large area, with the piece in view on top in the same colours."""
    assert isinstance(whole.legend, Scale)
    piece = _shaded(detail.heights, detail, whole.legend, display)
    return replace(whole, drawings=whole.drawings + piece.drawings)


def dots(parts: Sequence[Part], dem: Dem) -> Content:
    """A dot for each part, for when they are too many and too small to draw as rectangles."""
    left, bottom, right, top = dem.bounds
    size = max(right - left, top - bottom) / _DOTS_A_SIDE
    shape = math.ceil((top - bottom) / size), math.ceil((right - left) / size)
    grid = replace(dem, heights=np.empty(shape, np.float32), pixel=size)
    rgba = np.zeros((*shape, 4), np.uint8)
    x, y = [part.rect.x for part in parts], [part.rect.y for part in parts]
    rgba[grid.nearest_cells(x, y)] = (*rgb(RECTANGLE), 255)
    return Content((Picture(rgba, grid.bounds),))


def ground(surface: Surface, display: DisplayOptions) -> Content:
    scale = Scale("Ground, m", COLOUR_MAPS["Earth"], *height_range(surface.ground, 0.1))
    return _shaded(surface.ground, surface.dem, scale, display)


def above_ground(surface: Surface, display: DisplayOptions) -> Content:
    heights = np.where(np.isnan(surface.dem.heights), np.nan, surface.above_ground)
    scale = Scale("Above ground, m", "viridis", 0, max(height_range(heights)[1], 3))
    return _shaded(heights, surface.dem, scale, display)


def evidence(surface: Surface) -> Content:
    scale = Scale("Evidence", ("#10141c", "#3f5fa8", "#bfe3ff"), 0, 1)
    return Content((Picture(scale.rgba(surface.evidence), surface.dem.bounds),), scale)


def vegetation(mask: np.ndarray, dem: Dem) -> Content:
    green = np.array([0, 158, 115, 255], np.uint8)
    return Content((Picture(mask[..., None] * green, dem.bounds),))


def residual(buildings: tuple[Building, ...], dem: Dem) -> Content:
    scale = Scale("Model − DEM, m", RESIDUAL_COLOURS, -2, 2)
    values = model_heights(buildings, dem) - dem.heights
    return Content((Picture(scale.rgba(values), dem.bounds),), scale)


def _shaded(heights: np.ndarray, dem: Dem, scale: Scale, display: DisplayOptions) -> Content:
    rgba = scale.rgba(heights)
    sun = display.azimuth, display.altitude
    if display.multidirectional:
        light = np.nan_to_num(multidirectional_relief(replace(dem, heights=heights), *sun))
    else:
        light = np.nan_to_num(shaded_relief(heights, dem.pixel, *sun))
    on_the_flat = _AMBIENT + (1 - _AMBIENT) * float(np.sin(np.radians(display.altitude)))
    gain = (_AMBIENT + (1 - _AMBIENT) * light) / on_the_flat
    rgba[..., :3] = (rgba[..., :3] * gain[..., None]).clip(0, 255)
    rgba[np.isnan(heights)] = *rgb(NODATA), 255
    return Content((Picture(rgba, dem.bounds),), scale)
