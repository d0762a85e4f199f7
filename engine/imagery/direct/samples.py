"""The set S of equation (3): a grid of places on the roof, and what the views show of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from engine.imagery.camera import lean, pixel_size
from engine.imagery.direct.quad import Quad
from engine.imagery.direct.transfer import Greys, read_along_tracks, transfer
from engine.imagery.direct.view_choice import NoRoofError
from engine.imagery.view import View, Window

# In pixels of the working resolution:
_BLUR = 0.8
_LEVEL_SPACING = 0.35
_KNOT_SPACING = 8.0
_FAINT = 0.02  # of the mean contrast: what a burnt-out surface shows
_FEWEST_PIXELS_ACROSS = 6
_MOST_LEVELS = 3000
_OUTLIER_MEDIANS = 2.0
_OUTLIER_SHARE = 0.25  # of the local contrast, so that a sharp edge that matches is no outlier


class Sampling(NamedTuple):
    most_pixels: int  # on the roof; larger images are reduced
    most_samples: int
    neighbourhood: float  # pixels over which offset and gain are made equal
    margin: float  # pixels beyond the outline


ROUGH = Sampling(4000, 1200, 4.0, 1.0)
# Walls and ground differ between the views, so a roof with texture does better without its edges.
# They are all that a plain roof shows.
INTERIOR = Sampling(40_000, 4000, 2.0, -4.0)
WITH_EDGES = Sampling(40_000, 4000, 4.0, 1.0)


@dataclass(frozen=True, eq=False)
class Samples:
    quad: Quad
    resolution: float  # metres
    grid: np.ndarray  # bool (along, across): the nodes that are samples
    along: np.ndarray
    across: np.ndarray
    leans: np.ndarray  # (views, 2): of their lines of sight, per metre of height
    greys: Greys

    @classmethod
    def read(
        cls,
        quad: Quad,
        views: Sequence[View],
        heights: tuple[float, float],
        sampling: Sampling,
    ) -> Samples:
        """The roof lies between `heights`, and near the quad's own."""
        area, middle = quad.polygon, quad.points(0.5, 0.5, quad.height)
        pixels = np.array([pixel_size(view.camera, middle) for view in views])
        pixels[np.isnan(pixels)] = np.nanmax(pixels)
        resolution = max(np.median(pixels), math.sqrt(area.area / sampling.most_pixels))
        if area.buffer(-_FEWEST_PIXELS_ACROSS / 2 * np.median(pixels)).is_empty:
            cause = f"It is narrower than {_FEWEST_PIXELS_ACROSS} pixels of the images."
            raise NoRoofError(cause, "Give finer images.")
        spacing = max(resolution, math.sqrt(area.area / sampling.most_samples))
        margin = max(sampling.margin * resolution, -0.2 * area.area / area.length)
        shares = (
            np.linspace(-margin, side + margin, math.ceil((side + 2 * margin) / spacing) + 1) / side
            for side in quad.sides
        )
        along, across = np.meshgrid(*shares, indexing="ij")
        x, y = np.moveaxis(quad.lines(along, across)[..., :2], -1, 0)
        grid = shapely.intersects_xy(area.buffer(margin + resolution / 2), x, y)
        along, across = along[grid], across[grid]

        low, high = heights
        travel = max(
            _travel(view, quad, heights) * pixel / resolution
            for view, pixel in zip(views, pixels, strict=True)
        )
        count = min(math.ceil(travel / _LEVEL_SPACING), _MOST_LEVELS) + 2
        knots = np.linspace(low, high, min(math.ceil(travel / _KNOT_SPACING), 100) + 2)
        points = quad.points(along[:, None], across[:, None], knots)
        levels = np.empty((len(along), count, len(views)), np.float32)
        for index, (view, pixel) in enumerate(zip(views, pixels, strict=True)):
            patch, tracks = _patch(
                view, view.camera.project(points), resolution / pixel, sampling.neighbourhood
            )
            read_along_tracks(patch, tracks, levels, index)
        # A sample in the margin takes the height of the edge beside it.
        lines = quad.at_height(low).lines(along.clip(0, 1), across.clip(0, 1))
        leans = np.nan_to_num([lean(view.camera, middle) for view in views])
        greys = Greys(lines, levels, float(low), (high - low) / (count - 1))
        return cls(quad, resolution, grid, along, across, leans, greys)

    @property
    def all(self) -> np.ndarray:
        return np.arange(len(self.along))

    @property
    def pixel_height(self) -> float:
        """The change of height that shifts the widest pair against each other by one pixel."""
        bases = np.linalg.norm(self.leans - self.leans[0], axis=1)
        return float(self.resolution / max(bases.max(), 1e-3))

    def points(self, planes: np.ndarray) -> np.ndarray:
        """(samples, 3) on a roof."""
        lines, low = self.greys.lines, self.greys.low
        above = planes[:, 0] + lines[:, :2] @ planes[:, 1:].T - low
        rise = above / np.maximum(1 - lines[:, 2:] @ planes[:, 1:].T, 1e-9)
        return self.quad.points(self.along, self.across, low + rise.min(axis=1))

    def seen(self, planes: np.ndarray) -> np.ndarray:
        """(views, samples): the grey levels on a roof, each view's scaled to a mean size of 1."""
        seen = np.empty((self.greys.levels.shape[2], len(self.along)), np.float32)
        transfer(self.greys, self.all, planes.copy(), seen)
        sizes = np.nansum(np.abs(seen), axis=1) / np.isfinite(seen).sum(axis=1).clip(1)
        return seen / sizes.clip(1e-6)[:, None]

    def outliers(self, planes: np.ndarray) -> np.ndarray:
        """Whether each sample lies in a spot whose residuals are well above the median."""
        seen = self.seen(planes)
        residual = self._local_mean(np.abs(seen[1:] - seen[0]))
        contrast = self._local_mean(np.abs(seen[1:]) + np.abs(seen[0]))
        limit = np.maximum(_OUTLIER_MEDIANS * np.median(residual), _OUTLIER_SHARE * contrast)
        return residual > limit

    def agreements(self, planes: np.ndarray) -> np.ndarray:
        """Whether the views agree that each sample is lighter or darker than its surroundings.

        From -1 to 1, and 0 by chance. Signs count alike, so a few strong edges cannot raise a mean.
        """
        seen = self.seen(planes)
        signs = np.sign(seen) * (np.abs(seen) > _FAINT)
        products = signs[1:] * signs[0]
        return np.nansum(products, axis=0) / np.isfinite(products).sum(axis=0).clip(1)

    def _local_mean(self, pairs: np.ndarray) -> np.ndarray:
        """Over the pairs of views, and over each sample's neighbours."""
        sums, counts = np.zeros((2, *self.grid.shape))
        sums[self.grid], counts[self.grid] = np.nansum(pairs, 0), np.isfinite(pairs).sum(0)
        sums, counts = (ndimage.uniform_filter(layer, 3)[self.grid] for layer in (sums, counts))
        return sums / counts.clip(1e-3)


