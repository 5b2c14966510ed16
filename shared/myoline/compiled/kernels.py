"""The decorator of every compiled function."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from myoline.compiled import notices
from myoline.compiled.folders import writable_folder
from myoline.compiled.store import KernelStore


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function when it is first called, and keep the result. `options` are those of `numba.njit`.

    Other threads run while a kernel does. A constant from another module is imported by name, for `store.py` to see it.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(nogil=True, **options)(function)
        if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
            dispatcher._cache = KernelStore(dispatcher)
        return dispatcher

    return decorate


class _Announcer(event.Listener):
    """numba raises this event only for code that it did not find stored."""

    def on_start(self, compiling: Any) -> None:
        if isinstance(compiling.data["dispatcher"]._cache, KernelStore):
            notices.began(writable_folder() is not None)

    def on_end(self, compiling: Any) -> None:
        if isinstance(compiling.data["dispatcher"]._cache, KernelStore):
            notices.ended()


event.register("numba:compile", _Announcer())
