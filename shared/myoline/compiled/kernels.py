"""The decorators of every compiled function."""

import gc
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from myoline.compiled import notices
from myoline.compiled.folders import writable_folder
from myoline.compiled.pipeline import HelperCompiler, KernelCompiler, LeanCompiler
from myoline.compiled.store import KernelStore

_Decorator = Callable[[Callable[..., Any]], Any]
_LEAN = {"error_model": "numpy", "_nrt": False}

understudy: Callable[[Any], Any] | None = None
"""Set only in the process of `assistant.py`, where it gives what stands in for each lean kernel."""


def kernel(**options: Any) -> _Decorator:
    """Compile a function when it is first called, and keep the result. `options` are those of `numba.njit`.

    Other threads run while a kernel does. A constant from another module is imported by name, for `store.py` to see it.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(
            **{"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": KernelCompiler} | options
        )(function)
        if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
            dispatcher._cache = KernelStore(dispatcher)
        return dispatcher

    return decorate


def lean_kernel(fastmath: bool = True) -> _Decorator:
    """A kernel that compiles several times sooner, for the code that every first start needs.

    It makes no array and returns none: the caller passes its outputs in. An array that it writes overlaps no other
    argument. It is written as loops over numbers, with `math`, no slices and no negative indices,
    and it calls only `helper`s.
    """
    decorate = kernel(fastmath=fastmath, pipeline_class=LeanCompiler, **_LEAN)
    return lambda function: understudy(decorate(function)) if understudy else decorate(function)


def helper(fastmath: bool = True, inlined: bool = True) -> _Decorator:
    """A part of a `lean_kernel`. It has no machine code of its own, so Python cannot call it."""
    if numba.config.DISABLE_JIT:
        return lambda function: function
    options = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": inlined}
    return lambda function: _Helper(function, {}, options | _LEAN | {"fastmath": fastmath}, HelperCompiler)


def as_argument(array: NDArray[Any]) -> NDArray[Any]:
    """The array or a copy, contiguous and writable. A kernel would be compiled anew for any other kind."""
    return array if array.flags.carray else array.copy()


class _Helper(CPUDispatcher):
    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"Only a kernel can call {self.py_func.__name__}.")

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile it once more for each constant that it is called with."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Watcher(event.Listener):
    """numba raises this event only for code that it did not find stored, and on one thread at a time."""

    def __init__(self) -> None:
        self._depth, self._collects = 0, False

    def on_start(self, compiling: Any) -> None:
        if isinstance(compiling.data["dispatcher"]._cache, KernelStore):
            self._depth += 1
            if self._depth == 1:
                self._collects = gc.isenabled()
                gc.disable()  # the compiler makes millions of objects, and to search them costs a tenth of its time
                notices.began(writable_folder() is not None)

    def on_end(self, compiling: Any) -> None:
        if isinstance(compiling.data["dispatcher"]._cache, KernelStore):
            self._depth -= 1
            if not self._depth:
                notices.ended()
                if self._collects:
                    gc.enable()


event.register("numba:compile", _Watcher())
