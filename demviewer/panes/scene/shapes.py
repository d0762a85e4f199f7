"""What the 3D view draws, as plain values that any thread may make."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.surface.dem import Bounds

if TYPE_CHECKING:
    import pyvista as pv


@dataclass(frozen=True, eq=False)
class Drape:
    """A picture of the map, which colours whatever lies under it."""

    rgb: np.ndarray  # with row 0 south
    bounds: Bounds
    smooth: bool = True  # or else each pixel shows as a square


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
    def points(cls, vertices: np.ndarray, colours: str | np.ndarray, **style: Any) -> Drawable:
        return cls(vertices, np.arange(len(vertices))[:, None], colours, **style)

    @classmethod
    def segments(cls, ends: np.ndarray, colour: str, **style: Any) -> Drawable:
        """From (n, 2, 3) ends."""
        return cls(ends.reshape(-1, 3), np.arange(2 * len(ends)).reshape(-1, 2), colour, **style)

    @cached_property
    def mesh(self) -> pv.PolyData:
        """For the window's thread alone."""
        import pyvista as pv  # slow to load, and absent from a window without OpenGL

        corners = self.cells.shape[1]
        cells = pv.CellArray.from_regular_cells(self.cells, deep=True)
        kind: dict[str, Any] = {("verts", "lines", "faces")[corners - 1]: cells}
        mesh = pv.PolyData(self.vertices.astype(np.float32), **kind)
        if not isinstance(self.colours, str):
            values = mesh.point_data if corners == 1 else mesh.cell_data
            values.set_scalars(self.colours, "colours")
        if self.drape:
            low, high = np.reshape(self.drape.bounds, (2, 2))
            shares = (self.vertices[:, :2] - low) / (high - low)
            mesh.active_texture_coordinates = shares.astype(np.float32)
        return mesh
