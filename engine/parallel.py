"""Independent pieces of work on several cores. The results never depend on how many there are."""

import mmap
import os
import pickle
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, BinaryIO, TypeVar

from engine.priority import give_way

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Other = TypeVar("Other")

_THREAD_NAME = "engine"
_LEAST_A_PROCESS = 12  # items; fewer take less time than a fork
_MOST_PROCESSES = 8
_WAITING, _TAKEN = 0, 1


def in_threads(work: Callable[[Item], Outcome], items: Sequence[Item], cores: int) -> list[Outcome]:
    """The outcome of each item, for work that releases the GIL. They are begun in their order."""
    outcomes: dict[int, Outcome] = {}
    waiting = iter(range(len(items)))

    def take_turns() -> None:
        for index in waiting:
            outcomes[index] = work(items[index])

    helpers = [_threads().submit(take_turns) for _ in range(1, min(cores, len(items)))]
    take_turns()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [outcomes[index] for index in range(len(items))]


def side_by_side(
    first: Callable[[], Outcome], second: Callable[[], Other], cores: int
) -> tuple[Outcome, Other]:
    """The outcomes of two different pieces of work that release the GIL."""
    pieces: list[Callable[[], Any]] = [first, second]
    one, other = in_threads(lambda piece: piece(), pieces, cores)
    return one, other


def in_processes(
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    cores: int,
    done: Callable[[float], object] = lambda share: None,
    least_each: int = _LEAST_A_PROCESS,
) -> list[Outcome]:
    """The outcome of each item, for work that holds the GIL, shared with forks where that is safe.

    An item may be worked on twice, and only its outcome comes back. Whatever a fork fails at is
    done again here, so errors are raised here too. `done` is told the share, and may raise.
    """
    count = min(cores, len(items) // least_each, _MOST_PROCESSES) if _may_fork() else 1
    states = mmap.mmap(-1, len(items) + 1)  # shared with the forks

    def take_turns(first: int) -> Iterator[int]:
        for index in [*range(first, len(items)), *range(first)]:
            if states[index] == _WAITING:
                states[index] = _TAKEN
                yield index

    def share_of_fork(number: int) -> Callable[[], dict[int, Outcome]]:
        return lambda: {i: work(items[i]) for i in take_turns(number * len(items) // count)}

    outcomes: dict[int, Outcome] = {}
    forks: list[tuple[int, BinaryIO]] = []
    try:
        for number in range(1, count):
            forks += _forked(share_of_fork(number))
        for index in take_turns(0):
            done(min(len(outcomes) * max(count, 1) / len(items), 1))
            give_way()
            outcomes[index] = work(items[index])
    finally:
        states[:] = bytes([_TAKEN]) * len(states)
        for process, pipe in forks:
            outcomes = _answer_of(process, pipe) | outcomes
    return [outcomes[i] if i in outcomes else work(item) for i, item in enumerate(items)]


def _may_fork() -> bool:
    """Not on macOS, whose libraries forbid it, nor beside a thread that might hold a lock."""
    others = (thread for thread in threading.enumerate() if thread is not threading.main_thread())
    return sys.platform == "linux" and all(t.name.startswith(_THREAD_NAME) for t in others)


def _forked(work: Callable[[], dict]) -> list[tuple[int, BinaryIO]]:
    """The new process and the pipe that its answer comes through; none if the system is full."""
    reading, writing = os.pipe()
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # idle threads
            process = os.fork()
        if process == 0:
            try:
                _threads.cache_clear()  # they have not come along
                with os.fdopen(writing, "wb", closefd=False) as pipe:
                    pipe.write(pickle.dumps(work()))
            finally:
                os._exit(0)
    except OSError:
        os.close(reading)
        return []
    finally:
        os.close(writing)
    return [(process, os.fdopen(reading, "rb"))]


def _answer_of(process: int, pipe: BinaryIO) -> dict:
    """Empty if the process failed."""
    with pipe:
        answer = pipe.read()
    os.waitpid(process, 0)
    try:
        return pickle.loads(answer)
    except (EOFError, pickle.UnpicklingError):
        return {}


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix=_THREAD_NAME)
