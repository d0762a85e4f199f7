"""The decorators that compile numba kernels, and two operations that numba lacks."""

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler import Compiler
from numba.extending import intrinsic

from engine.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

_USUAL_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": False,
    "forceinline": False,
}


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
        dispatcher._cache = cache_for(self.py_func)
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
