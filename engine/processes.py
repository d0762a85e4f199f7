"""Worker processes for the work that holds the GIL. No result depends on how many there are."""

import io
import logging
import os
import pickle
import signal
import struct
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import closing, contextmanager, suppress
from functools import partial
from multiprocessing import Pipe, current_process
from multiprocessing.connection import Connection
from multiprocessing.shared_memory import SharedMemory
from pathlib import Path
from typing import Any, Self

from engine.errors import Cancelled, WorkerDied
from engine.progress import Progress, no_progress

_POLL_SECONDS = 0.05
_BATCHES_A_WORKER = 6
_REPORT = struct.Struct("d48p")  # the share and the stage; a byte before it says to stop
_DIED = "A worker process died, perhaps for lack of memory. Its work is being done again."
_log = logging.getLogger(__name__)


class ProcessPool:
    """An `Executor` of processes that is replaced when one dies. With none, the caller works.

    Work travels by cloudpickle, so it may be a closure. `warm_up` is the processes' first work.
    With `caller_works` they only take a share of each `map`, and none before they are warm: that
    suits a command, which has no window to keep the GIL free for.
    """

    def __init__(
        self,
        count: int = 0,
        warm_up: Callable[[], object] = int,
        *,
        caller_works: bool = False,
    ) -> None:
        self.on_death: Callable[[str], object] = _log.warning
        self._count = count if _can_start_processes() else 0
        self._warm_up = warm_up
        self._caller_works = caller_works
        self._lock = threading.Lock()
        self._executor: Executor | None = None
        self._warming: list[Future] = []
        self._lifeline: tuple[Connection, ...] = ()
        self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def call[T](
        self,
        work: Callable[[Progress], T],
        progress: Progress = no_progress,
        kept: Sequence[object] = (),
    ) -> T:
        """`work(progress)` in a worker, while this thread waits.

        Whatever of `kept` is in the outcome comes back as the very same object, and not as a copy.
        """
        if self._caller_works:
            return work(progress)
        for is_last_try in False, True:
            if (executor := self._executor) is None:
                break
            try:
                return _unpickle(_call_in(executor, work, progress, kept), kept)
            except BrokenExecutor as error:
                self._replace(executor, is_reported=not is_last_try)
                if is_last_try:  # done here, it might take the caller down too
                    raise WorkerDied from error
        return work(progress)

    def map[T, U](
        self,
        work: Callable[[T], U],
        items: Sequence[T],
        done: Callable[[float], object] = lambda share: None,
    ) -> list[U]:
        """The outcome of each item, in order. `done` is told the share, and may raise."""
        size = len(items) // (_BATCHES_A_WORKER * (self._count + 1)) + 1
        waiting = deque(range(0, len(items), size))
        flying: dict[Future, tuple[int, Executor]] = {}
        outcomes: dict[int, U] = {}
        lost: set[int] = set()

        def hand_out() -> None:
            while waiting and len(flying) < self._room() and (executor := self._executor):
                start = waiting.pop()
                batch = partial(_map_here, work, items[start : start + size])
                flying[_submit(executor, batch)] = start, executor

        def take_in(seconds: float) -> None:
            for future in wait(flying, seconds, FIRST_COMPLETED).done:
                start, executor = flying.pop(future)
                try:
                    outcomes.update(enumerate(future.result(), start))
                except BrokenExecutor as error:
                    self._replace(executor, is_reported=not lost)
                    if start in lost:
                        raise WorkerDied from error
                    lost.add(start)
                    waiting.append(start)
            done(len(outcomes) / len(items))

        while waiting or flying:
            own = waiting.popleft() if waiting and self._works_here else None
            hand_out()
            if own is None:
                take_in(_POLL_SECONDS)
                continue
            for index in range(own, min(own + size, len(items))):
                outcomes[index] = work(items[index])
                take_in(0)
                hand_out()
        return [outcomes[index] for index in range(len(items))]

    def close(self) -> None:
        """End the processes at once, whatever they are doing."""
        with self._lock:
            self._count = 0
            self._stop()

    @property
    def _works_here(self) -> bool:
        return self._caller_works or self._executor is None

    def _room(self) -> int:
        is_warm = any(future.done() for future in self._warming)
        return self._count if is_warm or not self._caller_works else 0

    def _start(self) -> None:
        if not self._count:
            return
        import loky  # small jobs start no process, and need not wait for it

        try:
            self._lifeline = theirs, _ = Pipe(duplex=False)
            executor = loky.ProcessPoolExecutor(self._count, initializer=_begin, initargs=(theirs,))
            self._warming = [executor.submit(self._warm_up) for _ in range(self._count)]
            self._executor = executor
            _log.debug("Worker processes started: %d", self._count)
        except (OSError, NotImplementedError) as error:
            _log.info("No worker process can be started: %s", error)
            self._stop()

    def _stop(self) -> None:
        executor, self._executor = self._executor, None
        if executor:
            executor.shutdown(kill_workers=True)  # type: ignore[call-arg]
        for end in self._lifeline:
            end.close()

    def _replace(self, broken: Executor, is_reported: bool) -> None:
        with self._lock:
            if not self._count:
                raise Cancelled
            if self._executor is broken:
                if is_reported:
                    self.on_death(_DIED)
                self._stop()
                self._start()


