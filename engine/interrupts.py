"""Ctrl-C at a safe moment.

numba crashes the process when `KeyboardInterrupt` is raised while a kernel hands back a named
tuple, and that is just where Python first notices a key pressed during the kernel.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from engine.progress import Progress


@contextmanager
def interruptible(progress: Progress) -> Iterator[Progress]:
    """Ctrl-C takes effect at the next call of the progress yielded; a second one, at once."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield progress
        return
    pressed = False

    def note_press(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def watched(stage: str, share: float) -> None:
        if pressed:
            raise KeyboardInterrupt
        progress(stage, share)

    signal.signal(signal.SIGINT, note_press)
    try:
        yield watched
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
