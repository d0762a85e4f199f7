"""Scenes drawn by VTK on a thread of their own, since a frame in software can take 100 ms.

That thread alone touches VTK and OpenGL. The window gives it values and gets pictures back.
"""

import ctypes
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import vtkmodules.vtkRenderingOpenGL2 as opengl
from PySide6.QtGui import QImage, QOffscreenSurface, QOpenGLContext
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints, vtkUnsignedCharArray
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkImageData, vtkPolyData
from vtkmodules.vtkRenderingCore import (
    vtkActor,
    vtkLight,
    vtkMapper,
    vtkPolyDataMapper,
    vtkRenderer,
    vtkTexture,
)

from demviewer.document.symbology import rgb
from demviewer.panes.scene.camera import VIEW_ANGLE
from demviewer.panes.scene.opengl import wanted_format
from demviewer.panes.scene.shapes import Drape, Drawable, Scene
from engine.priority import Priority, give_way, with_priority

# Of the distance. Edges are drawn a fixed step of the depth buffer in front of their faces, which
# is then about a pixel's worth. VTK's own choice makes it metres, and hidden edges show through.
_NEAR_PLANE = 0.08
_GL_LEQUAL = 0x0203


class SceneRenderer:
    """Make it and close it on the window's thread."""

    def __init__(self) -> None:
        self._surface = QOffscreenSurface()
        self._surface.setFormat(wanted_format())
        self._surface.create()
        self._thread = ThreadPoolExecutor(1, "3D view")
        self._canvas: _Canvas | None = None

    def draw(self, scene: Scene) -> "Future[QImage]":
        return self._thread.submit(self._draw, scene)

    def close(self) -> None:
        self._thread.submit(self._release)
        self._thread.shutdown()

    def _draw(self, scene: Scene) -> QImage:
        self._canvas = self._canvas or _Canvas(self._surface)
        with with_priority(Priority.BACKGROUND if scene.smooth else Priority.SCENE):
            return self._canvas.draw(scene)

    def _release(self) -> None:
        if self._canvas:
            self._canvas.release()
        self._canvas = None


class _Canvas:
    """A render window with no screen, and an actor for each shape that it drew last."""

    def __init__(self, surface: QOffscreenSurface) -> None:
        self._context = context = QOpenGLContext()
        context.setFormat(wanted_format())
        if not (context.create() and context.makeCurrent(surface)):
            raise RuntimeError("OpenGL could not be started")
        self._find_function = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)(
            lambda name: int(context.getProcAddress(name) or 0)
        )
        # Unlike Qt's and VTK's own calls, this one lets other threads run while it waits.
        self._finish = ctypes.CFUNCTYPE(None)(int(context.getProcAddress(b"glFinish")))
        self._window = window = opengl.vtkGenericOpenGLRenderWindow()
        window.SetOpenGLSymbolLoader2(ctypes.cast(self._find_function, ctypes.c_void_p).value, 0)
        window.SetIsCurrent(True)
        window.SetOwnContext(False)
        window.SetMultiSamples(0)
        window.SetFrameBlitModeToNoBlit()
        window.OpenGLInitContext()
        window.OpenGLInit()
        window.GetState().vtkglDepthFunc(_GL_LEQUAL)
        window.SetForceMaximumHardwareLineWidth(1)
        window.SetReadyForRendering(True)
        window.SetNumberOfLayers(2)
        vtkMapper.SetResolveCoincidentTopologyToPolygonOffset()
        self._layers = back, front = vtkRenderer(), vtkRenderer()
        front.SetLayer(1)
        front.SetActiveCamera(back.GetActiveCamera())
        self._sun = vtkLight(intensity=0.55)
        # From beside and below the eye, so that the two walls in view differ, and neither is dull.
        lamp = vtkLight(position=(-0.5, -0.35, 1), intensity=0.6)
        lamp.SetLightTypeToCameraLight()
        for light in self._sun, lamp:
            back.AddLight(light)
        for layer in self._layers:
            window.AddRenderer(layer)
        self._actors: dict[Drawable, vtkActor] = {}
        self._textures: dict[Drape, vtkTexture] = {}

    def draw(self, scene: Scene) -> QImage:
        self._take_shapes(scene)
        (back, front), (width, height), orbit = self._layers, scene.size, scene.orbit
        camera = back.GetActiveCamera()
        camera.SetViewAngle(VIEW_ANGLE)
        camera.SetFocalPoint(*orbit[:3])
        camera.SetPosition(*orbit.eye)
        camera.SetViewUp(*orbit.axes()[1])
        back.ResetCameraClippingRange()
        near = _NEAR_PLANE * orbit.distance
        camera.SetClippingRange(near, max(camera.GetClippingRange()[1], 2 * near))
        self._sun.SetPosition(*scene.sun)
        back.SetBackground(_shares(scene.background))
        back.SetUseFXAA(scene.smooth)
        front.SetDraw(any(shape.in_front for shape in scene.shapes))
        self._window.SetSize(width, height)
        give_way()
        self._window.Render()
        self._finish()
        pixels = vtkUnsignedCharArray()
        self._window.GetRGBACharPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        upright = np.ascontiguousarray(vtk_to_numpy(pixels).reshape(height, width, 4)[::-1])
        picture = QImage(upright.data, width, height, QImage.Format.Format_RGBX8888)
        picture = picture.convertToFormat(QImage.Format.Format_RGB32)
        picture.setDevicePixelRatio(scene.pixel_ratio)
        return picture

    def release(self) -> None:
        self._window.Finalize()
        self._window.SetIsCurrent(False)
        self._context.doneCurrent()

    def _take_shapes(self, scene: Scene) -> None:
        shapes = [shape for shape in scene.shapes if len(shape.cells)]
        drapes = {shape.drape for shape in shapes if shape.drape}
        self._textures = {each: self._textures.get(each) or _texture_of(each) for each in drapes}
        for shape in self._actors.keys() - set(shapes):
            self._layers[shape.in_front].RemoveActor(self._actors.pop(shape))
        for shape in shapes:
            if shape not in self._actors:
                give_way()
                self._actors[shape] = _actor_of(shape)
                self._actors[shape].SetTexture(shape.drape and self._textures[shape.drape])
                self._layers[shape.in_front].AddActor(self._actors[shape])
            actor, pixels = self._actors[shape], shape.pixels * scene.pixel_ratio
            actor.SetScale(1, 1, scene.exaggeration)
            actor.GetProperty().SetLineWidth(pixels)
            actor.GetProperty().SetPointSize(pixels)


