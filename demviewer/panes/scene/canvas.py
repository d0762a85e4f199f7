"""PyVista's Qt widget, kept in step with the scene's content and its orbiting camera."""

import math
import time

import pyvista as pv
from PySide6.QtCore import QEvent, QPointF, QSize, Signal
from PySide6.QtGui import QImage, QKeyEvent
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor

from demviewer import theme
from demviewer.document.document import Document
from demviewer.panes.scene.actors import Actors, Hit
from demviewer.panes.scene.camera import VIEW_ANGLE, Orbit
from demviewer.panes.scene.content import SceneContent
from demviewer.panes.scene.shapes import Drawable
from demviewer.redraw import Redraw
from demviewer.worker import Worker

_STILL_SECONDS = 0.3  # after the camera has moved; then the picture gets its full detail
_REDRAWN_ON = QEvent.Type.Show, QEvent.Type.Resize, QEvent.Type.PaletteChange
# Of the distance. Edges are drawn a fixed step of the depth buffer in front of their faces, which
# is then about a pixel's worth. VTK's own choice makes it metres, and hidden edges show through.
_NEAR_PLANE = 0.08


class SceneCanvas(QtInteractor):
    """Draws a frame only when something has changed, and a rough one while that goes on."""

    drawn = Signal()

    def __init__(self, parent: QWidget, document: Document, worker: Worker) -> None:
        super().__init__(parent, multi_samples=0, auto_update=False, lighting="none")
        self.orbit = Orbit()
        self.content = SceneContent(self, document, worker)
        self.is_rough = False  # the frame on show
        self._document = document
        self._scene_actors = Actors(self.renderer)
        self._sun = pv.Light(intensity=0.55)
        # From beside and below the eye, so that the two walls in view differ, and neither is dull.
        lamp = pv.Light(position=(-0.5, -0.35, 1), intensity=0.6, light_type="camera light")
        for light in self._sun, lamp:
            self.add_light(light)
        self._awaits_painting = False
        self._drawn_from: tuple = ()
        self._redraw = Redraw(self, self._draw, urgent=True)
        self._still = Redraw(self, self.request_frame, _STILL_SECONDS)
        self.content.changed.connect(self.request_frame)
        self.setAcceptDrops(False)  # they are the window's
        self.setMinimumSize(160, 120)

    @property
    def is_stale(self) -> bool:
        """Whether a newer frame is on its way."""
        is_due = self._awaits_painting and not self.visibleRegion().isEmpty()
        return is_due or self._redraw.isActive() or self.content.is_stale

    def request_frame(self) -> None:
        """Requests that pile up become one."""
        self._redraw.request()

    def move_camera(self, orbit: Orbit) -> None:
        self.orbit = orbit
        self._still.stop()
        self._still.request()
        self.request_frame()

    def snapshot(self) -> QImage:
        """Drawn now, in full detail and at its present size."""
        self._take_scene(rough=False)
        return self.grabFramebuffer()

    def pick(self, at: QPointF, among: list[Drawable]) -> Hit | None:
        ratio = self.devicePixelRatioF()
        self._aim_camera()
        return self._scene_actors.pick(at.x() * ratio, (self.height() - at.y()) * ratio, among)

    def sizeHint(self) -> QSize:
        return self.minimumSize()  # the workspaces share the room out

    def event(self, event: QEvent) -> bool:
        if event.type() in _REDRAWN_ON and "_still" in vars(self):
            self.request_frame()
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()  # VTK's own keys would, for one, turn the roofs into wires

    def paintGL(self) -> None:
        start = time.monotonic()
        super().paintGL()
        if self._awaits_painting:
            self._awaits_painting = False
            self.content.frame_seconds += time.monotonic() - start
            self.drawn.emit()

    def _draw(self) -> None:
        if not self.isVisible() or self.size().isEmpty():
            return
        if self.content.is_changing_roofs and self._drawn_from == (self.orbit, self.size()):
            return  # a frame of the old roofs would only delay that of the new ones
        self._drawn_from = self.orbit, self.size()
        document, start = self._document, time.monotonic()
        is_changing = document.run.state == "running" or bool(document.draft)
        self._take_scene(rough=is_changing or self._still.isActive())
        self.content.frame_seconds = time.monotonic() - start
        self._awaits_painting = True
        self.update()

    def _take_scene(self, rough: bool) -> None:
        display, actors = self._document.view.display, self._scene_actors
        scene = self.content.scene(self.orbit, self.orbit.span / self.height())
        hidden = scene.fine if self._still.isActive() and rough else scene.coarse
        actors.show(scene.shapes, hidden, display.exaggeration, self.devicePixelRatioF())
        actors.clip(scene.cut, *scene.cutting_plane)
        bearing, height = math.radians(display.azimuth), math.radians(display.altitude)
        self._sun.position = math.sin(bearing), math.cos(bearing), math.tan(min(height, 1.55))
        self.renderer.set_background(theme.current().canvas)
        self.renderer.SetUseFXAA(not rough)
        self.is_rough = rough
        self._aim_camera()

    def _aim_camera(self) -> None:
        orbit, camera = self.orbit, self.camera
        camera.parallel_projection, camera.parallel_scale = orbit.orthographic, orbit.span / 2
        camera.position, camera.focal_point, camera.up = orbit.eye, orbit[:3], orbit.axes()[1]
        camera.view_angle = VIEW_ANGLE
        self.renderer.reset_camera_clipping_range()
        if not orbit.orthographic:
            near = _NEAR_PLANE * orbit.distance
            camera.clipping_range = near, max(camera.clipping_range[1], 2 * near)
