"""A camera that orbits a point with the horizon level."""

import math
from typing import NamedTuple

import numpy as np

VIEW_ANGLE = 28.0
_SPAN_PER_DISTANCE = 2 * math.tan(math.radians(VIEW_ANGLE / 2))


class Orbit(NamedTuple):
    """The point looked at, and where the eye is seen from there. Angles are in degrees."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    distance: float = 100.0
    bearing: float = 200.0  # clockwise from north
    elevation: float = 42.0
    orthographic: bool = False

    @property
    def span(self) -> float:
        """The metres from the bottom of the view to its top, at the point looked at."""
        return self.distance * _SPAN_PER_DISTANCE

    def spanning(self, metres: float) -> Orbit:
        return self._replace(distance=metres / _SPAN_PER_DISTANCE)

    def axes(self) -> np.ndarray:
        """Rows: to the right on screen, up on screen, and towards the eye."""
        bearing, elevation = math.radians(self.bearing), math.radians(self.elevation)
        level = np.array([math.sin(bearing), math.cos(bearing), 0])
        back = math.cos(elevation) * level + (0, 0, math.sin(elevation))
        right = np.array([-level[1], level[0], 0])
        return np.array([right, np.cross(back, right), back])

    @property
    def eye(self) -> np.ndarray:
        return self.distance * self.axes()[2] + (self.x, self.y, self.z)

    def on_screen(self, point: np.ndarray) -> tuple[float, float]:
        """Right and up from the middle of the view, in shares of its height."""
        right, up, back = self.axes() @ (point - self.eye)
        span = self.span if self.orthographic else -back * _SPAN_PER_DISTANCE
        return right / span, up / span

    def turned(self, right: float, up: float) -> Orbit:
        """Only the standard views are orthographic."""
        elevation = min(max(self.elevation + up, 0.0), 90.0)
        return self._replace(bearing=self.bearing + right, elevation=elevation, orthographic=False)

    def panned(self, right: float, up: float) -> Orbit:
        """By shares of the view's height: along the ground, unless it is orthographic."""
        if self.orthographic:
            x, y, z = (self[:3] + self.span * np.array([right, up]) @ self.axes()[:2]).tolist()
            return self._replace(x=x, y=y, z=z)
        span, (east, north, _) = self.span, self.axes()[0]
        ahead = up / max(math.sin(math.radians(self.elevation)), 0.3)
        dx, dy = span * (right * east - ahead * north), span * (right * north + ahead * east)
        return self._replace(x=self.x + dx, y=self.y + dy)

    def zoomed(self, factor: float, towards: np.ndarray) -> Orbit:
        """The point `towards` keeps its place on screen."""
        factor = max(factor, 3 / self.distance)
        x, y, z = (towards + factor * ((self.x, self.y, self.z) - towards)).tolist()
        return self._replace(x=x, y=y, z=z, distance=self.distance * factor)

    def framing(self, low: np.ndarray, high: np.ndarray, aspect: float) -> Orbit:
        """The view from the same direction, with a box just in view."""
        centre = (low + high) / 2
        corners = np.array(np.meshgrid(*zip(low, high, strict=True))).reshape(3, -1).T
        right, up, back = self.axes() @ (corners - centre).T
        reach = np.maximum(np.abs(right) / aspect, np.abs(up))
        back = back * (not self.orthographic)
        distance = float((back + reach / math.tan(math.radians(VIEW_ANGLE / 2))).max())
        x, y, z = centre.tolist()
        return self._replace(x=x, y=y, z=z, distance=distance)

    def towards(self, goal: Orbit, share: float) -> Orbit:
        turn = (goal.bearing - self.bearing + 180) % 360 - 180
        goal = goal._replace(bearing=self.bearing + turn)
        between = (a + share * (b - a) for a, b in zip(self[:-1], goal[:-1], strict=True))
        return Orbit._make([*between, goal.orthographic])
