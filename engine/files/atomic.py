"""Writing that either succeeds whole or leaves the old file as it was."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from engine.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft's path, and move the finished draft over `path`."""
    refuse_unreplaceable(path)
    try:
        target = Path(os.path.realpath(path))  # a link stays a link
        with _scratch_in(target.parent) as scratch:
            draft = scratch / target.name
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise _refusal(path, error) from error


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file's content. Text is written as UTF-8, with its line ends unchanged."""
    with replacing(path) as draft:
        draft.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


def prepare_folder(folder: Path) -> None:
    """Make the folder and try it, so that a bad one is refused before any work is done."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _scratch_in(folder):
            pass
    except FileExistsError as error:
        raise InputError(folder, "It is a file, not a folder.", "Name a folder.") from error
    except OSError as error:
        raise _refusal(folder, error) from error


def prepare_outputs(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse, before the work, a folder that could not take these files."""
    paths = [folder / name for name in names]
    refuse_to_overwrite(inputs, paths)
    prepare_folder(folder)
    for path in paths:
        refuse_unreplaceable(path)


def refuse_unreplaceable(path: Path) -> None:
    """Renaming would replace even a read-only file, which is not what its owner meant."""
    if not os.access(path, os.F_OK):
        return
    if not path.is_file():
        raise InputError(path, "It is not an ordinary file.", "Move it, or write elsewhere.")
    if not os.access(path, os.W_OK):
        raise InputError(path, "It is read-only.", "Allow writing, or write elsewhere.")
    if path.with_name(path.name + "-wal").exists():  # SQLite would apply it to the new file
        remedy = f"Close it there, or remove {path.name}-wal if that program has ended."
        raise InputError(path, "Another program is editing it.", remedy)


def refuse_to_overwrite(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    existing = [path for path in outputs if os.access(path, os.F_OK)]
    for given in inputs:
        if existing and os.access(given, os.F_OK) and any(map(given.samefile, existing)):
            cause = "It is an input, and an output of the same name would replace it."
            raise InputError(given, cause, "Write to another folder.")


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    """A folder, because GDAL leaves journals beside its files and goes by their suffix.

    It is not `tempfile`'s, whose owner-only rights a file keeps on Windows when it moves out.
    """
    scratch = folder / f".writing-{uuid.uuid4().hex[:12]}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _refusal(path: Path, error: OSError) -> InputError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return InputError(path, "The disk is full.", "Free some space, or write to another disk.")
    cause = f"It cannot be written ({error.strerror or error})."
    if isinstance(error, PermissionError):  # on Windows, also for a file that is open
        remedy = "Close any program that has it open, or choose a place where you may write."
        return InputError(path, cause, remedy)
    return InputError(path, cause, "Check the path, or choose another place.")
