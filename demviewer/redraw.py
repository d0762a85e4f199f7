"""Merge many requests for a redraw into one."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer


class Redraw(QTimer):
    """Calls `draw` once the event loop is free, and no sooner than `delay` seconds from now."""

    def __init__(self, parent: QObject, draw: Callable[[], object], delay: float = 0.0) -> None:
        super().__init__(parent, singleShot=True)
        self._draw = draw
        self._delay = delay
        self._ended = self._took = 0.0
        self.timeout.connect(self._run)

    def request(self) -> None:
        if not self.isActive() or self.remainingTime() > self._delay * 1000:
            self.start(round(self._delay * 1000))

    def request_sparingly(self, share: float) -> None:
        """For a stream of changes: rest long enough to use only this share of the time."""
        if not self.isActive():
            rest = self._took * (1 / share - 1) - (time.monotonic() - self._ended)
            self.start(round(min(max(rest, self._delay), 3.0) * 1000))

    def _run(self) -> None:
        start = time.monotonic()
        self._draw()
        self._ended = time.monotonic()
        self._took = self._ended - start
