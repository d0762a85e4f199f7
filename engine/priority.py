"""Python runs one thread at a time, so long work gives way to what a user is waiting for.

The GIL knows no priorities: beside three busy threads, a window takes three times as long to paint.
Without a window nobody claims a priority, and `give_way` costs next to nothing.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

# All in seconds.
_LONGEST_CLAIM = 0.15  # its holder may be in a dialog, or be waiting for a thread that gives way
_HANDOVER = 0.004  # a claim outlasts its work, since the next piece mostly follows at once
_LONGEST_WAIT = 0.3  # then a thread ages by one priority for as long, so that none starves
# A loop of small numpy calls drops the GIL and retakes it before any other thread has woken, so
# the window could not even claim its priority.
_PAUSE, _BETWEEN_PAUSES = 0.0001, 0.008


class Priority(IntEnum):
    BACKGROUND = 0
    MAP = 1  # the window itself has drawn the edited part on it already
    SCENE = 2  # the 3D view
    EVENT_LOOP = 3


class _Thread(threading.local):
    priority = Priority.BACKGROUND
    aged_to = 0
    aged_until = next_pause = 0.0


_thread = _Thread()
_claims: dict[object, tuple[Priority, float]] = {}  # each with its end
_free_from = [0.0] * len(Priority)  # for each priority, the last end of the claims above it
_claims_changed = threading.Condition()


@contextmanager
def with_priority(priority: Priority) -> Iterator[None]:
    """Meanwhile, threads of a lower priority wait in `give_way`."""
    claim, outer = object(), _thread.priority
    _set_claim(claim, priority, _LONGEST_CLAIM)
    _thread.priority = max(priority, outer)
    try:
        yield
    finally:
        _thread.priority = outer
        _set_claim(claim, priority, _HANDOVER)


def give_way() -> None:
    """Wait while work of a higher priority is under way. Long loops call it every few ms."""
    if not _claims:
        return
    now = time.monotonic()
    is_due = now > _thread.next_pause or now < _free_from[_rank(now)]
    if is_due and threading.current_thread() is not threading.main_thread():
        with _claims_changed:
            _claims_changed.wait(_PAUSE)
            _wait_for_higher_claims()
        _thread.next_pause = time.monotonic() + _BETWEEN_PAUSES


def _wait_for_higher_claims() -> None:
    since = now = time.monotonic()
    rank = _rank(now)
    while (end := _free_from[rank]) > now:
        _claims_changed.wait(min(end, since + _LONGEST_WAIT) - now)
        if (now := time.monotonic()) >= since + _LONGEST_WAIT:
            rank, since = rank + 1, now
            _thread.aged_to, _thread.aged_until = rank, now + _LONGEST_WAIT


def _rank(now: float) -> int:
    return max(_thread.priority, _thread.aged_to if now < _thread.aged_until else 0)


def _set_claim(claim: object, priority: Priority, seconds: float) -> None:
    now = time.monotonic()
    with _claims_changed:
        for ended in [each for each, (_, end) in _claims.items() if end < now]:
            del _claims[ended]
        _claims[claim] = priority, now + seconds
        for own in Priority:
            ends = (end for other, end in _claims.values() if other > own)
            _free_from[own] = max(ends, default=0.0)
        _claims_changed.notify_all()
