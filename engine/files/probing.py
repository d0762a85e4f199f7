"""A first look at a user's file, and what to say of one that cannot be read."""

from pathlib import Path

from engine.errors import InputError


def first_bytes(path: Path, count: int = 1024) -> bytes:
    """The start of a file; `InputError` when it is missing, unreadable or empty."""
    try:
        if path.is_dir():
            raise InputError(path, "It is a folder.", "Name a file.")
        if path.exists() and not path.is_file():
            raise InputError(path, "It is not an ordinary file.", "Name a file.")
        with path.open("rb") as file:
            start = file.read(count)
    except FileNotFoundError as error:
        raise InputError(path, "There is no such file.", "Check the path.") from error
    except OSError as error:
        raise unreadable(path, error) from error
    if not start:
        raise InputError(path, "The file is empty.", "Copy or download it again.")
    return start


def unreadable(path: Path | str, error: OSError) -> InputError:
    cause = f"It cannot be read: {error.strerror}."
    return InputError(path, cause, "Check the path and its permissions.")


def damaged(path: Path | str) -> InputError:
    return InputError(path, "The file is damaged or cut short.", "Copy or download it again.")
