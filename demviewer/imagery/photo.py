"""A view of any size on screen: only what shows is read, and no finer than it shows."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from demviewer.compact import ElidedLabel
from demviewer.document.layers import Picture
from demviewer.imagery.canvas import ImageCanvas, grey_picture
from demviewer.redraw import Redraw
from demviewer.widgets import Choice, column, tooltip
from demviewer.worker import Worker
from engine.errors import InputError
from engine.imagery.view import View, Window
from engine.progress import Progress

_STRIP_ROWS = 128  # of what shows; reading can be cancelled between two strips
_LEAST_SPAN = 90  # pixels


class Photo(QWidget):
    chosen = Signal(int)  # the user wants another view here

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self.index = -1  # among the open views
        self.picture: Picture | None = None
        self.canvas = ImageCanvas(rows_run_down=True)
        self.names = Choice()
        self.names.setAccessibleName("Image")
        self.state = ElidedLabel("muted")
        self._worker, self._key = worker, f"photo {id(self)}"
        self._view: View | None = None
        self._read: tuple[Window, int] | None = None
        self._widest = 0
        self._reading = Redraw(self, self._read_what_shows, delay=0.12)
        head = QHBoxLayout()
        head.setContentsMargins(2, 2, 2, 2)
        head.addWidget(self.names, stretch=3)
        head.addWidget(self.state, stretch=2)
        rows = column(self)
        rows.addLayout(head)
        rows.addWidget(self.canvas, stretch=1)
        self.canvas.moved.connect(self._reading.request)
        self.names.activated.connect(self.chosen)

    def show_view(self, views: Sequence[View], index: int) -> None:
        names, view = [each.name for each in views], views[index]
        if names != [self.names.itemText(row) for row in range(self.names.count())]:
            self.names.clear()
            self.names.addItems(names)
        self.names.setCurrentIndex(index)
        same = self._view is not None and self._view.image is view.image
        if not same:
            self.clear()
        self.index, self._view = index, view
        if not same:
            self.show_all()
            self._reading.request()

    def show_all(self) -> None:
        if self._view:
            rows, columns = self._view.camera.shape
            self.canvas.look_at((-0.5, -0.5, columns - 0.5, rows - 0.5))

    def clear(self) -> None:
        self._worker.cancel(self._key)
        self.index, self._view, self._read, self.picture, self._widest = -1, None, None, None, 0
        self.canvas.draw("overview", 0, None)
        self.canvas.draw("detail", 1, None)

    def look_at(self, pixels: np.ndarray) -> None:
        """Zoom to some pixels, with some of their surroundings.

        Pixels outside the image leave the view as it is.
        """
        box = Window.around(pixels)
        if self._view and min(box.clipped(self._view.camera.shape).shape) > 0:
            rows, columns = (max(0.7 * side, _LEAST_SPAN / 2) for side in box.shape)
            x, y = (box.left + box.right) / 2, (box.top + box.bottom) / 2
            self.canvas.look_at((x - columns, y - rows, x + columns, y + rows))

    def showEvent(self, event: QShowEvent) -> None:
        self._reading.request()

    def _read_what_shows(self) -> None:
        if self._view is None or not self.isVisible():
            return
        left, top, right, bottom = self.canvas.visible_bounds()
        window = Window.around([(left, top), (right, bottom)]).clipped(self._view.camera.shape)
        across = max(self.canvas.width() * self.devicePixelRatioF(), 1)
        step = max(math.floor(min((right - left) / across, max(window.shape) / 8)), 1)
        if min(window.shape) > 0 and not self._has(window, step):
            self._read = window, step
            self.state.setText("reading…")
            work = partial(_picture_of, self._view, window, step)
            self._worker.start("", work, self._show_picture, self._fail, key=self._key)

    def _has(self, window: Window, step: int) -> bool:
        if self._read is None:
            return False
        read, its_step = self._read
        within = np.less_equal(read[:2], window[:2]) & np.less_equal(window[2:], read[2:])
        return its_step <= step and bool(within.all())

    def _show_picture(self, picture: Picture) -> None:
        """The widest so far stays underneath, so that panning shows something at once."""
        left, top, right, bottom = picture.bounds
        self.picture = picture
        self.state.clear()
        self.canvas.draw("detail", 1, picture)
        if (area := round((right - left) * (bottom - top))) > self._widest:
            self._widest = area
            self.canvas.draw("overview", 0, picture)

    def _fail(self, error: Exception) -> None:
        if isinstance(error, InputError):  # no dialog, as each pan would bring another
            self.state.setText("cannot be read")
            self.state.setToolTip(tooltip(f"{error.cause} {error.remedy}"))
        else:
            self._worker.failed.emit(error)


def _picture_of(view: View, window: Window, step: int, progress: Progress) -> Picture:
    strips, height = [], _STRIP_ROWS * step
    for top in range(window.top, window.bottom, height):
        progress("reading", (top - window.top) / window.shape[0])
        strip = window._replace(top=top, bottom=min(top + height, window.bottom))
        strips.append(view.read(strip, step))
    grey = np.vstack(strips)
    left, top_edge = window.left - 0.5, window.top - 0.5
    rows, columns = grey.shape
    return grey_picture(grey, (left, top_edge, left + columns * step, top_edge + rows * step))
