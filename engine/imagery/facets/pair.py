"""Two views resampled on one north-up grid of a level plane, so that their regions compare."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.interpolate import RectBivariateSpline

from engine.imagery.camera import lean, pixel_size
from engine.imagery.facets.sight import Sight, lean_at, to_map
from engine.imagery.view import View, Window
from engine.surface.dem import Bounds

_KNOT_SPACING = 16  # pixels between exact projections
_NOISE_MASK = np.outer([1, -2, 1], [1, -2, 1]) / 6  # blind to ramps and to straight edges
_PATCH = np.full((7, 7), 1 / 49)
_BLANK_VARIANCE = 2.0  # times the noise's


@dataclass(frozen=True, eq=False)
class LevelImage:
    """A view as it would look if all it shows lay at `sight.level`. Row 0 is the southernmost."""

    name: str
    sight: Sight
    grey: np.ndarray  # float32 in the image's own units, NaN where it shows nothing

    @cached_property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.grey)

    @cached_property
    def signal(self) -> np.ndarray:
        """Grey levels in units of the noise, which a square root makes even; 0 where unseen."""
        if not self.seen.any():
            return np.zeros_like(self.grey)
        root = np.sqrt(self.grey - min(np.nanmin(self.grey), 0))
        rough = ndimage.correlate(ndimage.correlate(root, _NOISE_MASK) ** 2, _PATCH)[::3, ::3]
        dark, middle, bright = np.percentile(root[self.seen], (1, 50, 99))
        least = max(0.002 * (bright - dark), 1e-4 * middle, 1e-9)
        # The calmest patches show the noise alone, unless they are saturated or a blank border.
        rough = np.sqrt(rough[rough > (least / 10) ** 2])
        noise = max(np.percentile(rough, 20) if rough.size else 0, least)
        return np.nan_to_num((root - middle) / noise).astype(np.float32)

    @property
    def blank(self) -> np.ndarray:
        """Where the pixels around vary little more than the noise does."""
        mean, square = (ndimage.uniform_filter(self.signal**n, 3, float) for n in (1, 2))
        return square - mean**2 < _BLANK_VARIANCE


@dataclass(frozen=True, eq=False)
class Pair:
    first: LevelImage
    second: LevelImage

    @property
    def shape(self) -> tuple[int, int]:
        return self.first.grey.shape

    @property
    def pixel(self) -> float:
        return self.first.sight.pixel

    @cached_property
    def middle(self) -> Sight:
        """The sight of a camera half-way between the two."""
        return Sight(
            *((a + b) / 2 for a, b in zip(self.first.sight, self.second.sight, strict=True))
        )

    @cached_property
    def parallax(self) -> np.ndarray:
        """How far a point moves from the first image to the second, in pixels a metre of rise."""
        centre = self.shape[1] / 2, self.shape[0] / 2
        leans = lean_at(self.first.sight, *centre), lean_at(self.second.sight, *centre)
        return np.subtract(*leans) / self.pixel

    @property
    def metres_per_pixel(self) -> float:
        """The height that one pixel of disparity stands for."""
        return 1 / math.hypot(*self.parallax)


def level_image(view: View, bounds: Bounds, level: float, pixel: float) -> LevelImage:
    """Resample a box of the plane at height `level`, reading only the window that shows it."""
    left, bottom, right, top = bounds
    shape = math.ceil((top - bottom) / pixel), math.ceil((right - left) / pixel)
    knots = [np.linspace(0, side - 1, side // _KNOT_SPACING + 4) for side in shape]
    rows, columns = np.meshgrid(*knots, indexing="ij")
    grid = Sight(left + pixel / 2, bottom + pixel / 2, level, pixel, *[0.0] * 6)
    points = np.stack([*to_map(grid, columns, rows, level), np.full(rows.shape, level)], -1)
    pixels = view.camera.project(points)
    inside = np.all((pixels >= 0) & (pixels < view.camera.shape[::-1]), axis=-1)
    if not inside.any():
        return LevelImage(view.name, grid, np.full(shape, np.nan, np.float32))
    terms = np.stack([np.ones(rows.shape), columns, rows], -1)[inside]
    leans = lean(view.camera, points[inside])
    usable = np.isfinite(leans).all(axis=-1)
    coefficients = np.linalg.lstsq(terms[usable], leans[usable])[0]
    sight = Sight(*map(float, (*grid[:4], *coefficients.T.ravel())))
    window = Window.around(pixels, margin=4).clipped(view.camera.shape)

    def dense(values: np.ndarray) -> np.ndarray:
        spline = RectBivariateSpline(*knots, values, kx=1, ky=1)
        return spline(np.arange(shape[0]), np.arange(shape[1]))

    step = max(int(pixel / pixel_size(view.camera, points[inside][inside.sum() // 2]) + 0.25), 1)
    positions = np.nan_to_num(window.to_patch(pixels, step))
    grey = _resampled(view.read(window, step), [dense(positions[..., 1]), dense(positions[..., 0])])
    grey[dense(np.isfinite(pixels).all(axis=-1).astype(float)) < 0.999] = np.nan
    return LevelImage(view.name, sight, grey)


def _resampled(patch: np.ndarray, positions: list[np.ndarray]) -> np.ndarray:
    """Cubic interpolation that keeps nodata out of its neighbours."""
    missing = ~np.isfinite(patch)
    if missing.any():
        nearest = ndimage.distance_transform_edt(
            missing, return_distances=False, return_indices=True
        )
        patch = np.nan_to_num(patch[tuple(nearest)])
    grey = ndimage.map_coordinates(patch, positions, np.float32, order=3, mode="mirror")
    grey[ndimage.map_coordinates(missing.astype(np.float32), positions, order=1, cval=1) > 0] = (
        np.nan
    )
    return grey
