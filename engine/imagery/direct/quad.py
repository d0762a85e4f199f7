"""The outline of a roof whose height is not yet known."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.errors import InputError
from engine.imagery.view import View

_LEAST_FILL = 0.6  # of its bounding rectangle; a four-sided outline that fills less is a triangle


@dataclass(frozen=True, eq=False)
class Quad:
    """Four lines on which the corners A, B, C, D slide, counter-clockwise from above.

    They are vertical for an outline on the map, and lines of sight for one fixed in an image.
    A place on the roof is named by two shares: `along` from side AD to BC, `across` from AB to DC.
    """

    corners: np.ndarray  # (4, 2), at `height`
    leans: np.ndarray  # (4, 2), their movement per metre of height
    height: float = 0.0
    area: shapely.Polygon | None = None  # the roof, if it does not fill the four corners
    view: View | None = None  # the image that it is fixed in

    @classmethod
    def on_map(cls, outline: shapely.Polygon) -> Quad:
        """An outline with other than four corners gets the roof of its bounding rectangle."""
        hull = outline.convex_hull.simplify(0.01)
        box = shapely.oriented_envelope(outline)
        if len(hull.exterior.coords) != 5 or hull.area < _LEAST_FILL * box.area:
            hull = box
        corners = shapely.get_coordinates(shapely.orient_polygons(hull))[:4]
        return cls(corners, np.zeros((4, 2)), area=outline)

    @classmethod
    def in_image(cls, view: View, clicks: ArrayLike, heights: tuple[float, float]) -> Quad:
        """Four (column, row) corners, in any order. `heights` bound the roof's."""
        low, high = heights
        below, above = (view.camera.locate(clicks, z)[:, :2] for z in (low, high))
        if not np.isfinite([below, above]).all():
            cause = f"The corners' lines of sight do not pass from {high:g} m down to {low:g} m."
            raise InputError(view.name, cause, "Give heights that lie below the camera.")
        hull = shapely.MultiPoint(below).convex_hull
        if len(below) != 4 or shapely.get_num_coordinates(hull) != 5:
            cause = "The corners do not form a convex outline with four sides."
            raise InputError(view.name, cause, "Click the four outer corners of one roof.")
        east, north = (below - below.mean(axis=0)).T
        order = np.argsort(np.arctan2(north, east))
        return cls(below[order], (above - below)[order] / (high - low), low, view=view)

    def at_height(self, height: float) -> Quad:
        corners = self.corners + self.leans * (height - self.height)
        return replace(self, corners=corners, height=height)

    def turned(self) -> Quad:
        """The same outline from its next corner, so that `along` and `across` change places."""
        return replace(self, corners=np.roll(self.corners, -1, 0), leans=np.roll(self.leans, -1, 0))

    @property
    def polygon(self) -> shapely.Polygon:
        return self.area or shapely.Polygon(self.corners)

    @property
    def sides(self) -> tuple[float, float]:
        """The mean lengths along and across."""
        ab, bc, cd, da = np.linalg.norm(np.roll(self.corners, -1, 0) - self.corners, axis=1)
        return (ab + cd) / 2, (bc + da) / 2

    def lines(self, along: ArrayLike, across: ArrayLike) -> np.ndarray:
        """(..., 4): x and y at `height`, then the lean, of the lines through places on the roof."""
        s, t = np.asarray(along)[..., None], np.asarray(across)[..., None]
        a, b, c, d = np.hstack([self.corners, self.leans])
        return a + s * (b - a) + t * (d - a) + s * t * (a - b + c - d)

    def points(self, along: ArrayLike, across: ArrayLike, z: ArrayLike) -> np.ndarray:
        """(..., 3): places on the roof, were they at the heights `z`."""
        lines, z = self.lines(along, across), np.asarray(z)[..., None]
        flat = lines[..., :2] + lines[..., 2:] * (z - self.height)
        return np.concatenate([flat, np.broadcast_to(z, flat[..., :1].shape)], axis=-1)

    def corners_on(self, planes: np.ndarray) -> np.ndarray:
        """(..., 4, 3): where each corner's line meets its own plane, z = k + a x + b y."""
        k, slopes = planes[..., 0], planes[..., 1:]
        above = k + np.sum(slopes * self.corners, axis=-1) - self.height
        rise = (above / (1 - np.sum(slopes * self.leans, axis=-1)))[..., None]
        return np.concatenate([self.corners + self.leans * rise, self.height + rise], axis=-1)
