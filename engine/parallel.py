"""Work that releases the GIL, on several threads. No result depends on how many there are."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

THREAD_NAME = "engine"


def in_threads[T, U](work: Callable[[T], U], items: Sequence[T], cores: int) -> list[U]:
    """The outcome of each item. They are begun in their order."""
    outcomes: dict[int, U] = {}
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


def side_by_side[T, U](first: Callable[[], T], second: Callable[[], U], cores: int) -> tuple[T, U]:
    """The outcomes of two different pieces of work."""
    pieces: list[Callable[[], Any]] = [first, second]
    one, other = in_threads(lambda piece: piece(), pieces, cores)
    return one, other


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix=THREAD_NAME)
