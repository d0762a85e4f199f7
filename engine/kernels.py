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
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import ir
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parent.parent
_ENGINE_IMPORT = re.compile(rb"^from (engine[\w.]*) import (\w*)", re.MULTILINE)
_USUAL_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": False,
    "forceinline": False,
}
_numba_config_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL. Division by zero follows numpy."""
    return cast(Function, _Kernel(function))


def inlined(function: Function) -> Function:
    """Compile a small helper that LLVM merges into the kernels that call it."""
    return cast(Function, _Kernel(function, forceinline=True))


def hot(function: Function) -> Function:
    """Compile an inner loop, merged into its callers, in which arrays are not reference-counted.

    It must allocate nothing, return no array and meet no NaN. Counting references is atomic, and
    costs more than the arithmetic when a named tuple of arrays is passed from call to call.
    """
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True, fastmath={"nnan", "nsz"}))


class _Kernel:
    """A function that is compiled in one way for Python, and in another for other kernels.

    Unpacking Python's arguments takes more code than most kernels have, so a callee goes without.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func = function
        # Options left open are inherited from whichever caller happens to be compiled first.
        self._options = _USUAL_OPTIONS | options

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.dispatcher(*arguments, **named)

    @cached_property
    def dispatcher(self) -> Any:
        """What Python calls."""
        dispatcher = numba.njit(**self._options)(self.py_func)
        folder = cache_folder(self.py_func.__module__)
        with _numba_config_lock:
            users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher._cache = _ForgivingCache(self.py_func)  # as `cache=True` would
            finally:
                numba.config.CACHE_DIR = users_folder
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        """What numba asks for when it meets this in a kernel."""
        return self._callee._numba_type_

    @cached_property
    def _callee(self) -> Any:
        options = self._options | {"no_cpython_wrapper": True, "pipeline_class": _CalleeCompiler}
        return numba.njit(**options)(self.py_func)


class _CalleeCompiler(Compiler):
    """Stops at LLVM's IR: the kernel that takes the callee in is optimised and assembled whole."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        library = self.state.library = context.codegen().create_library(function.__qualname__)
        library._optimize_functions = library._optimize_final_module = lambda *_: None
        library._finalize_final_module = partial(setattr, library, "_finalized", True)
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        key = object().__sizeof__  # numba looks a callee up by a built-in function of its own
        context.insert_user_function(key, compiled.fndesc, [library])
        return compiled._replace(entry_point=key)


class _ForgivingCache(FunctionCache):
    """numba's cache, in which a damaged file or a full disk costs a compilation and no more."""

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


def _add_up(total: Any, term: Any) -> Any:
    """`total + term` in a loop that is to run on vectors, which changes the order of the sum.

    No other arithmetic may be rearranged. How LLVM does that depends on which kernels came from the
    cache, and so would the result of a seed.
    """
    return total + term


add_up = _Kernel(_add_up, forceinline=True, fastmath={"reassoc", "nsz"})


@intrinsic
def prefetch(typing_context: Any, array: Any, offset: Any) -> Any:
    """In a kernel: begin to fetch an item of a contiguous array into the processor's cache.

    It is only a hint, so an offset outside the array does no harm.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        flags = [cgutils.int32_t(flag) for flag in (0, 3, 1)]  # to read, to keep, of data
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *flags)])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind),
            [address, *flags],
        )

    return numba.void(array, offset), generate
