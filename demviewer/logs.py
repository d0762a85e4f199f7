"""Where the log goes: warnings to standard error, and in the window everything to a file too."""

import logging
import os
import platform
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

_LOGGERS = [logging.getLogger(name) for name in ("demviewer", "engine")]
_DETAILED = logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s")
_MOST_BYTES = 1_000_000


def log_to_console(verbose: bool) -> None:
    handler = logging.StreamHandler()
    handler.setLevel(logging.DEBUG if verbose else logging.WARNING)
    handler.setFormatter(_DETAILED if verbose else logging.Formatter("demviewer: %(message)s"))
    _install(handler, "console")


def log_to_file(folder: Path) -> None:
    """The window works without a log if the folder cannot be written."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(
            folder / "demviewer.log", "a", _MOST_BYTES, 1, "utf-8", errors="backslashreplace"
        )
        handler.setFormatter(_DETAILED)
        _install(handler, "file")
    system = f"Python {platform.python_version()} on {platform.platform()}"
    _LOGGERS[0].info("Process %d starts, with %s", os.getpid(), system)


def log_file() -> Path | None:
    handler = logging.getHandlerByName("file")
    return Path(handler.baseFilename) if isinstance(handler, logging.FileHandler) else None


def remove_handler(name: str) -> None:
    if handler := logging.getHandlerByName(name):
        for logger in _LOGGERS:
            logger.removeHandler(handler)
        handler.close()


def _install(handler: logging.Handler, name: str) -> None:
    remove_handler(name)
    handler.name = name
    for logger in _LOGGERS:
        logger.setLevel(logging.DEBUG)
        logger.addHandler(handler)
