"""The engine's progress as a bar in the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from engine.progress import Progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """One bar that starts again with each stage. A log file gets few updates."""
    from tqdm import tqdm

    layout = "{desc:12} {percentage:3.0f}% |{bar:30}| {elapsed}"
    interval = 0.1 if sys.stderr.isatty() else 5.0
    with tqdm(total=1.0, bar_format=layout, leave=False, mininterval=interval, miniters=0) as bar:

        def show(stage: str, share: float) -> None:
            if stage != bar.desc:
                bar.desc = stage
                bar.reset()
            bar.update(min(share, 1.0) - bar.n)

        yield show
