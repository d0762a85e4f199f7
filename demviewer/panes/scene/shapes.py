"""What the 3D view draws, as plain values that any thread may read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from demviewer.panes.scene.camera import Orbit
from engine.surface.dem import Bounds


@dataclass(frozen=True, eq=False)
class Drape:
    """A picture of the map, which colours whatever lies under it."""

    rgb: np.ndarray  # with row 0 south
    bounds: Bounds


@dataclass(frozen=True, eq=False)
class Drawable:
    """Triangles, edges or points, by the width of `cells`. A new look takes a new shape."""

    vertices: np.ndarray  # (n, 3)
    cells: np.ndarray  # (m, 3), (m, 2) or (m, 1) indices
    colours: str | np.ndarray = "#ffffff"  # one, or uint8 RGB for each cell
    lit: bool = False
    opacity: float = 1.0
    pixels: float = 1.0  # the width of edges and points
    nearer: float = 0.0  # steps of the depth buffer by which edges and points come forward
    in_front: bool = False  # of all shapes that are not
    closed: bool = False  # so its back faces are never seen
    drape: Drape | None = None

    @classmethod
    def points(cls, vertices: np.ndarray, colours: str | np.ndarray, **style: Any) -> "Drawable":
        return cls(vertices, np.arange(len(vertices))[:, None], colours, **style)

    def hit(self, eye: np.ndarray, way: np.ndarray) -> tuple[float, int] | None:
        """The nearest triangle that a ray meets: how many times `way` from the eye, and which."""
        across = np.linalg.svd(way[None])[2][1:]
        seen = (self.vertices - eye) @ across.T  # the ray is now the origin
        quadrants = ((seen[:, 0] > 0) + 2 * (seen[:, 1] > 0)).astype(np.uint8)
        a, b, c = (quadrants[corner] for corner in self.cells.T)
        near = np.flatnonzero((a ^ b) | (a ^ c) == 3)
        x, y = seen[self.cells[near]].transpose(2, 0, 1)
        weights = np.cross(x, y)
        inside = ((weights >= 0).all(axis=1) | (weights <= 0).all(axis=1)) & weights.any(axis=1)
        near, weights = near[inside], weights[inside]
        depths = (self.vertices[self.cells[near]] - eye) @ way / (way @ way)
        depths = (depths * weights).sum(axis=1) / weights.sum(axis=1)
        ahead = zip(depths[depths > 0].tolist(), near[depths > 0].tolist(), strict=True)
        return min(ahead, default=None)


@dataclass(frozen=True, eq=False)
class Scene:
    """All that one picture needs."""

    shapes: tuple[Drawable, ...]
    orbit: Orbit
    exaggeration: float
    sun: tuple[float, float, float]  # the way towards it
    background: str
    size: tuple[int, int]  # in the screen's own pixels
    pixel_ratio: float
    smooth: bool = False
