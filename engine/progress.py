"""How long work reports its progress, and is cancelled."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called often with the stage's name and its share done, 0 to 1. Raise `Cancelled` to stop."""


def no_progress(stage: str, share: float) -> None:
    """The default for callers that do not watch."""
