"""The engine's progress: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from engine.interrupts import interruptible
from engine.progress import Progress

_SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Work that reports to it also stops safely on Ctrl-C."""
    display = _bar() if sys.stderr.isatty() else nullcontext(_logged_progress())
    with display as show, interruptible(show) as progress:
        yield progress


@contextmanager
def _bar() -> Iterator[Progress]:
    """One bar that starts again with each stage."""
    from tqdm import tqdm

    layout = "{desc:12} {percentage:3.0f}% |{bar:30}| {elapsed}"
    with tqdm(total=1.0, bar_format=layout, leave=False, miniters=0) as bar:

        def show(stage: str, share: float) -> None:
            if stage != bar.desc:
                bar.desc = stage
                bar.reset()
            bar.update(min(share, 1.0) - bar.n)

        yield show


def _logged_progress() -> Progress:
    last = time.monotonic()

    def show(stage: str, share: float) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"{stage} {share:.0%}", file=sys.stderr, flush=True)

    return show
