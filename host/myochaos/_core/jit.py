"""The decorators that compile a function to cached machine code, with settings that keep compiling short.

A user's first run compiles some forty kernels, so write a kernel to compile quickly: let its caller allocate
the arrays and take any `view` of them, and mark it `allocates=False`. Numba compiles a helper function for
each form of `np.empty` or `view`, and counts references to every array of a kernel that may allocate.
"""

import gc
import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar, overload

import numba
import numpy as np
from numba.core import codegen, event
from numpy.typing import NDArray

from myochaos._core.progress import COMPILING, task

Function = TypeVar("Function", bound=Callable[..., Any])
Scalar = TypeVar("Scalar", bound=np.generic)

_CACHE_LINE = 64  # bytes

_kernels: set[Callable[..., Any]] = set()  # These are the Python functions behind our kernels.


class _SinglePassLibrary(codegen.JITCodeLibrary):
    """Numba optimises each function alone and then again with its module. The second time is enough.

    The method is private to Numba. If it is renamed, this class does nothing and compiling is just slower.
    """

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._final_module.data_layout


class _CompileListener(event.Listener):
    """Shows one task for a kernel's compilation and all that it sets off, and speeds that compilation up.

    Numba sends these events only after a cache miss, and under its compiler lock, so one depth suffices.
    Other users of Numba in the process are not affected.
    """

    def __init__(self) -> None:
        self._depth = 0
        self._undo = ExitStack()

    def on_start(self, event: Any) -> None:
        dispatcher = event.data["dispatcher"]
        if self._depth or dispatcher.py_func in _kernels:
            self._depth += 1
            if self._depth == 1:
                self._begin(dispatcher.targetctx.codegen())

    def on_end(self, event: Any) -> None:
        if self._depth:
            self._depth -= 1
            if self._depth == 0:
                self._undo.close()

    def _begin(self, generator: Any) -> None:
        self._undo.enter_context(task(COMPILING))
        if gc.isenabled():  # The compiler makes millions of objects, which the collector would scan in vain.
            gc.disable()
            self._undo.callback(gc.enable)
        if getattr(generator, "_library_class", None) is codegen.JITCodeLibrary:
            generator._library_class = _SinglePassLibrary
            self._undo.callback(setattr, generator, "_library_class", codegen.JITCodeLibrary)


event.register("numba:compile", _CompileListener())


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, allocates: bool = True, **options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = True, **options: Any) -> Any:
    """`numba.njit` without the GIL and with a cache on disk: `@kernel` or `@kernel(fastmath=True)`.

    With `allocates=False` the kernel can neither create nor return an array, and division by zero follows
    NumPy's rules. The cache lies beside the source or, if that is read-only, in the user's cache folder. If
    neither can be written, each process compiles for itself. Numba renews the cache only when the kernel's
    own file changes, so a kernel calls no kernel of another file.
    """
    options["no_cfunc_wrapper"] = True  # Nothing calls a kernel from C, and the wrapper is slow to compile.
    if not allocates:
        options = {"_nrt": False, "error_model": "numpy"} | options

    def decorate(function: Any) -> Any:
        compiled: Any = numba.njit(nogil=True, **options)(function)
        if compiled is not function:  # NUMBA_DISABLE_JIT hands the function back.
            _kernels.add(function)
            with suppress(RuntimeError):  # There is no folder to write to.
                compiled.enable_caching()
        return compiled

    return decorate if function is None else decorate(function)


def inlined(function: Function) -> Function:
    """Mark a function that kernels call. It is compiled as part of its caller, with the caller's options.

    A kernel that is called by another is compiled twice: alone, and again inside the caller.
    """
    return numba.njit(inline="always")(function)  # pyright: ignore[reportReturnType]


def aligned_zeros(shape: tuple[int, ...], dtype: type[Scalar]) -> NDArray[Scalar]:
    """Scratch space that starts on a cache line. A vector that straddles two takes twice as long to load."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)
