"""The section: an upright plane on a line of the map, which cuts the model and the DEM."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from demviewer.document.sampling import dem_heights
from demviewer.document.site import Site
from demviewer.document.symbology import Swatches
from demviewer.panes.scene.camera import Orbit
from demviewer.panes.scene.shapes import Drawable
from engine.surface.dem import Bounds

_DEM, _CUT, _PLANE = "#e6194b", "#56606e", "#00a86b"
SECTION_LEGEND = Swatches((("DEM in the section", _DEM), ("model", _CUT)))
_ABOVE, _BELOW = 3.0, 1.5  # metres by which the plane passes the heights along it
_MOST_SAMPLES = 6000

type Plane = tuple[np.ndarray, np.ndarray]  # a point and the normal


@dataclass(frozen=True, eq=False)
class Section:
    """The plane over a line, between two heights."""

    ends: np.ndarray  # (2, 2)
    low: float
    high: float

    @classmethod
    def on(cls, line: shapely.LineString, site: Site) -> Section:
        ends = shapely.get_coordinates(line)[[0, -1]]
        heights = np.concatenate(site.heights_at(*np.linspace(ends[0], ends[1], 400).T))
        known = heights[np.isfinite(heights)]
        known = known if len(known) else site.in_view.heights[np.isfinite(site.in_view.heights)]
        low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
        return cls(ends, float(low) - _BELOW, float(high) + _ABOVE)

    @property
    def origin(self) -> np.ndarray:
        return np.append(self.ends.mean(axis=0), self.high)

    @property
    def normal(self) -> np.ndarray:
        east, north = self.ends[1] - self.ends[0]
        return np.array([-north, east, 0]) / np.hypot(east, north)

    @property
    def top_corners(self) -> np.ndarray:
        return np.column_stack([self.ends, np.full(2, self.high)])

    def facing_away(self, orbit: Orbit) -> Plane:
        """With the normal that points away from the eye, to what stays on show."""
        ahead = -orbit.axes()[2] if orbit.orthographic else self.origin - orbit.eye
        return self.origin, self.normal if ahead @ self.normal >= 0 else -self.normal

    def pushed(self, metres: float, end: int | None) -> shapely.LineString:
        """Its line, moved along the normal: all of it, or one end, which turns it."""
        shares = np.ones(2) if end is None else np.arange(2) == end
        return shapely.LineString(self.ends + metres * np.outer(shares, self.normal[:2]))

    def plane_shapes(self) -> list[Drawable]:
        """The plane itself, its frame, and the handles that push and turn it."""
        corners = np.vstack([self.top_corners, self.top_corners[::-1]])
        corners[2:, 2] = self.low
        frame = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
        handles = np.vstack([self.top_corners, self.origin])
        return [
            Drawable(
                corners, np.array([(0, 1, 2), (0, 2, 3)]), _PLANE, opacity=0.07, in_front=True
            ),
            Drawable.segments(frame, _PLANE, pixels=2, nearer=2),
            Drawable.points(handles, _PLANE, lit=True, pixels=13, in_front=True),
        ]

    def dem_shapes(self, site: Site, bounds: Bounds) -> list[Drawable]:
        """The DEM's own cells in the plane, since the terrain's mesh is coarser."""
        box, middle = shapely.box(*bounds), self.origin[:2]
        reach = (box.length + box.distance(shapely.Point(middle))) * self.normal[1::-1] * (1, -1)
        chord = box & shapely.LineString([middle - reach, middle + reach])
        if not chord.length:
            return []
        count = min(round(3 * chord.length / site.pixel) + 2, _MOST_SAMPLES)
        start, end = shapely.get_coordinates(chord)[[0, -1]]
        x, y = np.linspace(start, end, count).T
        points = np.column_stack([x, y, dem_heights(site, x, y)])
        ends = np.stack([points[:-1], points[1:]], axis=1)
        known = ends[np.isfinite(ends).all(axis=(1, 2))]
        return [Drawable.segments(known, _DEM, pixels=2.5, in_front=True)]

    def cut_faces(self, surfaces: Sequence[Drawable], site: Site) -> list[Drawable]:
        """The solids' cross-section: what lies under each line in which the plane meets a roof."""
        tops = [np.zeros((0, 2, 3))]
        for surface in surfaces:
            sides = (surface.vertices - self.origin) @ self.normal
            if len(surface.cells) and sides.min() < 0 < sides.max():
                cut = surface.mesh.slice(normal=self.normal, origin=self.origin)
                tops.append(cut.points[cut.lines.reshape(-1, 3)[:, 1:]])
        top = np.concatenate(tops)
        bottom = top.copy()
        ground = site.heights_at(*top.reshape(-1, 3).T[:2])[1].reshape(-1, 2)
        bottom[..., 2] = np.minimum(np.nan_to_num(ground, nan=self.low), top[..., 2])
        starts = 4 * np.arange(len(top))[:, None, None]
        triangles = (starts + np.array([(0, 1, 3), (0, 3, 2)])).reshape(-1, 3)
        return [Drawable(np.concatenate([top, bottom], axis=1).reshape(-1, 3), triangles, _CUT)]
