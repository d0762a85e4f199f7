"""numba's cache of compiled kernels, kept from going stale and from loading a damaged file.

numba checks only a kernel's own file, and silently runs old code after a callee or a constant
changes elsewhere. Each module therefore caches in a folder named after its own source and that of
every engine module it imports, directly or not. numba has no checksums either, and damaged machine
code crashes the process, so each kernel's folder lists those of its files.
"""

import hashlib
import logging
import os
import re
import shutil
import tempfile
import threading
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

_SOURCE_ROOT = Path(__file__).parent.parent
_ENGINE_IMPORT = re.compile(rb"^from (engine[\w.]*) import (\w*)", re.MULTILINE)
_CHECKSUMS = "checksums.txt"
_opening = threading.Lock()
_log = logging.getLogger(__name__)


class CachedKernel:
    """A function under `numba.njit(cache=True)`, in a folder of its own."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self._function = function
        self._options = options
        self._dispatcher: Any = None
        self._signatures_listed = 0

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        dispatcher = self._dispatcher or self._open()
        try:
            outcome = dispatcher(*arguments, **named)
        except OSError as error:  # it is compiled by now, and only storing it has failed
            _log.info("%s could not be cached: %s", self._function.__name__, error)
            outcome = dispatcher(*arguments, **named)
        if len(dispatcher.overloads) != self._signatures_listed:
            self._signatures_listed = len(dispatcher.overloads)
            _list_checksums(self._folder)
            _log.debug("Kernel %s is ready", self._function.__name__)
        return outcome

    @property
    def _folder(self) -> Path:
        return _folder_of(self._function)

    def _open(self) -> Any:
        with _opening:
            if self._dispatcher is None:
                is_usable = _prepare(self._folder)
                users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
                try:
                    self._dispatcher = numba.njit(self._function, cache=is_usable, **self._options)
                finally:
                    numba.config.CACHE_DIR = users_folder
        return self._dispatcher


def is_cached(kernel: Callable[..., Any]) -> bool:
    """Whether a kernel, as it is now, has been compiled before."""
    return (_folder_of(kernel) / _CHECKSUMS).is_file()


def _folder_of(kernel: Callable[..., Any]) -> Path:
    return cache_root() / _fingerprint(kernel.__module__) / kernel.__name__


def _prepare(folder: Path) -> bool:
    """Empty a kernel's folder unless its files are as they were written. Can it be used?"""
    try:
        if (found := _checksums_in(folder)) and found != _listed_in(folder):
            _log.info("The cache in %s is damaged or unfinished, and is compiled again.", folder)
            shutil.rmtree(folder)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        _log.info("The cache in %s cannot be used: %s", folder, error)
        return False
    return True


def _list_checksums(folder: Path) -> None:
    with suppress(OSError):
        if (found := _checksums_in(folder)) != _listed_in(folder):
            (folder / _CHECKSUMS).write_bytes(found)


def _checksums_in(folder: Path) -> bytes:
    files = sorted(folder.rglob("*.nb[ic]"))
    return "".join(f"{zlib.crc32(file.read_bytes()):08x} {file.name}\n" for file in files).encode()


def _listed_in(folder: Path) -> bytes:
    listing = folder / _CHECKSUMS
    return listing.read_bytes() if listing.is_file() else b""


@cache
def cache_root() -> Path:
    """The folder of the compiled kernels.

    `DEMVIEWER_CACHE`, else the user's cache folder, else a temporary one for this process.
    """
    named = os.environ.get("DEMVIEWER_CACHE") or platformdirs.user_cache_dir("demviewer")
    root = Path(named, "kernels")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="demviewer-"), "kernels")
        root.mkdir()
    return root


@cache
def _fingerprint(module: str) -> str:
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source_of(name)
            for parent, member in _ENGINE_IMPORT.findall(sources[name]):
                pending += [parent.decode(), f"{parent.decode()}.{member.decode()}"]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


@cache
def _source_of(module: str) -> bytes:
    """Empty for a name that is a module's member and no module itself."""
    stem = _SOURCE_ROOT.joinpath(*module.split("."))
    files = (stem.with_suffix(".py"), stem / "__init__.py")
    return next((file.read_bytes() for file in files if file.is_file()), b"")