def _travel(view: View, quad: Quad, heights: tuple[float, float]) -> float:
    """The pixels by which a corner would move from one height to the other, at its fastest."""
    z = np.linspace(*heights, 17)
    pixels = view.camera.project(quad.points([[0], [1], [1], [0]], [[0], [0], [1], [1]], z))
    size = np.array(view.camera.shape[::-1])
    moves = np.linalg.norm(np.diff(pixels.clip(-size / 2, 1.5 * size), axis=1), axis=-1)
    return float(np.nan_to_num(moves).max()) * (len(z) - 1)


def _patch(
    view: View, tracks: np.ndarray, scale: float, neighbourhood: float
) -> tuple[np.ndarray, np.ndarray]:
    """The image under the tracks, freed of its local offset and gain, and the tracks in it.

    `scale` is the number of its pixels across one of the working resolution.
    """
    step = max(int(scale), 1)
    margin = math.ceil(3 * neighbourhood * scale)
    window = Window.around(tracks, margin).clipped(view.camera.shape)
    grey = view.read(window, step).astype(float)
    known = np.isfinite(grey)
    if not known.any():
        return np.zeros((0, 0), np.float32), tracks

    def smooth(values: np.ndarray, sigma: float) -> np.ndarray:
        sigma *= scale / step
        weights = 1.0 if known.all() else ndimage.gaussian_filter(1.0 * known, sigma).clip(1e-6)
        return ndimage.gaussian_filter(np.where(known, values, 0), sigma) / weights

    grey -= grey[known].mean()
    detail = smooth(grey, _BLUR) - smooth(grey, neighbourhood)
    # The floor keeps the noise of plain surfaces from growing as strong as real texture.
    floor = 0.25 * np.mean(detail[known] ** 2) + 1e-12
    detail /= np.sqrt(smooth(detail**2, neighbourhood) + floor)
    return np.where(known, detail, np.nan).astype(np.float32), window.to_patch(tracks, step)
