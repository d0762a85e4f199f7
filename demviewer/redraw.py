"""Merge many requests for a redraw into one."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, Qt, QTimer

_LATE_SECONDS = 0.006  # a timer that is this late comes straight after other work
_MOST_TURNS_YIELDED = 8  # so that an animation cannot hold a redraw up for good


class Redraw(QTimer):
    """Calls `draw` once the event loop is free, and no sooner than `delay` seconds from now.

    After other work it lets the mouse and the keys go first, so that the redraws of several
    panes, and the painting that follows, never add up to a stall. An `urgent` one does not.
    """

    def __init__(
        self, parent: QObject, draw: Callable[[], object], delay: float = 0.0, urgent: bool = False
    ) -> None:
        super().__init__(parent, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._draw = draw
        self._delay = delay
        self._urgent = urgent
        self._due = self._ended = self._took = 0.0
        self._turns_yielded = 0
        self.timeout.connect(self._run)

    def request(self) -> None:
        if not self.isActive() or self.remainingTime() > self._delay * 1000:
            self._run_in(self._delay)

    def request_sparingly(self, share: float, further: float = 0.0) -> None:
        """For a stream of changes: rest long enough to use only this share of the time.

        `further` is the seconds of any later work that each redraw leads to.
        """
        if not self.isActive():
            rest = (self._took + further) * (1 / share - 1) - (time.monotonic() - self._ended)
            self._run_in(min(max(rest, self._delay), 3.0))

    def _run_in(self, seconds: float) -> None:
        self._due = time.monotonic() + seconds
        self.start(round(seconds * 1000))

    def _run(self) -> None:
        start = time.monotonic()
        is_late = start - self._due > _LATE_SECONDS
        if is_late and not self._urgent and self._turns_yielded < _MOST_TURNS_YIELDED:
            self._turns_yielded += 1
            self._run_in(0.001)
            return
        self._turns_yielded = 0
        self._draw()
        self._ended = time.monotonic()
        self._took = self._ended - start
