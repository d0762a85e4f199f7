"""The shapes of the 3D view as PyVista's meshes and actors, and picking among them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkPlane
from vtkmodules.vtkRenderingCore import vtkCellPicker, vtkRenderer

from demviewer.panes.scene.shapes import Drape, Drawable


class Hit(NamedTuple):
    shape: Drawable
    cell: int
    point: np.ndarray  # local, without the exaggeration


class Actors:
    """An actor for each shape on show. One that stays from frame to frame keeps its buffers."""

    def __init__(self, renderer: pv.Renderer) -> None:
        front = vtkRenderer()
        front.SetLayer(1)
        front.SetActiveCamera(renderer.camera)
        renderer.GetRenderWindow().SetNumberOfLayers(2)
        renderer.GetRenderWindow().AddRenderer(front)
        self._layers = renderer, front
        self._actors: dict[Drawable, pv.Actor] = {}
        self._textures: dict[Drape, pv.Texture] = {}
        self._clipping = vtkPlane()
        self._exaggeration = 1.0

    def show(
        self,
        shapes: Sequence[Drawable],
        hidden: Collection[Drawable],
        exaggeration: float,
        pixel_ratio: float,
    ) -> None:
        shapes = [shape for shape in shapes if len(shape.cells)]
        drapes = {shape.drape for shape in shapes if shape.drape}
        self._textures = {each: self._textures.get(each) or _texture_of(each) for each in drapes}
        self._exaggeration = exaggeration
        for shape in self._actors.keys() - set(shapes):
            self._layers[shape.in_front].RemoveActor(self._actors.pop(shape))
        for shape in shapes:
            if (actor := self._actors.get(shape)) is None:
                actor = self._actors[shape] = _actor_of(shape)
                actor.SetTexture(self._textures[shape.drape] if shape.drape else None)
                self._layers[shape.in_front].AddActor(actor)
            actor.SetVisibility(shape not in hidden)
            actor.SetScale(1, 1, exaggeration)
            actor.prop.line_width = actor.prop.point_size = shape.pixels * pixel_ratio
        self._layers[1].SetDraw(any(shape.in_front for shape in shapes))

    def clip(self, shapes: Collection[Drawable], origin: np.ndarray, normal: np.ndarray) -> None:
        """Of those shapes, draw and pick only what lies on the side that the normal points to."""
        self._clipping.SetOrigin(*origin)
        self._clipping.SetNormal(*normal)
        for shape, actor in self._actors.items():
            mapper = actor.GetMapper()
            if bool(mapper.GetNumberOfClippingPlanes()) != (shape in shapes):
                mapper.RemoveAllClippingPlanes()
                if shape in shapes:
                    mapper.AddClippingPlane(self._clipping)

    def pick(self, x: float, y: float, among: Collection[Drawable]) -> Hit | None:
        """What lies under a pixel, counted from the bottom left."""
        shapes = {self._actors[each]: each for each in among if each in self._actors}
        picker = vtkCellPicker()
        picker.SetTolerance(1e-6)
        picker.PickFromListOn()
        for actor in shapes:
            picker.AddPickList(actor)
        if not picker.Pick(x, y, 0, self._layers[0]):
            return None
        point = np.divide(picker.GetPickPosition(), (1, 1, self._exaggeration))
        return Hit(shapes[picker.GetActor()], picker.GetCellId(), point)


def _actor_of(shape: Drawable) -> pv.Actor:
    mapper = pv.DataSetMapper(shape.mesh)
    mapper.SetScalarVisibility(not isinstance(shape.colours, str))
    mapper.SetColorModeToDirectScalars()
    mapper.SetResolveCoincidentTopologyToPolygonOffset()
    if shape.nearer:
        mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, -shape.nearer)
        mapper.SetRelativeCoincidentTopologyPointOffsetParameter(-shape.nearer)
    actor = pv.Actor(mapper=mapper)
    look = actor.prop
    look.color = shape.colours if isinstance(shape.colours, str) else "white"
    look.opacity, look.lighting, look.interpolation = shape.opacity, shape.lit, "flat"
    look.ambient, look.diffuse = (0.5, 0.62) if shape.lit else (0, 1)
    look.culling = "back" if shape.closed else "none"
    look.render_points_as_spheres = shape.lit and shape.cells.shape[1] == 1
    return actor


def _texture_of(drape: Drape) -> pv.Texture:
    texture = pv.Texture(drape.rgb[::-1])
    texture.interpolate, texture.repeat = drape.smooth, False
    return texture
