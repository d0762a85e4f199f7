"""Compile numba kernels with a cache that can neither go stale nor need a writable package.

numba checks only a kernel's own file, and silently runs old code after a callee or a constant
changes elsewhere. Each module therefore caches in a folder named after its own source and that of
every engine module it imports, directly or not.
"""

import hashlib
import os
import pickle
import re
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parent.parent
_ENGINE_IMPORT = re.compile(rb"^from (engine[\w.]*) import (\w*)", re.MULTILINE)
_numba_config_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL. Division by zero follows numpy."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile a small helper that LLVM merges into the kernels that call it."""
    return _compile(function, forceinline=True)


def hot(function: Function) -> Function:
    """Compile an inner loop, merged into its callers, in which arrays are not reference-counted.

    It must allocate nothing, return no array and meet no NaN. Counting references is atomic, and
    costs more than the arithmetic when a named tuple of arrays is passed from call to call.
    """
    return _compile(function, _nrt=False, forceinline=True, fastmath={"nnan", "nsz"})


class _ForgivingCache(FunctionCache):
    """numba's cache, in which a damaged file or a full disk costs a compilation and no more."""

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


def _compile(function: Function, **options: Any) -> Function:
    # Options left open are inherited from whichever caller happens to be compiled first.
    options = {"fastmath": False, "forceinline": False} | options
    folder = cache_root() / _fingerprint(function.__module__)
    with _numba_config_lock:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
            dispatcher._cache = _ForgivingCache(function)  # where `cache=True` puts numba's own
            return cast(Function, dispatcher)
        finally:
            numba.config.CACHE_DIR = users_folder


@cache
def cache_root() -> Path:
    """`DEMVIEWER_CACHE`, else the user's cache folder, else a temporary one for this process."""
    root = Path(os.environ.get("DEMVIEWER_CACHE") or platformdirs.user_cache_dir("demviewer"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="demviewer-"))
    return root / "kernels"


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


def _add_up(total: Any, term: Any) -> Any:
    """`total + term` in a loop that is to run on vectors, which changes the order of the sum.

    No other arithmetic may be rearranged. How LLVM does that depends on which kernels came from the
    cache, and so would the result of a seed.
    """
    return total + term


add_up = _compile(_add_up, forceinline=True, fastmath={"reassoc", "nsz"})
