"""VTK actors that are made once and refilled, which is far cheaper than adding meshes."""

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper, vtkRenderer

from demviewer.document.symbology import rgb
from engine.surface.dem import Bounds


class Actor(vtkActor):
    def __init__(self, renderer: vtkRenderer, lit: bool = True, colour: str = "#ffffff") -> None:
        super().__init__()
        self.SetMapper(vtkPolyDataMapper())
        self.GetMapper().SetColorModeToDirectScalars()
        self.set_colour(colour)
        surface = self.GetProperty()
        surface.SetLighting(lit)
        surface.SetInterpolationToFlat()
        surface.SetAmbient(0.5 if lit else 0)
        surface.SetDiffuse(0.62 if lit else 1)
        self.clear()
        renderer.AddActor(self)

    def set_colour(self, colour: str) -> None:
        self.GetProperty().SetColor([value / 255 for value in rgb(colour)])

    def clear(self) -> None:
        self._fill(pv.PolyData())

    def show_triangles(
        self,
        vertices: np.ndarray,
        triangles: np.ndarray,
        colours: np.ndarray | None = None,
        draped_over: Bounds | None = None,
    ) -> None:
        """`draped_over` is the area that the actor's texture covers."""
        if len(triangles) == 0:
            self.clear()
            return
        mesh = pv.PolyData.from_regular_faces(vertices.astype(np.float32), triangles, deep=True)
        if colours is not None:
            mesh.cell_data.set_scalars(colours, "colour", deep_copy=True)
        if draped_over:
            low, high = np.reshape(draped_over, (2, 2))
            mesh.active_texture_coordinates = (vertices[:, :2] - low) / (high - low)
        self._fill(mesh)

    def show_edges(self, vertices: np.ndarray, edges: np.ndarray) -> None:
        if len(edges) == 0:
            self.clear()
            return
        lines = pv.CellArray.from_regular_cells(edges, deep=True)
        self._fill(pv.PolyData(vertices.astype(np.float32), lines=lines))

    def show_points(self, points: np.ndarray, size: float, colours: np.ndarray | None) -> None:
        if len(points) == 0:
            self.clear()
            return
        cloud = pv.PolyData(points.astype(np.float32))
        if colours is not None:
            cloud.point_data.set_scalars(colours, "colour", deep_copy=True)
        self.GetProperty().SetPointSize(size)
        self._fill(cloud)

    def _fill(self, mesh: pv.PolyData) -> None:
        self.GetMapper().SetInputData(mesh)
        self.SetVisibility(mesh.n_points > 0)


def texture_of(picture: np.ndarray) -> pv.Texture:
    """From RGB with row 0 south."""
    texture = pv.Texture(np.ascontiguousarray(picture[::-1]))
    texture.interpolate = True
    texture.repeat = False
    return texture
