"""What the image methods ask of a camera, whether a frame camera or a satellite's RPCs."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike


class Camera(Protocol):
    """What maps points to pixels, and pixels to lines of sight.

    Points are in local metres. A pixel is (column, row), with pixel centres at integers.
    """

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, columns) of the image."""

    def project(self, points: ArrayLike) -> np.ndarray:
        """(..., 3) points to (..., 2) pixels; NaN where the camera cannot see, as behind it."""

    def locate(self, pixels: ArrayLike, z: ArrayLike) -> np.ndarray:
        """(..., 3): where the lines of sight of (..., 2) pixels reach the heights `z`."""


def sees(camera: Camera, points: ArrayLike) -> np.ndarray:
    """Whether each point falls inside the image."""
    pixels = camera.project(points)
    return np.all((pixels >= 0) & (pixels <= np.array(camera.shape[::-1]) - 1), axis=-1)


def pixel_size(camera: Camera, point: ArrayLike) -> float:
    """The side, in metres, of the level square that one pixel covers at a point."""
    here, east, north = camera.project(np.asarray(point) + np.eye(3, k=-1))
    (a, b), (c, d) = east - here, north - here
    return float(abs(a * d - b * c) ** -0.5)


def lean(camera: Camera, points: ArrayLike) -> np.ndarray:
    """(..., 2): how far the line of sight through a point moves on the map as it rises a metre.

    The distance between two cameras' leans is their base-to-height ratio.
    """
    points = np.asarray(points, dtype=float)
    return (camera.locate(camera.project(points), points[..., 2] + 1) - points)[..., :2]
