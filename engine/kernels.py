"""The decorators that compile numba kernels, and two operations that numba lacks."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, overload

from engine.kernel_cache import CachedKernel

# An option left open would be inherited from whichever caller happens to be compiled first.
_USUAL_OPTIONS = {"error_model": "numpy", "fastmath": False, "forceinline": False}


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that releases the GIL. Division by zero follows numpy."""
    return _compile(function)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """Compile a small helper that LLVM merges into the kernels that call it."""
    return _compile(function, forceinline=True)


def hot[F: Callable[..., Any]](function: F) -> F:
    """Compile an inner loop that is merged into its callers. It must meet no NaN."""
    return _compile(function, forceinline=True, fastmath={"nnan", "nsz"})


def _compile[F: Callable[..., Any]](function: F, **special: Any) -> F:
    """Python calls the cached kernel. Other kernels take the function in, and are cached whole."""
    options = _USUAL_OPTIONS | special
    cached = CachedKernel(function, options | {"nogil": True})

    @wraps(function)
    def from_python(*arguments: Any, **named: Any) -> Any:
        return cached(*arguments, **named)

    overload(from_python, jit_options=options, strict=False)(lambda *arguments, **named: function)
    return cast(F, from_python)


def _add_up(total: Any, term: Any) -> Any:
    """`total + term` in a loop that is to run on vectors, which changes the order of the sum.

    No other arithmetic may be rearranged, or a seed's result would depend on LLVM's choices.
    """
    return total + term


add_up = _compile(_add_up, forceinline=True, fastmath={"reassoc", "nsz"})


@inlined
def prefetch(array: Any, offset: int) -> None:
    """Begin to fetch an item of a contiguous array into the processor's cache.

    It is only a hint, so an offset outside the array does no harm.
    """
    _prefetch_address(numba.intp(array.ctypes.data) + offset * array.itemsize)


@intrinsic
def _prefetch_address(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.inttoptr(arguments[0], ir.IntType(8).as_pointer())
        flags = [ir.IntType(32)(flag) for flag in (0, 3, 1)]  # to read, to keep, of data
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (pointer, *flags)])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(function, [pointer, *flags])

    return numba.void(address), generate
