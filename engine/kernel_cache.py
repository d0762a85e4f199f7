"""A cache of compiled kernels that can neither go stale nor need a writable package.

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
from typing import Any

import numba
import platformdirs
from llvmlite import binding
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys

_SOURCE_ROOT = Path(__file__).parent.parent
_ENGINE_IMPORT = re.compile(rb"^from (engine[\w.]*) import (\w*)", re.MULTILINE)
_numba_config_lock = threading.Lock()


def cache_for(function: Callable[..., Any]) -> FunctionCache:
    """What numba's `cache=True` would make, in the folder of the function's module."""
    folder = cache_folder(function.__module__)
    with _numba_config_lock:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return _ForgivingCache(function)
        finally:
            numba.config.CACHE_DIR = users_folder


class _LeanFormat(CompileResultCacheImpl):
    """Stores the machine code without what another kernel would need to link to it.

    No kernel does, and the bitcode and the callees' modules take half of the time to load.
    """

    def reduce(self, compiled: Any) -> tuple:
        (name, kind, (machine_code, _)), *rest, environments = super().reduce(compiled)
        # numba calls only a function that it has seen defined in the bitcode.
        entry = compiled.fndesc.llvm_cpython_wrapper_name
        bitcode = binding.parse_assembly(f'@"{entry}" = global i8 0').as_bitcode()
        needed = tuple(each for each in environments if each.consts)
        return (name, kind, (machine_code, bitcode)), *rest, needed


class _ForgivingCache(FunctionCache):
    """numba's cache, in which a damaged file or a full disk costs a compilation and no more."""

    _impl_class = _LeanFormat

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # numba's own method first imports the whole compiler, of which loading needs only this.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(signature, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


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


def cache_folder(module: str) -> Path:
    """Where the kernels of a module, as it is now, are kept."""
    return cache_root() / _fingerprint(module)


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
