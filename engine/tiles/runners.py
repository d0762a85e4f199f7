"""Where the work on tiles is done: on dask.distributed, or in this process."""

import importlib.util
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from engine.errors import Cancelled, InputError
from engine.progress import Progress, no_progress

ATTEMPTS = 3
SECONDS_FOR_WORKERS = 120  # how long a cluster may be without any
SECONDS_TO_CONNECT = 10
_SHARE_OF_MEMORY = 0.7
_POLL_SECONDS = 0.02
_LEAVE_CTRL_C_TO_THE_COMMAND = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
_DASK_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1GB",  # a tile's heights travel with it
    "distributed.scheduler.allowed-failures": ATTEMPTS - 1,
    # Else a local cluster gives up for good on a worker that is slow to restart.
    "distributed.deploy.lost-worker-timeout": "1000h",
    # dask has glibc hand back every freed array, and mapping it again takes a fifth of the time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 256 * 2**20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 * 2**20,
}
INSTALL_DASK = 'Install it with: pip install "dask[distributed]".'


class Work(Protocol):
    def __call__(self, progress: Progress = no_progress) -> Any: ...


@dataclass(frozen=True)
class Failure:
    cause: str

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        if isinstance(error, InputError):
            return cls(str(error))
        if _killed_its_workers(error):
            return cls("Its worker died each time, perhaps for lack of memory.")
        return cls(f"{type(error).__name__}: {error}")


def _killed_its_workers(error: BaseException) -> bool:
    return type(error).__name__ == "KilledWorker"


Runner = Callable[[Iterator[tuple[Any, Work]], Callable[[], None]], Iterator[tuple[Any, Any]]]
"""Takes (label, work) pairs as it has room, and yields (label, value or `Failure`) in any order.

The second argument is called often, and may raise `Cancelled`.
"""


def has_dask() -> bool:
    return importlib.util.find_spec("distributed") is not None


def run_here(
    works: Iterator[tuple[Any, Work]], tick: Callable[[], None]
) -> Iterator[tuple[Any, Any]]:
    for label, work in works:
        for _ in range(ATTEMPTS):
            try:
                outcome = work(lambda stage, share: tick())
                break
            except Cancelled:
                raise
            except Exception as error:  # whatever it is, the other tiles go on
                outcome = Failure.of(error)
        yield label, outcome


@contextmanager
def dask_runner(scheduler: str | None, processes: int, bytes_each: int) -> Iterator[Runner]:
    """A runner on the cluster at that address, or else on so many local processes as memory
    allows.
    """
    if not has_dask():
        raise InputError("--scheduler", "A cluster needs dask.distributed.", INSTALL_DASK)
    import dask
    from distributed import Client, LocalCluster
    from distributed.system import MEMORY_LIMIT

    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        target = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=max(min(processes, int(_SHARE_OF_MEMORY * MEMORY_LIMIT / bytes_each)), 1),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,  # the tile size bounds it; dask would only pause the workers
                silence_logs=logging.CRITICAL,
                preload=[_LEAVE_CTRL_C_TO_THE_COMMAND],
            )
        )
        try:
            client = Client(target, timeout=SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            remedy = "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
            raise InputError(str(target), "No dask scheduler answers there.", remedy) from error
        yield _DaskRunner(stack.enter_context(client), scheduler or "the local cluster")


class _DaskRunner:
    """No more tasks are in flight than the workers can take, which bounds memory.

    It also keeps a task from waiting on a worker that another kills, for which dask blames both.
    """

    def __init__(self, client: Any, name: str) -> None:
        self._client = client
        self._name = name
        self._last_seen = time.monotonic()

    def __call__(
        self, works: Iterator[tuple[Any, Work]], tick: Callable[[], None]
    ) -> Iterator[tuple[Any, Any]]:
        flying: dict[Any, tuple[Any, Work, int]] = {}

        def submit(label: Any, work: Work, attempt: int) -> None:
            flying[self._client.submit(_do, work, pure=False)] = label, work, attempt

        waiting = next(works, None)  # read ahead, so that a free worker need not wait for it
        while True:
            room = max(self._threads(), 1)
            while len(flying) < room and waiting:
                submit(*waiting, 1)
                waiting = next(works, None)
            if not flying:
                return
            tick()
            for future in self._finished(list(flying)):
                label, work, attempt = flying.pop(future)
                try:
                    outcome = future.result()
                except Exception as error:
                    # The scheduler has tried again by itself when a worker died.
                    if attempt < ATTEMPTS and not _killed_its_workers(error):
                        self._threads()
                        submit(label, work, attempt + 1)
                        continue
                    outcome = Failure.of(error)
                yield label, outcome

    def _finished(self, futures: list[Any]) -> list[Any]:
        """It returns within 0.2 s, so that a run can be cancelled."""
        for _ in range(10):
            if finished := [future for future in futures if future.done()]:
                return finished
            time.sleep(_POLL_SECONDS)
        return []

    def _threads(self) -> int:
        remedy = "Mend the cluster and run the same command again; the finished tiles are kept."
        try:
            if self._client.status != "running":
                raise OSError("the client is closed")
            threads = sum(self._client.nthreads().values())
        except OSError as error:
            raise InputError(self._name, "The scheduler no longer answers.", remedy) from error
        if threads:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > SECONDS_FOR_WORKERS:
            raise InputError(self._name, f"It had no worker for {SECONDS_FOR_WORKERS} s.", remedy)
        return threads


def _do(work: Work) -> Any:
    return work()
