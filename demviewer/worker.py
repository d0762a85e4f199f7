"""Slow work, done off the window's thread, with progress and cancelling."""

import logging
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from engine.errors import Cancelled
from engine.processes import SERIAL, ProcessPool
from engine.progress import Progress

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Task:
    """One piece of background work, and its progress.

    A task with no title is upkeep, and the status bar does not show it.
    """

    title: str
    key: str = ""
    cancellable: bool = True
    stage: str = ""
    share: float = 0.0
    cancelled: bool = False
    started: float = field(default_factory=time.monotonic)

    def progress(self, stage: str, share: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.stage, self.share = stage, share

    def cancel(self) -> None:
        self.cancelled = True


class Worker(QObject):
    """Runs tasks in the background.

    Each task has a thread of its own, so that a long one never holds up a short one. What
    would hold the GIL there goes to a pool of processes: edits and their solids to `edit_pool`,
    where nothing else can delay them, and the rest to `pool`.
    """

    changed = Signal()  # a task began or ended
    failed = Signal(object)  # the error of a task that has no handler of its own
    process_died = Signal(str)
    _posted = Signal(object)

    def __init__(self, pool: ProcessPool = SERIAL, edit_pool: ProcessPool = SERIAL) -> None:
        super().__init__()
        self.pool, self.edit_pool = pool, edit_pool
        pool.on_death = edit_pool.on_death = self._report_death
        self.tasks: list[Task] = []
        self._threads: list[threading.Thread] = []
        self._closed = False
        self._waiting: list[tuple[Collection[str], Callable[[], object]]] = []
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object] | None = None,
        failed: Callable[[Exception], object] | None = None,
        *,
        key: str = "",
        cancellable: bool = True,
    ) -> Task:
        """Run `work(progress)`, which must touch no widget and no document.

        `done(result)` or `failed(error)` follows on the window's thread, unless the task was
        cancelled. A task cancels the earlier ones that have its `key`.
        """
        task = Task(title, key, cancellable)
        if key:
            self.cancel(key)

        def end(handler: Callable[[Any], object] | None, outcome: Any) -> None:
            if title:
                _log.debug("%s ended after %.2f s", title, time.monotonic() - task.started)
            self.tasks.remove(task)
            self.changed.emit()
            if handler and not task.cancelled:
                handler(outcome)
            self._call_those_waiting()

        def run() -> None:
            try:
                outcome, handler = work(task.progress), done
            except Cancelled:
                outcome, handler = None, None
            except Exception as error:
                outcome, handler = error, failed or self.failed.emit
            self.post(lambda: end(handler, outcome))

        self.tasks.append(task)
        self.spawn(run)
        self.changed.emit()
        return task

    def spawn(self, function: Callable[[], None]) -> None:
        """Start a thread that `wait` knows of."""
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        self._threads.append(threading.Thread(target=function, name="worker"))
        self._threads[-1].start()

    def post(self, function: Callable[[], object]) -> None:
        """From any thread: call a function on the window's thread, as to show an interim result."""
        if not self._closed:
            self._posted.emit(function)

    def cancel(self, key: str) -> None:
        for task in self.tasks:
            if task.key == key:
                task.cancel()

    def is_busy_with(self, key: str) -> bool:
        return any(task.key == key and not task.cancelled for task in self.tasks)

    def after(self, keys: Collection[str], function: Callable[[], object]) -> None:
        """Call a function on the window's thread, once no task has any of those keys."""
        self._waiting.append((keys, function))
        self.post(self._call_those_waiting)

    def close(self) -> None:
        """Cancel everything, and deliver nothing more."""
        self._closed = True
        for task in self.tasks:
            task.cancel()

    def wait(self, seconds: float) -> bool:
        """Whether every thread ended in time."""
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        return not any(thread.is_alive() for thread in self._threads)

    def _report_death(self, message: str) -> None:
        _log.warning(message)
        self.post(lambda: self.process_died.emit(message))

    def _call_those_waiting(self) -> None:
        def is_due(waiting: tuple[Collection[str], Callable[[], object]]) -> bool:
            return not any(map(self.is_busy_with, waiting[0]))

        while due := next(filter(is_due, self._waiting), None):
            self._waiting.remove(due)
            due[1]()

    def _deliver(self, function: Callable[[], object]) -> None:
        if not self._closed:
            function()
