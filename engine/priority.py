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


class Priority(IntEnum):
    BACKGROUND = 0
    MAP = 1  # the window itself has drawn the edited part on it already
    SCENE = 2  # the 3D view
    EVENT_LOOP = 3


class _Thread(threading.local):
    priority = Priority.BACKGROUND
    aged_by = 0
    aged_until = 0.0


_thread = _Thread()
_claims: dict[object, tuple[Priority, float]] = {}  # each with its end
_claim_ended = threading.Condition()


@contextmanager
def with_priority(priority: Priority) -> Iterator[None]:
    """Meanwhile, threads of a lower priority wait in `give_way`."""
    claim, outer = object(), _thread.priority
    with _claim_ended:
        _claims[claim] = priority, time.monotonic() + _LONGEST_CLAIM
    _thread.priority = max(priority, outer)
    try:
        yield
    finally:
        _thread.priority, now = outer, time.monotonic()
        with _claim_ended:
            for ended in [each for each, (_, end) in _claims.items() if end < now]:
                del _claims[ended]
            _claims[claim] = priority, now + _HANDOVER
            _claim_ended.notify_all()


def give_way() -> None:
    """Wait while work of a higher priority is under way. Long loops call it every few ms."""
    if not _claims or threading.current_thread() is threading.main_thread():
        return
    since = now = time.monotonic()
    if now > _thread.aged_until:
        _thread.aged_by = 0
    with _claim_ended:
        while (end := _end_of_claims_above(_thread.priority + _thread.aged_by)) > now:
            _claim_ended.wait(min(end, since + _LONGEST_WAIT) - now)
            if (now := time.monotonic()) >= since + _LONGEST_WAIT:
                _thread.aged_by, _thread.aged_until = _thread.aged_by + 1, now + _LONGEST_WAIT
                since = now


def _end_of_claims_above(own: int) -> float:
    return max((end for priority, end in _claims.values() if priority > own), default=0.0)
