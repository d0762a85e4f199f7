"""A widget that shows the latest picture of a scene, and has the next one drawn meanwhile."""

import math
import time
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QEvent, QPoint, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from demviewer import theme
from demviewer.document.document import Document
from demviewer.panes.scene.camera import Orbit
from demviewer.panes.scene.content import SceneContent
from demviewer.panes.scene.renderer import SceneRenderer
from demviewer.panes.scene.shapes import Scene
from demviewer.redraw import Redraw
from demviewer.worker import Worker

_STILL_SECONDS = 0.35  # then the picture is drawn once more, with smooth edges
_REDRAWN_ON = QEvent.Type.Show, QEvent.Type.Resize, QEvent.Type.PaletteChange


class SceneCanvas(QWidget):
    drawn = Signal(object)  # the scene that is now on show
    failed = Signal(object)

    def __init__(self, parent: QWidget, document: Document, worker: Worker) -> None:
        super().__init__(parent)
        self.orbit = Orbit()
        self.content = SceneContent(self, document, worker)
        self._document = document
        self._worker = worker
        self._renderer: SceneRenderer | None = SceneRenderer()
        self._picture = QImage()
        self._drawn_from: tuple[Orbit, QSize] | None = None
        self._drawing = self._wants_frame = False
        self._redraw = Redraw(self, partial(self._draw, smooth=False), urgent=True)
        self._polish = Redraw(self, partial(self._draw, smooth=True), _STILL_SECONDS)
        self.content.changed.connect(self.request_frame)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(160, 120)

    @property
    def is_stale(self) -> bool:
        """Whether a newer picture is on its way."""
        return self._drawing or self._redraw.isActive() or self.content.is_stale

    def request_frame(self) -> None:
        """Requests that pile up become one."""
        self._wants_frame = True
        self._polish.stop()
        self._redraw.request()

    def snapshot(self) -> QImage:
        """Drawn now, at its present size."""
        assert self._renderer is not None
        return self._renderer.draw(replace(self._scene(), smooth=True)).result()

    def stop(self) -> None:
        if renderer := self._renderer:
            self._renderer = None
            renderer.close()

    def event(self, event: QEvent) -> bool:
        if event.type() in _REDRAWN_ON and "_polish" in vars(self):
            self.request_frame()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        """After a resize, the old picture fills the height until the new one comes."""
        area = QRectF(QPoint(), self._picture.deviceIndependentSize())
        area.setSize(area.size() * self.height() / max(area.height(), 1))
        area.moveCenter(QRectF(self.rect()).center())
        with QPainter(self) as painter:
            if area.width() < self.width():
                painter.fillRect(self.rect(), QColor(theme.current().canvas))
            painter.drawImage(area, self._picture)

    def _scene(self) -> Scene:
        display, ratio = self._document.view.display, self.devicePixelRatioF()
        bearing, height = math.radians(display.azimuth), math.radians(display.altitude)
        return Scene(
            self.content.shapes(self.orbit.span / self.height()),
            self.orbit,
            display.exaggeration,
            (math.sin(bearing), math.cos(bearing), math.tan(min(height, 1.55))),
            theme.current().canvas,
            (round(self.width() * ratio), round(self.height() * ratio)),
            ratio,
        )

    def _draw(self, smooth: bool) -> None:
        if self._drawing or not (self._renderer and self.isVisible()) or self.size().isEmpty():
            return
        if self.content.is_changing_roofs and self._drawn_from == (self.orbit, self.size()):
            return  # a frame of the old roofs would only delay that of the new ones
        self._drawing, self._wants_frame = True, False
        self._drawn_from = self.orbit, self.size()
        scene = replace(self._scene(), smooth=smooth)
        take = partial(self._take, scene, time.monotonic())
        frame = self._renderer.draw(scene)
        frame.add_done_callback(lambda done: self._worker.post(partial(take, done)))

    def _take(self, scene: Scene, asked: float, frame: "Future[QImage]") -> None:
        self._drawing = False
        if error := frame.exception():
            self.failed.emit(error)
            return
        self._picture = frame.result()
        self.update()
        if not scene.smooth:
            self.content.frame_seconds = time.monotonic() - asked
        if self._wants_frame:
            self._redraw.request()
        elif not (scene.smooth or self._document.run.state == "running" or self._document.draft):
            self._polish.request()
        self.drawn.emit(scene)