def _can_start_processes() -> bool:
    """Not in a program that embeds Python, such as QGIS, nor in another pool's worker."""
    name = Path(sys.executable or "").name.lower()
    return name.startswith("python") and not current_process().daemon


SERIAL = ProcessPool()


def _submit(executor: Executor, work: Callable[[], Any]) -> Future:
    try:
        return executor.submit(work)
    except RuntimeError as error:  # it has broken or shut down meanwhile
        failed: Future = Future()
        failed.set_exception(BrokenExecutor(error))
        return failed


def _call_in(
    executor: Executor, work: Callable[[Progress], Any], progress: Progress, kept: Sequence[object]
) -> bytes:
    """The pickled outcome. If `progress` raises, the work is first told to stop, and does."""
    with _shared_memory(1 + _REPORT.size) as memory:
        future = _submit(executor, partial(_call_here, work, memory.name, kept))
        try:
            progress("", 0.0)
            while wait([future], _POLL_SECONDS).not_done:
                share, stage = _REPORT.unpack_from(memory.buf, 1)  # type: ignore[arg-type]
                progress(stage.decode(errors="ignore"), share)
        except Exception:
            memory.buf[0] = True  # type: ignore[index]
            wait([future])
            raise
        return future.result()


@contextmanager
def _shared_memory(size: int) -> Iterator[SharedMemory]:
    with closing(SharedMemory(create=True, size=size)) as memory:
        try:
            yield memory
        finally:
            memory.unlink()


def _unpickle(pickled: bytes, kept: Sequence[object]) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(pickled))
    unpickler.persistent_load = kept.__getitem__  # type: ignore[method-assign]
    return unpickler.load()


# In the workers


def _begin(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end with it, however it ends."""

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _map_here[T, U](work: Callable[[T], U], items: Sequence[T]) -> list[U]:
    return [work(item) for item in items]


def _call_here(work: Callable[[Progress], Any], memory_name: str, kept: Sequence[object]) -> bytes:
    with closing(SharedMemory(memory_name, track=False)) as memory:

        def report(stage: str, share: float) -> None:
            assert memory.buf is not None
            if memory.buf[0]:
                raise Cancelled
            _REPORT.pack_into(memory.buf, 1, share, stage.encode())

        report("", 0.0)
        outcome = work(report)
    places, pickled = {id(each): index for index, each in enumerate(kept)}, io.BytesIO()
    pickler = pickle.Pickler(pickled)
    pickler.persistent_id = lambda value: places.get(id(value))  # type: ignore[method-assign]
    pickler.dump(outcome)
    return pickled.getvalue()
