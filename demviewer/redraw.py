"""Merge many requests for a redraw into one."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

_SLOW_SECONDS = 0.012
_BREATH_SECONDS = 0.008  # after a slow redraw, for the mouse and the keys


class Redraw(QTimer):
    """Calls `draw` once the event loop is free, and no sooner than `delay` seconds from now."""

    _breath_ends = 0.0  # shared, so that the redraws of several panes never add up to a stall

    def __init__(self, parent: QObject, draw: Callable[[], object], delay: float = 0.0) -> None:
        super().__init__(parent, singleShot=True)
        self._draw = draw
        self._delay = delay
        self._ended = self._took = 0.0
        self.timeout.connect(self._run)

    def request(self) -> None:
        if not self.isActive() or self.remainingTime() > self._delay * 1000:
            self.start(round(self._delay * 1000))

    def request_sparingly(self, share: float, further: float = 0.0) -> None:
        """For a stream of changes: rest long enough to use only this share of the time.

        `further` is the seconds of any later work that each redraw leads to.
        """
        if not self.isActive():
            rest = (self._took + further) * (1 / share - 1) - (time.monotonic() - self._ended)
            self.start(round(min(max(rest, self._delay), 3.0) * 1000))

    def _run(self) -> None:
        start = time.monotonic()
        if start < Redraw._breath_ends:
            self.start(round(_BREATH_SECONDS * 1000))
            return
        self._draw()
        self._ended = time.monotonic()
        self._took = self._ended - start
        if self._took > _SLOW_SECONDS:
            Redraw._breath_ends = self._ended + _BREATH_SECONDS