def _actor_of(shape: Drawable) -> vtkActor:
    mapper = vtkPolyDataMapper()
    mapper.SetInputData(_mesh_of(shape))
    mapper.SetColorModeToDirectScalars()
    if shape.nearer:
        mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, -shape.nearer)
        mapper.SetRelativeCoincidentTopologyPointOffsetParameter(-shape.nearer)
    actor = vtkActor(mapper=mapper)
    look = actor.GetProperty()
    look.SetColor(_shares(shape.colours if isinstance(shape.colours, str) else "#ffffff"))
    look.SetOpacity(shape.opacity)
    look.SetLighting(shape.lit)
    look.SetInterpolationToFlat()
    look.SetAmbient(0.5 if shape.lit else 0)
    look.SetDiffuse(0.62 if shape.lit else 1)
    look.SetBackfaceCulling(shape.closed)
    look.SetRenderPointsAsSpheres(shape.lit and shape.cells.shape[1] == 1)
    return actor


def _mesh_of(shape: Drawable) -> vtkPolyData:
    mesh, points, cells, corners = vtkPolyData(), vtkPoints(), vtkCellArray(), shape.cells.shape[1]
    points.SetData(numpy_to_vtk(shape.vertices.astype(np.float32), deep=True))
    cells.SetData(corners, numpy_to_vtk(shape.cells.astype(np.int64).ravel(), deep=True))
    mesh.SetPoints(points)
    (mesh.SetVerts, mesh.SetLines, mesh.SetPolys)[corners - 1](cells)
    if not isinstance(shape.colours, str):
        values = mesh.GetPointData() if corners == 1 else mesh.GetCellData()
        values.SetScalars(numpy_to_vtk(shape.colours, deep=True))
    if shape.drape:
        low, high = np.reshape(shape.drape.bounds, (2, 2))
        shares = ((shape.vertices[:, :2] - low) / (high - low)).astype(np.float32)
        mesh.GetPointData().SetTCoords(numpy_to_vtk(shares, deep=True))
    return mesh


def _texture_of(drape: Drape) -> vtkTexture:
    image, texture = vtkImageData(), vtkTexture()
    image.SetDimensions(drape.rgb.shape[1], drape.rgb.shape[0], 1)
    image.GetPointData().SetScalars(numpy_to_vtk(drape.rgb.reshape(-1, 3), deep=True))
    texture.SetInputData(image)
    texture.InterpolateOn()
    texture.RepeatOff()
    return texture


def _shares(colour: str) -> list[float]:
    return [value / 255 for value in rgb(colour)]
